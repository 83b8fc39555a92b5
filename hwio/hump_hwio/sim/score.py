"""The score that the simulated hump keeps."""

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

FaultKind = Literal[
    "climb",
    "misroute",
    "catch_up",
    "side_contact",
    "stall",
    "entry_speed",
    "skate_speed",
    "missed_skateman",
    "overrun",
    "no_hump_rolled",
    "closed_track",
    "no_progress",
]
FAULT_KINDS: tuple[FaultKind, ...] = get_args(FaultKind)
HARD_COUPLING_MPS = 5 / 3.6
DAMAGING_COUPLING_MPS = 2.5


@dataclass(frozen=True, slots=True)
class Fault:
    t: float
    kind: FaultKind
    train: str
    cuts: tuple[str, ...]
    element: str | None
    position_m: float
    detail: str


@dataclass(slots=True)
class CutOutcome:
    train: str
    id: str
    track: str
    wagons: int
    mass_t: float
    careful: bool
    reached_track: str = ""
    outcome: Literal["waiting", "rolling", "coupled", "short", "stalled", "removed"] = "waiting"
    released_t: float | None = None
    humping_speed_mps: float | None = None
    missed_pin: bool = False  # it came too fast or too soon for the uncoupler
    held_needlessly: bool = False  # it could have rolled with some of its braking in hand
    braked_t: float | None = None  # when it entered its first retarder
    coupled_t: float | None = None
    rest_t: float | None = None
    rest_m: float | None = None
    coupling_speed_mps: float = 0.0
    gap_m: float = 0.0
    stage_changes: int = 0
    skates: int = 0
    least_stability: float | None = None
    entry_speed_mps: dict[str, float] = field(default_factory=dict)
    exit_speed_mps: dict[str, float] = field(default_factory=dict)


@dataclass(slots=True)
class TrainOutcome:
    id: str
    temperature_c: float
    wind_mps: float
    wind_from_deg: float
    wagons: int = 0  # that rolled
    humping_s: float = 0.0
    pauses: int = 0
    paused_s: float = 0.0
    warnings: list[tuple[str, str]] = field(default_factory=list)  # code and subject, alarms included


@dataclass
class Score:
    faults: list[Fault] = field(default_factory=list)
    cuts: list[CutOutcome] = field(default_factory=list)
    trains: list[TrainOutcome] = field(default_factory=list)

    @classmethod
    def joined(cls, scores: Sequence["Score"]) -> "Score":
        return cls(
            [fault for score in scores for fault in score.faults],
            [cut for score in scores for cut in score.cuts],
            [train for score in scores for train in score.trains],
        )

    def forget_oldest_train(self) -> None:
        train = self.trains.pop(0).id
        self.cuts[:] = [cut for cut in self.cuts if cut.train != train]
        self.faults[:] = [fault for fault in self.faults if fault.train != train]

    def count(self, *kinds: FaultKind) -> int:
        return sum(fault.kind in kinds for fault in self.faults)

    def summary(self) -> dict[str, Any]:
        """Counts, and rates with their 95 % confidence intervals."""
        rolled = [cut for cut in self.cuts if cut.released_t is not None]
        by_train: dict[str, list[CutOutcome]] = {train.id: [] for train in self.trains}
        for cut in rolled:
            by_train[cut.train].append(cut)
        speeds_mps = [cut.coupling_speed_mps for cut in rolled]
        trains, groups = self.trains, by_train.values()
        return {
            "trains": len(trains),
            "cuts": len(rolled),
            "wagons": sum(cut.wagons for cut in rolled),
            "cuts_removed": sum(cut.outcome == "removed" for cut in self.cuts),
            "cuts_held_needlessly": sum(cut.held_needlessly for cut in self.cuts),
            "missed_pins": sum(cut.missed_pin for cut in rolled),
            "fastest_coupling_mps": max(speeds_mps, default=0.0),
            "least_stability": min(
                (cut.least_stability for cut in rolled if cut.least_stability is not None), default=None
            ),
            "faults": {kind: self.count(kind) for kind in FAULT_KINDS},
            "rates": {
                "wagons_per_hour": ratio((3600 * t.wagons, t.humping_s) for t in trains),
                "couplings_over_5_kmh": share(sum(v > HARD_COUPLING_MPS for v in speeds_mps), len(rolled)),
                "couplings_over_2_5_mps": share(
                    sum(v > DAMAGING_COUPLING_MPS for v in speeds_mps), len(rolled)
                ),
                "stopped_short": share(sum(cut.outcome == "short" for cut in rolled), len(rolled)),
                "gap_m_per_wagon": ratio((sum(c.gap_m for c in g), sum(c.wagons for c in g)) for g in groups),
                "stage_changes_per_cut": ratio((sum(c.stage_changes for c in g), len(g)) for g in groups),
                "skates_per_cut": ratio((sum(c.skates for c in g), len(g)) for g in groups),
                "pauses_per_train": ratio((t.pauses, 1) for t in trains),
                "paused_s_per_train": ratio((t.paused_s, 1) for t in trains),
                "warnings_per_train": ratio((len(t.warnings), 1) for t in trains),
            },
        }


Rate = dict[str, float | None]


def share(hits: int, count: int) -> Rate:
    """A share with Wilson's interval."""
    if not count:
        return {"value": None, "low": None, "high": None}
    z = 1.96
    middle = (hits + z**2 / 2) / (count + z**2)
    half = z * math.sqrt(hits * (count - hits) / count + z**2 / 4) / (count + z**2)
    return {"value": hits / count, "low": max(middle - half, 0.0), "high": min(middle + half, 1.0)}


def ratio(by_train: Iterable[tuple[float, float]]) -> Rate:
    """A ratio of sums. Trains are the independent samples, so trains that are all alike give no interval."""
    pairs = list(by_train)
    total = sum(below for _, below in pairs)
    value = sum(above for above, _ in pairs) / total if total else None
    if value is None or len({above / below for above, below in pairs if below}) < 2:
        return {"value": value, "low": None, "high": None}
    from scipy.special import stdtrit

    error = statistics.stdev(above - value * below for above, below in pairs) * math.sqrt(len(pairs)) / total
    half = float(stdtrit(len(pairs) - 1, 0.975)) * error
    return {"value": value, "low": max(value - half, 0.0), "high": value + half}
