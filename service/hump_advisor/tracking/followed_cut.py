"""A cut as the tracker works on it. Other layers get the frozen `TrackedCut`."""

from dataclasses import dataclass
from typing import NamedTuple

from hump_advisor.physics.body import CutBody, Floats
from hump_advisor.physics.tables import CutTables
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


@dataclass(eq=False)
class FollowedCut:
    key: int  # never reused, and rising in humping order within a list
    train_id: str
    listed: Cut
    route: Route  # as listed, until a switch sends it elsewhere
    body: CutBody  # with the best estimate of each mass; the heavier one while in doubt
    tables: CutTables
    light_mass_t: Floats  # per wagon: the least that it may weigh, for stability
    phase: Phase
    mean: Floats
    covariance: Floats
    resistance_slope: float = 0.0  # N/kN per m/s above REFERENCE_SPEED_MPS
    revision: int = 0  # rises when `listed`, `route`, `body` or `light_mass_t` change
    wagons: tuple[TrackedWagon, ...] = ()
    behind_m: float = 0.0  # its leading coupler's place in the train
    _makeup: tuple[int, CutMakeup] | None = None

    @property
    def makeup(self) -> CutMakeup:
        if self._makeup is None or self._makeup[0] != self.revision:
            parts = (self.listed, self.route, self.body, self.tables, self.light_mass_t)
            self._makeup = self.revision, CutMakeup(self.key, self.train_id, *parts)
        return self._makeup[1]

    @property
    def weighed(self) -> bool:
        """A weigher has confirmed or corrected every wagon."""
        return bool(self.wagons) and all(wagon.weighed for wagon in self.wagons)

    @property
    def id(self) -> str:
        return self.listed.id

    @property
    def position_m(self) -> float:
        return self.mean.item(POSITION)

    @property
    def speed_mps(self) -> float:
        return self.mean.item(SPEED)
