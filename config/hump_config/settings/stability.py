"""Constants of the wheel-climb model and of the guard."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from hump_config.base import FileModel, NonNegative, Positive

Share = Annotated[float, Field(ge=0, le=1)]


class StabilitySettings(FileModel):
    permitted_rail: float = Field(1.3, ge=1, le=3, description="Least K_rail. Assumed.")
    permitted_shoe: float = Field(1.2, ge=1, le=3, description="Least K_shoe. Assumed.")
    permitted_squeeze: float = Field(1.2, ge=1, le=3, description="Least squeeze-out coefficient. Assumed.")
    permitted_first_stage: float = Field(
        1.0, ge=1, le=3, description="Replaces higher limits at stage 1: an unbraked cut collides. Assumed."
    )
    climb_time_s: float = Field(
        0.1,
        ge=0.02,
        le=0.4,
        description="A dip this long always counts; one under half of it never. Assumed.",
    )

    flange_angle_deg: float = Field(60, ge=45, le=80, description="Flange to the horizontal. Assumed.")
    flange_friction: float = Field(0.25, ge=0, le=0.6, description="Between wheel and rail. Assumed.")
    wheel_radius_m: float = Field(0.475, ge=0.3, le=0.7, description="Of a new wheel. Derived.")
    rim_thickness_m: float = Field(0.07, gt=0, le=0.15, description="Of a new wheel. Derived.")
    rim_wear_m: NonNegative = Field(0.045, description="The worse of a new and a worn wheel counts. Assumed.")
    shoe_friction: float = Field(
        0.12,
        gt=0,
        le=1,
        description="Between shoe and rim, unless a retarder's rating implies more. Derived.",
    )
    high_friction_factor: float = Field(
        1.3, ge=1, le=3, description="The hardest bite, as a multiple of the usual one. Assumed."
    )
    rail_spacing_m: Positive = Field(1.58, description="Between the wheels' contact points. Assumed.")

    coupler_length_m: float = Field(0.9, ge=0.3, le=2, description="From pivot to coupling face. Assumed.")
    coupler_height_m: Positive = Field(1.05, description="Above the rail. Assumed.")
    coupler_offset_m: NonNegative = Field(
        0.1, description="Difference in coupler height between an empty and a full wagon. Published."
    )
    like_coupler_offset_m: NonNegative = Field(0.04, description="The same for equal loads. Assumed.")
    full_load_t_per_axle: Positive = Field(16, description="Load that gives the whole difference. Assumed.")
    side_play_m: NonNegative = Field(0.04, description="Of a body on the track, with worn flanges. Assumed.")
    slack_m: float = Field(0.065, ge=0, le=0.3, description="Free play of one coupling. Assumed.")
    gear_stiffness_kn_per_m: float = Field(
        20_000, ge=500, le=100_000, description="Two draft gears in series, while loading. Assumed."
    )
    gear_absorption: Share = Field(0.75, description="Share of a stroke's work lost to friction. Assumed.")
    frame_stiffness_kn_per_m: float = Field(
        85_000, ge=500, le=500_000, description="Of a coupling while its gears stick. Assumed."
    )

    dynamic_share: tuple[Share, Share, Share] = Field(
        (0.08, 0.16, 0.24),
        description="Swing of wheel forces at the top speed on good, degree 3 and degree 4 track. Assumed.",
    )
    top_speed_mps: Positive = Field(8.0, description="The fastest that cuts roll. Published.")
    load_centre_height_m: Positive = Field(2.2, description="Of a wagon's load, above the rail. Assumed.")
    side_drag: NonNegative = Field(1.2, description="Drag coefficient of a wagon's side. Assumed.")
    air_density_kg_per_m3: Positive = Field(1.4, description="Of cold air, for side wind. Assumed.")

    guard_load_share_single: Share = Field(0.9, description="Static load that the guard counts. Published.")
    guard_load_share_longer: Share = Field(0.75, description="The same in longer cuts. Published.")
    fallback_release_mps: tuple[Positive, Positive, Positive] = Field(
        (6.0, 4.2, 1.9), description="Without a plan, positions 1-3 release a cut at this speed. Assumed."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.rim_wear_m >= self.rim_thickness_m:
            raise ValueError("rim_wear_m must be less than rim_thickness_m")
        if self.frame_stiffness_kn_per_m < self.gear_stiffness_kn_per_m:
            raise ValueError("frame_stiffness_kn_per_m must be at least gear_stiffness_kn_per_m")
        if self.like_coupler_offset_m > self.coupler_offset_m:
            raise ValueError("like_coupler_offset_m must be at most coupler_offset_m")
        if list(self.dynamic_share) != sorted(self.dynamic_share):
            raise ValueError("dynamic_share must not fall as the track gets worse")
        return self
