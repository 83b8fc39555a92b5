"""Retarders: valves, lags and true bite."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from hump_config.layout import Layout
from hump_config.yard import RetarderType
from hump_hwio.events import FieldEvent, RetarderEvent
from hump_hwio.sim.chance import Chance
from hump_hwio.sim.clock import TICK_S, Clock
from hump_hwio.sim.motion import BRAKE
from hump_hwio.sim.scenario import Hidden
from hump_hwio.sim.wagons import GRAVITY_MPS2

SHOE_MARGIN = 1.2 / 0.75  # the static bound: a wheel's load over what braking lifts of it
_WHEEL_RADIUS_M = 0.475
_RIM_RADIUS_M = 0.405


def rated_wheel_kn(kind: RetarderType, stage: int, bend: float = 0.0) -> float:
    """The rating is the energy height taken from 92 t on eight wheels at the top stage."""
    share = (kind.shoe_force_kn[stage - 1] / kind.shoe_force_kn[-1]) ** (1 - bend) if stage else 0.0
    return share * kind.rated_height_m * 92 * GRAVITY_MPS2 / (8 * kind.length_m)


def lifting_lever(kind: RetarderType) -> float:
    """The wheel load that just balances one kN of braking, by moments about where the shoe grips."""
    drop_m = _WHEEL_RADIUS_M - kind.shoe_height_m
    return drop_m / math.sqrt(max(((_WHEEL_RADIUS_M + _RIM_RADIUS_M) / 2) ** 2 - drop_m**2, 1e-4))


class SimulatedRetarders:
    def __init__(self, layout: Layout, clock: Clock, hidden: Hidden, chance: Chance) -> None:
        self._placed, self._clock, self._chance = layout.retarders, clock, chance
        self._lag_jitter, self._bend = hidden.lags / 3, hidden.stage_bend
        self.brakes = np.zeros(len(layout.retarders), BRAKE)
        self._rows = {id_: self.brakes[index] for index, id_ in enumerate(layout.retarders)}
        self._own_bite = {
            id_: (1 - hidden.retarder_bite_lost) * chance.factor(hidden.retarder_bite)
            for id_ in layout.retarders
        }
        self.lag_factor = {
            id_: 1 + hidden.lags_longer + hidden.lags * chance.uniform(-1, 1) for id_ in layout.retarders
        }
        self.power = dict.fromkeys(layout.retarders, 1.0)
        self.stage = dict.fromkeys(layout.retarders, 0)
        self.on_change: Callable[[str, int], None] = lambda retarder, stage: None
        self._wanted: Mapping[str, int] = {}
        self._forced: dict[str, int] = {}
        self._off: set[str] = set()
        for id_, row in self._rows.items():
            row["end_t"], row["bite"], row["lever"] = (
                1,
                self._own_bite[id_],
                lifting_lever(self._placed[id_].type),
            )

    def states(self) -> list[FieldEvent]:
        return [self._event(id_) for id_ in self.stage]

    def bite(self, retarder: str) -> float:
        return self._own_bite[retarder] * self.power[retarder]

    def set_power(self, retarder: str, power: float) -> None:
        self.power[retarder] = power
        self._rows[retarder]["bite"] = self.bite(retarder)

    def set_available(self, retarder: str, available: bool) -> None:
        (self._off.discard if available else self._off.add)(retarder)
        if not self._select(retarder):
            self._clock.events.append(self._event(retarder))

    def force_stage(self, retarder: str, stage: int | None) -> None:
        self._forced.pop(retarder, None)
        if stage is not None:
            self._forced[retarder] = stage
        self._select(retarder)

    def follow(self, stages: Mapping[str, int]) -> None:
        """A retarder that is not named is released."""
        if stages != self._wanted:
            before, self._wanted = self._wanted, stages
            for retarder in {**before, **stages}:
                if retarder in self.stage:
                    self._select(retarder)

    def _select(self, retarder: str) -> bool:
        kind = self._placed[retarder].type
        stage = self._forced.get(retarder, self._wanted.get(retarder, 0))
        stage = 0 if retarder in self._off else min(max(int(stage), 0), kind.top_stage)
        if stage == self.stage[retarder]:
            return False
        self.stage[retarder] = stage
        row = self._rows[retarder]
        t = self._clock.now - TICK_S  # the order came as the tick began
        from_kn, to_kn, start_t, end_t = row.item()[:4]
        present_kn = from_kn + (to_kn - from_kn) * min(max((t - start_t) / (end_t - start_t), 0.0), 1.0)
        wanted_kn = rated_wheel_kn(kind, stage, self._bend)
        lag = self.lag_factor[retarder] * self._chance.factor(self._lag_jitter)
        arrive_s = kind.apply_s if wanted_kn > present_kn else kind.release_s
        row["from_kn"], row["to_kn"] = present_kn, wanted_kn
        row["start_t"], row["end_t"] = t + lag * kind.dead_s, t + lag * max(arrive_s, kind.dead_s + 0.001)
        self._clock.events.append(self._event(retarder))
        self.on_change(retarder, stage)
        return True

    def _event(self, retarder: str) -> RetarderEvent:
        return RetarderEvent(
            t=self._clock.now, id=retarder, stage=self.stage[retarder], available=retarder not in self._off
        )
