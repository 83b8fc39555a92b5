"""What is to be done now. The guard checks these values, and the advice is written from them."""

from collections.abc import Mapping
from typing import NamedTuple

from hump_advisor.advice import Braking, PauseReason, RetarderAdvice, SkateOrder, Why


class Stand(NamedTuple):
    """A stop that is being seen through to its least length, even if its cause has gone."""

    until_s: float
    before_place: int  # of the first cut whose release it delays
    reason: PauseReason
    why: Why | None


class Orders(NamedTuple):
    """Cuts are named by their keys."""

    speed_mps: float = 0.0
    retarders: dict[str, RetarderAdvice] = {}  # noqa: RUF012  nobody writes to it
    braking: Mapping[int, list[Braking]] = {}  # by position: what a person follows
    skates: Mapping[int, SkateOrder] = {}
    held: frozenset[int] = frozenset()
    stand: Stand | None = None
    forced_stop: bool = False  # by the guard, or for want of a plan
