"""Settings of the running service: its broker, state, logs, metrics and limits."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, SecretStr, model_validator

from hump_config.base import FileModel

DEFAULT_PREFIX = "hump/v1"
LogLevel = Literal["debug", "info", "warning", "error"]
LogFormat = Literal["auto", "text", "json"]


class ServiceSettings(FileModel):
    state_folder: Path | None = Field(
        None,
        description="Holds what survives a restart. By default `$STATE_DIRECTORY`, or the user's own.",
    )
    console: bool = Field(False, description="Run the operator's console in the same process.")
    log_level: LogLevel = Field("info", description="The least level that is logged.")
    log_format: LogFormat = Field("auto", description="`auto` is text on a terminal, JSON lines elsewhere.")


class MqttSettings(FileModel):
    host: str | None = Field(
        None, min_length=1, description="The broker. Without one, `serve` starts its own on loopback."
    )
    port: int | None = Field(None, ge=0, le=65535, description="By default 1883, or 8883 with TLS.")
    prefix: str = Field(
        DEFAULT_PREFIX,
        pattern=r"^[A-Za-z0-9_-]+(/[A-Za-z0-9_-]+)*$",
        max_length=200,
        description="Topics are under `<prefix>/<yard>/`.",
    )
    username: str | None = Field(None, description="The name to log in with.")
    password: SecretStr | None = Field(None, description="Best given as `HUMP_MQTT__PASSWORD`.")
    password_file: Path | None = Field(None, description="A file that holds the password.")
    tls: bool = Field(False, description="Encrypt, and check the broker's name. Implied by the files below.")
    ca_file: Path | None = Field(None, description="PEM authorities to trust instead of the system's.")
    certificate_file: Path | None = Field(None, description="A PEM client certificate.")
    key_file: Path | None = Field(None, description="Its private key, unless the certificate file holds it.")

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.password and self.password_file:
            raise ValueError("give password or password_file, not both")
        if (self.password or self.password_file) and not self.username:
            raise ValueError("a password needs a username")
        if self.key_file and not self.certificate_file:
            raise ValueError("key_file needs certificate_file")
        if self.host is None and (self.username or self.uses_tls):
            raise ValueError("TLS and passwords need a host: the embedded broker has neither")
        return self

    @property
    def uses_tls(self) -> bool:
        return self.tls or self.ca_file is not None or self.certificate_file is not None

    @property
    def address(self) -> tuple[str, int]:
        usual_port = 8883 if self.uses_tls else 1883
        return self.host or "127.0.0.1", usual_port if self.port is None else self.port


class MetricsSettings(FileModel):
    enabled: bool = Field(True, description="Serve `/healthz` and `/metrics`.")
    host: str = Field("127.0.0.1", min_length=1, description="The address to listen on.")
    port: int = Field(9464, ge=0, le=65535, description="0 takes a free port.")


class LimitSettings(FileModel):
    message_bytes: int = Field(
        1 << 20, ge=1024, le=1 << 26, description="A longer message or line is refused unread."
    )
    events_per_s: int = Field(10_000, ge=100, description="The rate of field events over MQTT.")
    commands_per_s: int = Field(20, ge=1, description="Commands past this rate are refused.")
