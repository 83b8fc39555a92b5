"""Stage caps: the table that the planner reads, and the search that lowers them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hump_advisor.advice import CapReason, Cause, Stability
from hump_advisor.forecast.stability.trial import Stages, static_stages
from hump_advisor.physics.body import CutBody, Floats
from hump_advisor.physics.wheel_loads import AMPLE
from hump_config.layout import Route
from hump_config.settings.advisor import AdvisorSettings

CAUSES: tuple[Cause, ...] = ("rail", "shoe", "squeeze", "guard", "none")
_GUARD, _NONE = 3, 4


@dataclass(frozen=True, eq=False)
class CutCaps:
    stage: Stages  # [retarder, wagon]: the highest allowed while any wheel of the wagon is in the retarder
    labels: tuple[str, ...]
    limiting_wagon: Stages  # [retarder, wagon]: the wagon that a higher stage would endanger
    cause: Stages  # [retarder, wagon]: an index into CAUSES
    free: Floats  # [kind, wagon]: the least coefficients when nothing brakes
    braked: Floats  # [retarder, stage, kind, wagon]: the least while the cut passes that retarder
    permitted: Floats  # [kind]

    def limit(self, retarder_index: int, wagon: int) -> CapReason:
        return {
            "wagon": self.labels[self.limiting_wagon[retarder_index, wagon]],
            "cause": CAUSES[self.cause[retarder_index, wagon]],
        }

    def stability(self, stages: Sequence[int] | Stages) -> Stability:
        """The least coefficients at one stage for each retarder, lowered for the wagons that cap it."""
        least = self._least(stages)
        worst = int((least / self.permitted[:, None]).min(axis=0).argmin())
        return _message(least.min(axis=1).tolist(), self.labels[worst])

    def wagon_stability(self, stages: Sequence[int] | Stages) -> list[Stability]:
        return list(map(_message, self._least(stages).T.tolist(), self.labels))

    def _least(self, stages: Sequence[int] | Stages) -> Floats:
        chosen = self.braked[np.arange(len(self.braked)), np.asarray(stages, dtype=np.int64)]
        least: Floats = np.minimum(self.free, chosen.min(axis=0, initial=AMPLE))
        return least


def _message(least: list[float], wagon: str) -> Stability:
    rail, shoe, squeeze = (round(value, 2) for value in least)
    return {"rail": rail, "shoe": shoe, "squeeze": squeeze, "wagon": wagon}


class CapSearch:
    """Caps that start at the static bound and only ever fall."""

    def __init__(self, body: CutBody, light_mass_t: Floats, route: Route, settings: AdvisorSettings) -> None:
        limits = settings.stability
        self.permitted = np.array([limits.permitted_rail, limits.permitted_shoe, limits.permitted_squeeze])
        self._first_stage = np.minimum(self.permitted, limits.permitted_first_stage)
        self.stage = static_stages(body, light_mass_t, route, limits)
        top = np.array([r.type.top_stage for r in route.retarders]).reshape(-1, 1)
        self.cause = np.where(self.stage < top, _GUARD, _NONE)
        self.wagon = np.zeros_like(self.stage) + np.arange(len(body.shapes))

    def forbid(self, stage: int, blamed: NDArray[np.bool_], values: Floats, side: int) -> None:
        """Deny a stage to the `blamed` [retarder, place, wagon] where `values` [kind, place, wagon] fail.

        Braking endangers the wagon itself (`side` 0), and also those behind it (1) or those ahead (-1).
        """
        margins = values / (self.permitted if stage > 1 else self._first_stage)[:, None, None]
        if margins.min(initial=1.0) >= 1:
            return
        own = np.fmax(margins.min(axis=0), 0.0)  # what is not a number fails
        borne = np.minimum.accumulate(own[:, ::-side], axis=1)[:, ::-side] if side else own
        caused = np.where(blamed, borne, np.inf)
        retarder, wagon = np.nonzero((caused.min(axis=1) < 1) & (self.stage >= stage))
        place = caused[retarder, :, wagon].argmin(axis=1)
        behind = np.arange(own.shape[1]) - wagon[:, None]
        victim = np.where((behind == 0) | (behind * side > 0), own[place], np.inf).argmin(axis=1)
        self.stage[retarder, wagon] = stage - 1
        self.wagon[retarder, wagon] = victim
        self.cause[retarder, wagon] = margins[:, place, victim].argmin(axis=0)

    def result(self, labels: Sequence[str], free: Floats, braked: Floats) -> CutCaps:
        free, braked = np.fmax(free, 0.0), np.fmax(braked, 0.0)
        return CutCaps(self.stage, tuple(labels), self.wagon, self.cause, free, braked, self.permitted)
