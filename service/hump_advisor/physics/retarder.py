"""The brake model: a retarder's force by stage and speed, and how it follows a command."""

from hump_config.yard import RetarderType

REFERENCE_SPEED_MPS = 4.0  # bites and resistances are stated at this speed


def stage_share(kind: RetarderType, stage: int) -> float:
    """Of the top stage's force."""
    return kind.shoe_force_kn[stage - 1] / kind.shoe_force_kn[-1] if stage > 0 else 0.0


def speed_factor(bite_slope: float, speed_mps: float) -> float:
    """On the bite at the reference speed."""
    return 1 + bite_slope * (speed_mps - REFERENCE_SPEED_MPS)


def fading_s(kind: RetarderType) -> float:
    """After a release it brakes on as if in full for this long: the dead time, and half the ramp."""
    return (kind.dead_s + kind.release_s) / 2
