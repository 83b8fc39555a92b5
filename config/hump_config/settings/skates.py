"""Constants of skates and skatemen."""

from pydantic import Field

from hump_config.base import FileModel, NonNegative, Positive


class SkateSettings(FileModel):
    friction: Positive = Field(
        0.17, description="A skate holds back this share of one axle's load. Published."
    )
    max_skid_m: Positive = Field(20.0, description="Skates are laid this far before the thrower. Published.")
    zone_m: Positive = Field(25.0, description="The regulation zone before the thrower. Published.")
    walking_speed_mps: Positive = Field(1.4, description="Assumed.")
    look_s: NonNegative = Field(3.0, description="Time spent on a cut that needs no skate. Assumed.")
