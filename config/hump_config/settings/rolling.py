"""Constants of the rolling model."""

from pydantic import Field

from hump_config.base import FileModel, NonNegative, Positive

SNOW_TEMPERATURES_C = (-10.0, -20.0, -30.0, -40.0)


class WeightClass(FileModel):
    up_to_t: Positive = Field(description="Mass of a four-axle wagon; the last class has no upper end.")
    resistance_n_per_kn: Positive = Field(description="Mean basic resistance.")
    resistance_sd_n_per_kn: Positive = Field(description="Its standard deviation between wagons.")
    snow_n_per_kn: tuple[NonNegative, NonNegative, NonNegative, NonNegative] = Field(
        description="Resistance of snow at −10, −20, −30 and −40 °C."
    )


_CLASSES = tuple(
    WeightClass(up_to_t=up_to_t, resistance_n_per_kn=mean, resistance_sd_n_per_kn=sd, snow_n_per_kn=snow)
    for up_to_t, mean, sd, snow in (
        (28, 1.75, 0.67, (0.2, 0.3, 0.5, 0.9)),
        (44, 1.54, 0.59, (0.1, 0.2, 0.4, 0.7)),
        (60, 1.40, 0.50, (0.0, 0.1, 0.3, 0.5)),
        (72, 1.25, 0.38, (0.0, 0.1, 0.2, 0.4)),
        (100, 1.23, 0.35, (0.0, 0.1, 0.2, 0.3)),
    )
)


class RollingSettings(FileModel):
    rotating_mass_t_per_axle: NonNegative = Field(0.42, description="Inertia of a wheelset. Assumed.")
    air_factor: NonNegative = Field(17.8, description="Factor of the air resistance formula. Assumed.")
    switch_loss: NonNegative = Field(0.56, description="Energy height per switch, mm per (m/s)². Published.")
    curve_loss: NonNegative = Field(0.23, description="Energy height per degree, mm per (m/s)². Published.")
    switch_loss_span_m: Positive = Field(16.5, description="Length over which a switch's loss acts. Assumed.")
    weight_classes: tuple[WeightClass, ...] = Field(
        _CLASSES,
        min_length=1,
        description="Basic resistance (published, the last class assumed) and snow (assumed) by mass.",
    )

    def weight_class(self, mass_t: float, axles: int = 4) -> WeightClass:
        four_axle_mass_t = mass_t * 4 / axles
        return next(
            (c for c in self.weight_classes if four_axle_mass_t <= c.up_to_t), self.weight_classes[-1]
        )
