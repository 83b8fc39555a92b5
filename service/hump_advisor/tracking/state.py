"""What the tracker knows, in the form in which forecasts and plans read it."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from hump_advisor.physics.body import CutBody, Floats
from hump_advisor.physics.tables import CutTables
from hump_config.layout import Route
from hump_config.trains import Cut, Wagon
from hump_config.wagons import WagonShape

# The first entries of a cut's `mean` and `covariance`.
POSITION = 0  # of the leading coupler, m
SPEED = 1  # m/s
RESISTANCE = 2  # basic resistance at REFERENCE_SPEED_MPS, N/kN, without air, turns and snow
TURN_FACTOR = 3  # on the published switch and curve losses
REFERENCE_SPEED_MPS = 4.0

# "stalled" is at rest, or rolling back, where it is in the way; "standing" is at rest in its track.
Phase = Literal["waiting", "rolling", "stalled", "standing", "removed"]


class Estimate(NamedTuple):
    mean: float
    sd: float


class TrackedWagon(NamedTuple):
    listed: Wagon
    shape: WagonShape
    mass_t: float  # the heavier one while in doubt
    light_mass_t: float
    weighed: bool = False

    def maybe_empty(self) -> "TrackedWagon":
        return self._replace(light_mass_t=min(self.shape.type.tare_t, self.light_mass_t), weighed=False)


@dataclass(eq=False)
class TrackedCut:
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
