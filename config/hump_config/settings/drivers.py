"""Where field events come from. Several drivers can be mixed."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from hump_config.base import FileModel

MAX_DRIVERS = 16
_ESSENTIAL = "Pushing stops while this source is silent. Turn off only for lists, weather and crews."


class _GatewaySettings(FileModel):
    essential: bool = Field(True, description=_ESSENTIAL)
    max_clock_drift: float = Field(
        0.05,
        ge=0,
        le=0.5,
        description="Seconds a second by which the sender's clock may lose on ours. More counts as delay.",
    )


class MqttDriverSettings(_GatewaySettings):
    """The yard's `field` topic."""

    kind: Literal["mqtt"]


class JsonLinesDriverSettings(_GatewaySettings):
    """One event a line, from a TCP server, a named pipe, a file or standard input."""

    kind: Literal["jsonl"]
    path: Path | None = Field(None, description="A named pipe, or a file to play at the pace of its ticks.")
    host: str | None = Field(None, description="A TCP server. With neither path nor host: standard input.")
    port: int | None = Field(None, ge=1, le=65535, description="The TCP server's port.")

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.path and self.host:
            raise ValueError("give path or host, not both")
        if (self.host is None) != (self.port is None):
            raise ValueError("host and port go together")
        return self


class ModbusDriverSettings(FileModel):
    """Modbus TCP devices, read-only."""

    kind: Literal["modbus"]
    map: Path = Field(description="The register map.")


class SimulatedDriverSettings(FileModel):
    """The simulated hump, in real time. It follows the advice."""

    kind: Literal["simulated"]
    scenario: str = Field("fair", description="A bundled scenario, or the path of one.")
    seed: int = Field(0, ge=0, description="Chooses the trains.")
    trains: int | None = Field(None, ge=1, description="How many trains; by default there is no end.")


class PluginDriverSettings(FileModel):
    """A driver from another package."""

    kind: Literal["plugin"]
    name: str = Field(description="Its entry point, in the group hump_advisor.drivers.")
    options: dict[str, Any] = Field(default_factory=dict, repr=False, description="Handed to the driver.")
    essential: bool = Field(True, description=_ESSENTIAL)


DriverSettings = (
    MqttDriverSettings
    | JsonLinesDriverSettings
    | ModbusDriverSettings
    | SimulatedDriverSettings
    | PluginDriverSettings
)


def _can_be_mixed(drivers: tuple[DriverSettings, ...]) -> tuple[DriverSettings, ...]:
    if not any(getattr(driver, "essential", True) for driver in drivers):
        raise ValueError(
            "at least one driver must be essential, or nothing would show that the field is alive"
        )
    for kind in ("mqtt", "simulated"):
        if sum(driver.kind == kind for driver in drivers) > 1:
            raise ValueError(f"there can be only one {kind} driver")
    return drivers


Drivers = Annotated[
    tuple[Annotated[DriverSettings, Field(discriminator="kind")], ...],
    Field(min_length=1, max_length=MAX_DRIVERS),
    AfterValidator(_can_be_mixed),
]
DEFAULT_DRIVERS: tuple[DriverSettings, ...] = (MqttDriverSettings(kind="mqtt"),)
