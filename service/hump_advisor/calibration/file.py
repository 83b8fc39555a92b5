"""The calibration file: the tracker's learned state, with what it was fitted to."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

from pydantic import ConfigDict, Field

from hump_advisor.tracking.learned import Learned, LearnedState
from hump_config.base import FileModel
from hump_config.places import KeyPath
from hump_config.text_files import parse_json, read_text

# Outside these a value is a mistake, and would mislead every forecast.
PLAUSIBLE = {
    "bite": (0.0, 2.0),
    "lag_scale": (0.2, 6.0),
    "class_resistance_n_per_kn": (0.0, 15.0),
    "resistance_growth_per_mps": (-0.2, 0.25),
    "turn_factor": (0.0, 5.0),
    "air_scale": (0.0, 4.0),
    "bite_slope": (-0.2, 0.2),
    "fill_delay_s": (-2.0, 20.0),
    "track_bias_n_per_kn": (-5.0, 5.0),
}


class Repair(FileModel):
    retarder: str
    fault: Literal["weak", "slow", "fading"]
    text: str


class Calibration(LearnedState):
    model_config = ConfigDict(extra="forbid")

    format: Literal[1]
    yard: str | None = None
    files: list[str] = Field(default_factory=list)
    cuts_used: int = 0
    repairs: list[Repair] = Field(default_factory=list)


def load_calibration(path: Path, yard_name: str | None = None) -> dict[str, Any]:
    """The learned state in a calibration file. With a yard's name, a file made for another is refused."""
    document = parse_json(read_text(path), str(path))
    calibration = document.validate(Calibration)
    problems: list[tuple[KeyPath, str]] = []
    if yard_name and calibration.yard not in (None, yard_name):
        problems.append((("yard",), f"made for {calibration.yard!r}, not for {yard_name!r}"))
    for place, name, value in _values(calibration):
        low, high = PLAUSIBLE[name]
        if not low <= value.mean <= high:
            problems.append(((*place, "mean"), f"{value.mean:g} is not between {low:g} and {high:g}"))
    if problems:
        raise document.error(problems)
    return calibration.model_dump(mode="json", include=set(LearnedState.model_fields), exclude_none=True)


def _values(calibration: Calibration) -> Iterator[tuple[KeyPath, str, Learned]]:
    for retarder_id, retarder in calibration.retarders.items():
        yield from (
            (("retarders", retarder_id, name), name, v) for name, v in retarder if v and name in PLAUSIBLE
        )
    for name, values in calibration:
        if name in PLAUSIBLE and isinstance(values, Learned):
            yield (name,), name, values
        elif name in PLAUSIBLE and values:
            keyed = values.items() if isinstance(values, dict) else enumerate(values)
            yield from (((name, key), name, value) for key, value in keyed)
