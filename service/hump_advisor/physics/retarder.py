"""The brake model: a retarder's force by stage and speed, and how it follows a command."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hump_config.yard import RetarderType

REFERENCE_SPEED_MPS = 4.0  # bites and resistances are stated at this speed


def stage_share(kind: RetarderType, stage: int) -> float:
    """Of the top stage's force."""
    return kind.shoe_force_kn[stage - 1] / kind.shoe_force_kn[-1] if stage > 0 else 0.0


def speed_factor(bite_slope: float, speed_mps: float) -> float:
    """On the bite at the reference speed."""
    return 1 + bite_slope * (speed_mps - REFERENCE_SPEED_MPS)


class Ramp(NamedTuple):
    """After a command nothing new happens for the dead time; the force then goes linearly to the new stage.

    Shares are of the top stage's force. A lag scale stretches both times.
    """

    commanded_t: float
    from_share: float
    to_share: float
    dead_s: float = 0.0
    arrives_s: float = 0.0

    def share(self, t: float, lag_scale: float) -> float:
        progress = ((t - self.commanded_t) / lag_scale - self.dead_s) / max(
            self.arrives_s - self.dead_s, 1e-3
        )
        change = self.to_share - self.from_share
        return self.to_share if progress >= 1 else self.from_share + change * max(progress, 0.0)

    def then(self, kind: RetarderType, commanded_t: float, to_share: float, lag_scale: float) -> "Ramp":
        """The ramp of the next command. This one goes on through its dead time."""
        share = self.share(commanded_t + kind.dead_s * lag_scale, lag_scale)
        return Ramp(
            commanded_t, share, to_share, kind.dead_s, kind.apply_s if to_share > share else kind.release_s
        )


def force_shares(
    kind: RetarderType, commands: Sequence[tuple[float, int]], t: NDArray[np.float64], lag_scale: float
) -> NDArray[np.float64]:
    """At these times. `commands` are times and stages, and the first has long been in force."""
    (first_t, first), *later = ((at, stage_share(kind, min(stage, kind.top_stage))) for at, stage in commands)
    ramp = Ramp(first_t, first, first)
    knots = [(first_t, first)]
    for commanded_t, to_share in later:
        ramp = ramp.then(kind, commanded_t, to_share, lag_scale)
        moves_t, arrives_t = (commanded_t + lag_scale * after_s for after_s in (ramp.dead_s, ramp.arrives_s))
        while knots and knots[-1][0] >= moves_t:
            knots.pop()
        knots += [(moves_t, ramp.from_share), (max(arrives_t, moves_t + 1e-3), to_share)]
    knots_t, shares = zip(*knots, strict=True)
    return np.asarray(np.interp(t, knots_t, shares))


def fading_s(kind: RetarderType) -> float:
    """After a release it brakes on as if in full for this long: the dead time, and half the ramp."""
    return (kind.dead_s + kind.release_s) / 2
