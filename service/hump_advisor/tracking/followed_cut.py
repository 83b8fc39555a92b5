"""A cut as the tracker works on it. Other layers get the frozen `TrackedCut`."""

from dataclasses import dataclass, field
from typing import NamedTuple

from hump_advisor.physics.body import CutBody, Floats
from hump_advisor.tracking.state import POSITION, SPEED, CutMakeup, Phase
from hump_config.layout import Route
from hump_config.trains import Cut, Wagon
from hump_config.wagons import WagonShape


class TrackedWagon(NamedTuple):
    listed: Wagon
    shape: WagonShape
    mass_t: float  # the heavier one while in doubt
    light_mass_t: float
    weighed: bool = False

    def maybe_empty(self) -> "TrackedWagon":
        return self._replace(light_mass_t=min(self.shape.type.tare_t, self.light_mass_t), weighed=False)


@dataclass(eq=False, slots=True)
class FollowedCut:
    makeup: CutMakeup
    wagons: tuple[TrackedWagon, ...]
    behind_m: float  # its leading coupler's place in the train
    mean: Floats
    covariance: Floats
    phase: Phase = "waiting"
    # Copies from `makeup`: they are read many times a step.
    key: int = field(init=False)
    train_id: str = field(init=False)
    listed: Cut = field(init=False)
    route: Route = field(init=False)
    body: CutBody = field(init=False)

    def __post_init__(self) -> None:
        self.remake(self.makeup)

    def remake(self, makeup: CutMakeup) -> None:
        self.makeup, self.key, self.train_id = makeup, makeup.key, makeup.train_id
        self.listed, self.route, self.body = makeup.listed, makeup.route, makeup.body

    @property
    def id(self) -> str:
        return self.listed.id

    @property
    def weighed(self) -> bool:
        """A weigher has confirmed or corrected every wagon."""
        return bool(self.wagons) and all(wagon.weighed for wagon in self.wagons)

    @property
    def position_m(self) -> float:
        return self.mean.item(POSITION)

    @property
    def speed_mps(self) -> float:
        return self.mean.item(SPEED)
