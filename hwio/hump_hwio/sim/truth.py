"""What really happens, for tests and benchmarks. The advisor is never given it."""

from dataclasses import dataclass
from typing import Literal

from hump_config.yard import Yard
from hump_hwio.sim import motion
from hump_hwio.sim.as_built import with_track_biases
from hump_hwio.sim.body import Body
from hump_hwio.sim.field import Field
from hump_hwio.sim.train_run import TrainRun
from hump_hwio.sim.wagons import TrueWagon

TrueState = Literal["waiting", "rolling", "rest", "stalled", "removed"]
_STATES: dict[int, TrueState] = {
    motion.PUSHED: "waiting",
    motion.ROLLING: "rolling",
    motion.FIXED: "rest",
    motion.GONE: "removed",
}


@dataclass(frozen=True, slots=True)
class CutTruth:
    id: str
    train: str
    state: TrueState
    track: str  # where it is going now
    position_m: float
    speed_mps: float
    length_m: float
    mass_t: float
    resistance_n_per_kn: float  # at 3 m/s
    wagons: tuple[TrueWagon, ...]


class Truth:
    """Of the present train."""

    def __init__(self, field: Field, run: TrainRun) -> None:
        self._field, self._run = field, run

    @property
    def _bodies(self) -> dict[str, Body]:
        """A split adds one."""
        return {body.cut.id: body for body in self._run.consist.bodies}

    def cuts(self) -> list[CutTruth]:
        return [self._of(body) for body in self._run.consist.bodies]

    def cut(self, cut_id: str) -> CutTruth:
        return self._of(self._bodies[cut_id])

    def _of(self, body: Body) -> CutTruth:
        cut, state = body.cut, _STATES[body.state]
        if body.outcome.outcome == "stalled" and (
            state == "rest" or (state == "rolling" and body.record["still_s"])
        ):
            state = "stalled"
        return CutTruth(
            cut.id,
            body.outcome.train,
            state,
            body.route.track.id,
            body.head_m,
            body.speed_mps,
            cut.length_m,
            cut.mass_t,
            cut.resistance_n_per_kn,
            cut.wagons,
        )

    @property
    def pusher_speed_mps(self) -> float:
        return self._run.pusher.speed_mps

    @property
    def fault_started_t(self) -> float | None:
        return self._run.injection.started_t

    def retarder_bite(self, retarder: str) -> float:
        return self._field.retarders.bite(retarder)

    def retarder_lag_factor(self, retarder: str) -> float:
        return self._field.retarders.lag_factor[retarder]

    def yard(self) -> Yard:
        """With the true profile, each track's bias included, and the true places of circuits."""
        return with_track_biases(self._field.layout, self._field.way.bias_permille)

    def track_bias_permille(self, track: str) -> float:
        return self._field.way.bias_permille[track]

    def interval_s(self, leader: str, follower: str, element: str, kind: str | None = None) -> float | None:
        """From the leader's last axle leaving to the follower's first entering; None until both happened.

        The element is a switch, retarder or circuit. With `kind` it is a switch's "fouling" point, passed by
        couplers, or the "skate" zone of a track.
        """
        layout = self._field.layout
        key = ("passage", element)
        if kind in ("fouling", "skate"):
            key = (kind, element)
        elif element in layout.switches:
            key = ("passage", layout.switches[element].circuit)
        elif element in layout.retarders:
            circuit = layout.retarders[element].circuit
            key = ("passage", circuit.id) if circuit else ("retarder", element)
        first: Body | None = self._bodies.get(leader)
        second: Body | None = self._bodies.get(follower)
        if first and second and key in first.left_t and key in second.entered_t:
            return second.entered_t[key] - first.left_t[key]
        return None
