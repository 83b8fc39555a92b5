"""The settings file, with the environment laid over it."""

import copy
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, cast

from pydantic import BaseModel, Field, ValidationError

from hump_config.errors import InputError
from hump_config.model_errors import SECRET_KEY, explain
from hump_config.places import printable
from hump_config.settings.advisor import AdvisorSettings
from hump_config.settings.console import ConsoleSettings
from hump_config.settings.drivers import DEFAULT_DRIVERS, Drivers
from hump_config.settings.recording import RecordingSettings
from hump_config.settings.service import LimitSettings, MetricsSettings, MqttSettings, ServiceSettings
from hump_config.text_files import Document, read_toml, refusal
from hump_config.yard_file import bundled_yard_names

ENVIRONMENT_PREFIX = "HUMP_"


class Settings(AdvisorSettings):
    format: Literal[1] = Field(1, description="The version of this file's format.")
    yard: str = Field("reference-32", min_length=1, description="A yard file, or a bundled yard's name.")
    calibration: Path | None = Field(
        None, description="A file written by `calibrate`. When it changes, it replaces what was learned."
    )
    service: ServiceSettings = ServiceSettings()
    mqtt: MqttSettings = MqttSettings()
    metrics: MetricsSettings = MetricsSettings()
    limits: LimitSettings = LimitSettings()
    drivers: Drivers = DEFAULT_DRIVERS
    recording: RecordingSettings = RecordingSettings()
    console: ConsoleSettings = ConsoleSettings()

    @property
    def advisor(self) -> AdvisorSettings:
        """Only the sections that decide the advice, and so no secret."""
        return AdvisorSettings(**{name: getattr(self, name) for name in AdvisorSettings.model_fields})


def load_settings(path: str | Path | None = None, environment: Mapping[str, str] | None = None) -> Settings:
    """The defaults, overruled by the file, overruled by variables such as `HUMP_MQTT__HOST`."""
    document = Document("settings", {}) if path is None else read_toml(path)
    data = copy.deepcopy(document.data)
    variables = _lay_over(data, os.environ if environment is None else environment)
    try:
        settings = Settings.model_validate(data)
    except ValidationError as error:
        lines = []
        for place, cause in explain(error, Settings):
            blamed = [name for keys, name in variables.items() if _overlap(keys, place)]
            if len(blamed) == 1 or (blamed and path is None):
                lines.append(f"environment, {printable(', '.join(blamed), 200)}: {cause}")
            else:
                lines += document.describe([(place, cause)])
        raise refusal(lines) from None
    folder = Path.cwd() if path is None else Path(path).absolute().parent
    settings = cast(Settings, _with_paths_under(folder, settings))
    # These two are paths unless they name something bundled.
    drivers = tuple(
        driver.model_copy(update={"scenario": str(_with_paths_under(folder, Path(driver.scenario)))})
        if driver.kind == "simulated" and driver.scenario.endswith(".toml")
        else driver
        for driver in settings.drivers
    )
    if settings.yard not in bundled_yard_names():
        settings = settings.model_copy(update={"yard": str(_with_paths_under(folder, Path(settings.yard)))})
    return settings.model_copy(update={"drivers": drivers})


def _overlap(one: tuple[str | int, ...], other: tuple[str | int, ...]) -> bool:
    return all(a == b for a, b in zip(one, other, strict=False))


def _lay_over(data: dict[str, Any], environment: Mapping[str, str]) -> dict[tuple[str, ...], str]:
    """Put the variables that are meant for us into `data`. Returns their names by the keys they set."""
    used = {}
    for name, text in sorted(environment.items()):
        keys = tuple(name.removeprefix(ENVIRONMENT_PREFIX).lower().split("__"))
        is_ours = name.startswith(ENVIRONMENT_PREFIX) and (len(keys) > 1 or keys[0] in Settings.model_fields)
        if not is_ours or not text:
            continue
        table = data
        for key in keys[:-1]:
            table = table.setdefault(key, {})
            if not isinstance(table, dict):
                raise InputError(f"environment, {printable(name)}: '{printable(key)}' is not a section")
        table[keys[-1]] = _value(name, text)
        used[keys] = name
    return used


def _value(name: str, text: str) -> Any:
    if text[0] not in "[{" or SECRET_KEY.search(name):
        return text
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise InputError(f"environment, {printable(name)}: a list or table must be valid JSON") from None


def _with_paths_under(folder: Path, value: Any) -> Any:
    if isinstance(value, Path):
        return folder / os.path.expanduser(value)
    if isinstance(value, tuple):
        return tuple(_with_paths_under(folder, item) for item in value)
    if isinstance(value, BaseModel):
        given = {name: _with_paths_under(folder, getattr(value, name)) for name in value.model_fields_set}
        return value.model_copy(update=given)
    return value
