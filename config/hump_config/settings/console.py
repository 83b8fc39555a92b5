"""Where the operator's console listens, and who may use it."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, SecretStr, model_validator

from hump_config.base import FileModel


class ConsoleSettings(FileModel):
    host: str = Field("127.0.0.1", description="The address to listen on. Off loopback a password is needed.")
    port: int = Field(8080, ge=0, le=65535, description="0 takes a free port.")
    allowed_hosts: tuple[str, ...] = Field(
        (), description="Names by which browsers reach the console, besides localhost and its own address."
    )
    operator_password: SecretStr | None = Field(None, description="Gives the right to command.")
    operator_password_file: Path | None = Field(None, description="A file that holds the operator password.")
    viewer_password: SecretStr | None = Field(None, description="Gives the right to watch.")
    viewer_password_file: Path | None = Field(None, description="A file that holds the viewer password.")
    certificate_file: Path | None = Field(None, description="A PEM certificate chain: serve HTTPS.")
    key_file: Path | None = Field(None, description="Its private key, unless the certificate file holds it.")
    language: Literal["en", "uk", "ru"] | None = Field(
        None, description="The language until a user picks one. By default, the browser's."
    )
    speed_unit: Literal["kmh", "mps"] = Field("kmh", description="The unit until a user picks one.")
    max_browsers: int = Field(100, ge=1, le=10_000, description="Pages that may be open at once.")

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.operator_password and self.operator_password_file:
            raise ValueError("give operator_password or operator_password_file, not both")
        if self.viewer_password and self.viewer_password_file:
            raise ValueError("give viewer_password or viewer_password_file, not both")
        if self.key_file and not self.certificate_file:
            raise ValueError("key_file needs certificate_file")
        return self
