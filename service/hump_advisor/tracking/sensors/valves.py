"""The state of the retarders' valves, as the field reports it."""

from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from hump_advisor.physics.body import Floats
from hump_advisor.physics.retarder import Ramp, stage_share
from hump_advisor.tracking.state import Estimate, RetarderStatus
from hump_advisor.tracking.tuning import TUNING
from hump_config.layout import Layout
from hump_config.yard import RetarderType
from hump_hwio.events import RetarderEvent


@dataclass(eq=False, slots=True)
class RetarderState:
    index: int
    type: RetarderType
    stage: int = 0  # as believed
    reported: int = 0
    by_advice: bool = False  # the report is not believed: the advice is taken as followed
    available: bool = True
    force_share: float = 0.0  # of the top stage's force, now
    lag_scale: float = 1.0  # learned factor on the type's dead, apply and release times
    lag_scale_sd: float = 0.0
    delayed: deque[tuple[float, float]] = field(default_factory=deque)  # in their dead time: when, share


class Valves:
    """Each retarder's force as a ramp, in the form that the filter reads.

    The dead time delays a command: the ramp of the one before goes on until it is over. Each retarder has a
    rival, at whichever of the reported and the advised stage is not believed.
    """

    def __init__(self, layout: Layout) -> None:
        self.retarders = {r.id: RetarderState(k, r.type) for k, r in enumerate(layout.retarders.values())}
        count = len(self.retarders)
        self._rivals = [RetarderState(count + r.index, r.type) for r in self.retarders.values()]
        self.ramps: Floats = np.zeros((2 * count, 5))
        self.advised: Mapping[str, int] | None = None  # unlisted is released; None where a person brakes
        self.disputed_since: dict[str, float] = {}  # the report has differed from the advice
        self._moving: dict[int, RetarderState] = {}
        self._applied: set[str] = set()  # by report or by advice
        self._t = 0.0
        self.statuses: Mapping[str, RetarderStatus] = {}  # the same object until a valve moves
        self._names = list(self.retarders)
        self._publish(self.retarders.values())

    def apply(self, event: RetarderEvent) -> None:
        retarder = self.retarders[event.id]
        retarder.reported = min(event.stage, retarder.type.top_stage)
        self._applied.add(event.id)
        stage = retarder.stage if retarder.by_advice else retarder.reported
        self._command(retarder, stage, event.available, event.t)

    def shares(self, retarder: RetarderState) -> tuple[float, float]:
        """The share of the top force by the report, and by the advice."""
        own, rival = retarder.force_share, self._rivals[retarder.index].force_share
        return (rival, own) if retarder.by_advice else (own, rival)

    def believe_advice(self, retarder: RetarderState, by_advice: bool) -> None:
        if by_advice != retarder.by_advice:
            rival, retarder.by_advice = self._rivals[retarder.index], by_advice
            self.ramps[[retarder.index, rival.index]] = self.ramps[[rival.index, retarder.index]]
            retarder.stage, rival.stage = rival.stage, retarder.stage
            retarder.delayed, rival.delayed = rival.delayed, retarder.delayed
            retarder.force_share, rival.force_share = rival.force_share, retarder.force_share
            self._moving |= {retarder.index: retarder, rival.index: rival}

    def _command(self, retarder: RetarderState, stage: int, available: bool, t: float) -> None:
        if stage == retarder.stage and available == retarder.available:
            return
        retarder.stage, retarder.available = stage, available
        retarder.delayed.append((t, stage_share(retarder.type, stage) if available else 0.0))
        self._moving[retarder.index] = retarder

    def _compare(self, advised: Mapping[str, int]) -> None:
        """The advice dates from the last step."""
        for name, stage in advised.items():
            if stage:
                self._applied.add(name)
        for name in sorted(self._applied):
            retarder, stage = self.retarders[name], advised.get(name, 0)
            rival = self._rivals[retarder.index]
            rival.lag_scale = retarder.lag_scale
            believed, other = (stage, retarder.reported) if retarder.by_advice else (retarder.reported, stage)
            self._command(retarder, believed, retarder.available, self._t)
            self._command(rival, other, retarder.available, self._t)
            if stage != retarder.reported and retarder.available:
                self.disputed_since.setdefault(name, self._t)
            elif (
                not retarder.available
                or abs(retarder.force_share - rival.force_share) < TUNING.valve_settled_share
            ):
                self.disputed_since.pop(name, None)
                if not stage:
                    self._applied.discard(name)

    def advance(self, now: float) -> None:
        if self.advised is not None:
            self._compare(self.advised)
        self._t = now
        moving = list(self._moving.values())
        for retarder in moving:
            kind, lag_scale, ramp = (
                retarder.type,
                retarder.lag_scale,
                Ramp(*self.ramps[retarder.index].tolist()),
            )
            while retarder.delayed and retarder.delayed[0][0] + kind.dead_s * lag_scale < now:
                self.ramps[retarder.index] = ramp = ramp.then(kind, *retarder.delayed.popleft(), lag_scale)
            retarder.force_share = ramp.share(now, lag_scale)
            if not retarder.delayed and retarder.force_share == ramp.to_share:
                del self._moving[retarder.index]
        if moving:
            self._publish(moving)

    def _publish(self, retarders: Iterable[RetarderState]) -> None:
        self.statuses = {**self.statuses} | {
            self._names[each.index]: RetarderStatus(each.available, each.force_share, each.lag_scale)
            for each in retarders
            if each.index < len(self._names)
        }

    def set_lag(self, retarder_id: str, lag: Estimate) -> None:
        retarder = self.retarders[retarder_id]
        retarder.lag_scale, retarder.lag_scale_sd = min(max(lag.mean, 0.4), 3.0), lag.sd
        self._publish([retarder])
