"""What the studies take for granted, besides the yard and the advisor's settings."""

from collections.abc import Iterable
from typing import Self

from pydantic import Field, model_validator

from hump_config.base import FileModel
from hump_config.errors import InputError
from hump_config.text_files import Document


class Assumptions(FileModel):
    """Each description ends with the value's standing."""

    wagons_per_train: float = Field(55, ge=2, le=200, description="Mean. Derived: 22 cuts of 2.5 wagons.")
    cuts_per_train: int = Field(22, ge=2, le=200, description="Mean. Published example.")
    no_hump_cuts: float = Field(1, ge=0, description="Mean number in a train. Published example.")
    wagon_length_m: float = Field(14, ge=5, le=70, description="Derived from the published route lengths.")
    heavy_share: float = Field(0.5, ge=0, le=1, description="Cuts that roll like the best runner. Assumed.")

    run_round_min: float = Field(4.5, ge=0, le=600, description="To the next train's tail. Assumed.")
    approach_min: float = Field(3.0, ge=0, le=600, description="Pushing a train up to the crest. Assumed.")
    trimming_min: float = Field(3.3, ge=0, le=600, description="Closing gaps, per train. Assumed.")
    extras_min: float = Field(1.0, ge=0, le=600, description="Other work on the hump, per train. Assumed.")
    changeover_min: float = Field(1.5, ge=0, le=600, description="Between two locomotives' trains. Assumed.")
    lowering_min: float = Field(4.0, ge=0, le=600, description="Taking a cut down by locomotive. Assumed.")
    fixed_min: float = Field(90, ge=0, lt=1440, description="Upkeep and shift changes, per day. Assumed.")
    availability: float = Field(0.97, gt=0, le=1, description="Time free of conflicting moves. Assumed.")
    resorting_factor: float = Field(1.05, ge=1, le=10, description="Humpings per wagon. Assumed.")
    local_wagons: float = Field(0, ge=0, le=1e5, description="Humped in the fixed minutes. Assumed.")

    design_point_m: float = Field(50, ge=0, le=1000, description="Past the last braking. Published.")
    skate_entry_mps: float = Field(3.0, ge=1, le=10, description="What retarders aim at. Assumed.")
    skate_exit_mps: float = Field(
        1.0, ge=0.3, le=5, description="What a skateman aims at. Published example."
    )

    park_exit_mps: float = Field(1.4, ge=0, le=10, description="Sizes the park position. Published.")
    beam_m: float = Field(3.6, ge=1, le=20, description="Braking length of a light retarder. Assumed.")
    bite_sd: float = Field(0.1, ge=0, le=0.3, description="Spread of bite between wagons. Assumed.")
    wind_sd_mps: float = Field(
        1.0, ge=0, le=10, description="Spread of the wind's mean over a roll. Assumed."
    )

    @model_validator(mode="after")
    def _train_is_possible(self) -> Self:
        if not self.no_hump_cuts <= self.cuts_per_train <= self.wagons_per_train:
            raise ValueError("no_hump_cuts ≤ cuts_per_train ≤ wagons_per_train must hold")
        return self

    @property
    def wagons_per_cut(self) -> float:
        return self.wagons_per_train / self.cuts_per_train


def parse_assumptions(changes: Iterable[str]) -> Assumptions:
    """From `name=value` texts."""
    values = {}
    for change in changes:
        name, equals, value = change.partition("=")
        if not equals:
            raise InputError(f"--assume {change!r}: write it as name=value")
        values[name.strip()] = value.strip()
    return Document("--assume", values).validate(Assumptions)
