"""One cut on its way, and the marks along its route at which something happens."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from hump_config.layout import Route, Side
from hump_hwio.sim.score import CutOutcome
from hump_hwio.sim.wagons import TrueCut

SKATE_ZONE_M = 25.0
ROUTE_SET_FROM_M = -70.0  # the switch automation learns of a cut here

MarkKind = Literal[
    "announce", "crest", "circuit", "passage", "radar", "weigher",
    "points", "switch", "retarder", "fouling", "skate",
]  # fmt: skip


class HeadSpan(NamedTuple):
    """Something holds while the cut's head is between two positions."""

    kind: MarkKind
    id: str
    from_m: float
    to_m: float = math.inf
    value: float = 0.0


@dataclass(eq=False)
class Body:
    index: int
    cut: TrueCut
    record: Any  # its row of the kernel's array
    outcome: CutOutcome
    route: Route
    marks: list[tuple[float, bool, HeadSpan]] = field(
        default_factory=list
    )  # position, whether the span begins
    passed: int = 0  # marks behind the head
    switches_ahead: dict[str, Side] = field(default_factory=dict)
    on_switches: set[str] = field(default_factory=set)
    entered_t: dict[tuple[str, str], float] = field(default_factory=dict)
    left_t: dict[tuple[str, str], float] = field(default_factory=dict)

    @property
    def head_m(self) -> float:
        return float(self.record["head_m"])

    @property
    def tail_m(self) -> float:
        return self.head_m - self.cut.length_m

    @property
    def speed_mps(self) -> float:
        return float(self.record["speed_mps"])

    @property
    def state(self) -> int:
        return int(self.record["state"])

    def lay_marks(self, at_m: float) -> None:
        spans = _spans(self.cut, self.route)
        marks = [(span.from_m, True, span) for span in spans] + [(span.to_m, False, span) for span in spans]
        self.marks = sorted(marks, key=lambda mark: mark[0])
        self.passed = sum(mark[0] <= at_m for mark in self.marks)

    def spans_held(self) -> list[HeadSpan]:
        ended = {span for _, begins, span in self.marks[: self.passed] if not begins}
        return [span for _, _, span in self.marks[: self.passed] if span not in ended]

    def watch_marks(self) -> None:
        self.record["low_m"] = self.marks[self.passed - 1][0] if self.passed else -math.inf
        self.record["high_m"] = self.marks[self.passed][0]


def _spans(cut: TrueCut, route: Route) -> list[HeadSpan]:
    offsets_m = [offset_m for offset_m, _ in cut.axles]
    first_m, last_m = offsets_m[0], offsets_m[-1]
    spans = [HeadSpan("announce", "", ROUTE_SET_FROM_M), HeadSpan("crest", "", 0.0, cut.length_m)]
    for circuit in route.circuits:
        spans.append(HeadSpan("passage", circuit.id, circuit.from_m + first_m, circuit.to_m + last_m))
        begin_m = first_m
        for offset_m, next_m in zip(offsets_m, [*offsets_m[1:], math.inf], strict=True):
            if next_m - offset_m > circuit.to_m - circuit.from_m:
                spans.append(
                    HeadSpan("circuit", circuit.id, circuit.from_m + begin_m, circuit.to_m + offset_m)
                )
                begin_m = next_m
    spans += [HeadSpan("radar", r.id, r.from_m, r.to_m + cut.length_m) for r in route.radars]
    spans += [HeadSpan("retarder", r.id, r.from_m + first_m, r.to_m + last_m) for r in route.retarders]
    for weigher in route.weighers:
        spans += [
            HeadSpan("weigher", weigher.id, weigher.at_m + m, value=w.axle_load_t) for m, w in cut.axles
        ]
    for turnout in route.turnouts:
        switch, points_m = turnout.switch, turnout.points_m
        spans.append(HeadSpan("points", switch.id, points_m + first_m))
        spans.append(
            HeadSpan(
                "switch",
                switch.id,
                min(turnout.circuit.from_m, points_m) + first_m,
                max(turnout.circuit.to_m, points_m) + last_m,
            )
        )
        spans.append(HeadSpan("fouling", switch.id, switch.fouling_m, switch.fouling_m + cut.length_m))
    if (thrower_m := route.track.skate_thrower_m) is not None:
        spans.append(
            HeadSpan("skate", route.track.id, thrower_m - SKATE_ZONE_M + first_m, thrower_m + last_m)
        )
    return spans
