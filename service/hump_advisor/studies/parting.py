"""Where two cuts part, and how long the second waits when no retarder could stop it."""

from collections import Counter
from collections.abc import Sequence

from hump_config.layout import Layout, Route, Turnout


def parting_by_switch(layout: Layout) -> dict[str, float]:
    """P = 2 · left · right / (M (M − 1)) for two cuts bound for different tracks, all tracks equally busy."""
    sides = Counter((t.switch.id, t.side) for route in layout.routes.values() for t in route.turnouts)
    pairs = len(layout.tracks) * (len(layout.tracks) - 1)
    return {switch: 2 * sides[switch, "left"] * sides[switch, "right"] / pairs for switch in layout.switches}


def switch_levels(layout: Layout) -> dict[str, int]:
    """How many switches come before each."""
    return {t.switch.id: k for route in layout.routes.values() for k, t in enumerate(route.turnouts)}


def parting_by_level(layout: Layout) -> list[float]:
    """Summed over the first switches of all routes, the second switches, and so on."""
    levels = switch_levels(layout)
    by_level = [0.0] * (max(levels.values(), default=-1) + 1)
    for switch, probability in parting_by_switch(layout).items():
        by_level[levels[switch]] += probability
    return by_level


def bundle_from_m(route: Route) -> float:
    """A bundle is the tracks behind one last retarder of the descent."""
    return max((r.from_m for r in route.descent_retarders), default=route.start_m)


def within_bundle(route: Route, turnout: Turnout) -> bool:
    return turnout.points_m > bundle_from_m(route)


def mean_wait_min(probabilities: Sequence[float], occupied_min: Sequence[float]) -> float:
    """Σ P·t over the places of parting within a bundle."""
    return sum(p * t for p, t in zip(probabilities, occupied_min, strict=True))


def cuts_that_may_wait(cuts: float, no_hump_cuts: float) -> float:
    """All but the first cut, no-hump cuts and the cuts after them, with no-hump cuts placed at random."""
    return max((cuts - no_hump_cuts) * (cuts - no_hump_cuts - 1) / cuts, 0.0)
