"""What each part of the tracker notes about one released cut. Any part may read them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from hump_advisor.physics.body import Floats
from hump_advisor.tracking.followed_cut import FollowedCut
from hump_advisor.tracking.state import Estimate
from hump_config.layout import Route, Turnout
from hump_config.yard import Circuit


@dataclass(slots=True)
class Crossing:
    """A cut's way over one circuit, by the position of its head. A long wagon makes several spells of it."""

    circuit: Circuit
    on_m: list[float]
    off_m: list[float]
    entered: bool = False
    timed: bool = False  # one of its edges has been this cut's
    left: bool = False
    cleared_early_m: float | None = None  # where the head was when the circuit cleared under the cut


@dataclass(slots=True)
class RetarderPassage:
    """A cut in one retarder: the priors that its filter was given, to tell what the sensors added."""

    place: int  # among the retarders of the route
    bite: Estimate
    lag: Estimate
    expected: Estimate  # the bite, as the cut came
    reported: bool = False
    spoiled: bool = False


class Dispute(NamedTuple):
    circuit_id: str
    head_m: float
    miss_m: float


def crossing(circuit: Circuit, axle_offsets_m: list[float], displaced_m: float = 0.0) -> Crossing:
    axle_offsets_m = [offset_m + displaced_m for offset_m in axle_offsets_m]
    span_m = circuit.to_m - circuit.from_m
    gaps = [(a, b) for a, b in pairwise(axle_offsets_m) if b - a > span_m]
    on_m = [circuit.from_m + offset for offset in (axle_offsets_m[0], *(b for _, b in gaps))]
    off_m = [circuit.to_m + offset for offset in (*(a for a, _ in gaps), axle_offsets_m[-1])]
    return Crossing(circuit, on_m, off_m)


@dataclass(slots=True)
class EdgeNotes:
    """Kept by the circuits."""

    t: float  # of the last edge that agreed, or of the release
    head_m: float
    crossings: dict[str, Crossing] = field(default_factory=dict)
    disputed: list[Dispute] = field(default_factory=list)  # of one circuit, set aside until another decides
    came_late: bool = False  # to its first sensor
    seems_shorter: bool = False
    rolled_back: bool = False

    def lay_out(
        self, route: Route, axle_offsets_m: list[float], head_m: float, displaced_m: Mapping[str, float]
    ) -> None:
        """For a new body or route. What the cut has done on a circuit stands."""
        before = self.crossings
        self.crossings = {
            c.id: crossing(c, axle_offsets_m, displaced_m.get(c.id, 0.0))
            for c in route.circuits
            if c.to_m > 0
        }
        for circuit_id, way in self.crossings.items():
            if old := before.get(circuit_id):
                way.entered, way.timed, way.left = old.entered, old.timed, old.left
            elif not before:
                way.entered, way.left = head_m > way.on_m[0] - 0.5, head_m > way.off_m[-1]

    def timed(self, t: float, head_m: float) -> None:
        self.t, self.head_m = t, head_m
        self.disputed.clear()

    def pass_unseen(self, head_m: float, doubt_m: float = math.inf) -> None:
        """Expect none of the edges before this place."""
        for way in self.crossings.values():
            way.entered |= head_m > way.on_m[0]
            way.left |= head_m > way.off_m[-1] + doubt_m


@dataclass(slots=True)
class RadarNotes:
    """Kept by the radars."""

    steering: str | None = None  # the radar that has steered the filter since the last edge
    overruled_model: bool = False  # since the last edge
    latest: str | None = None
    drift: float = 0.0
    misplaced: bool = False  # a radar saw the cut sooner than the circuits said

    def start_from_edge(self) -> None:
        self.steering, self.overruled_model = None, False


@dataclass(slots=True)
class SwitchNotes:
    """Kept by the switches."""

    met: int = 0
    untested: list[tuple[Turnout, str]] = field(default_factory=list)  # reports that no circuit has tested
    stray_circuit: Circuit | None = None  # it alone says that the cut has left its route
    astray_at: str = ""
    moved: tuple[str, float] | None = None  # which, and how far past its points the head was


@dataclass(slots=True)
class LengthNotes:
    """Kept by `consist`."""

    listed_wagons: int
    absorbed: list[FollowedCut] = field(default_factory=list)  # the cuts that failed to uncouple from it
    guessed: bool = False
    confirmed: bool = False

    def confirm(self) -> None:
        self.guessed, self.confirmed = False, True


@dataclass(slots=True)
class LessonNotes:
    """For the survey."""

    change_variance: float = 0.0  # that the last retarder added to the resistance
    let_go: Estimate | None = None  # the resistance as the cut passed its last device
    # The filter at the last fill reading. After it the cut may have coupled, which is no rise of the track.
    last_read: tuple[Floats, Floats] | None = None


@dataclass(slots=True)
class BrakeNotes:
    """Kept by `learning`."""

    passages: dict[str, RetarderPassage] = field(default_factory=dict)
    retarders_met: int = 0
    mass_settled: bool = False
