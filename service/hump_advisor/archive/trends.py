"""How each retarder's bite and each track's level have moved, and what to repair next."""

import itertools
import sqlite3
import statistics
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from hump_advisor.archive.period import Period

# All assumed. The first two are those of `calibrate`.
WEAK_BITE = 0.85
FADED_BY = 0.15
OFF_LEVEL_N_PER_KN = 0.2
SURE_SDS = 1.645
PASSAGES = 5  # a median of so many is not moved by a greasy cut or two

Repair = Literal["weak", "fading", "off level"]


@dataclass(frozen=True)
class Trend:
    yard: str
    kind: Literal["retarder", "track"]
    id: str
    source: Literal["learned", "passages"]
    readings: int
    first: float  # a share of the rating, or added resistance in N/kN
    last: float
    by_day: dict[str, float]  # the mean, by local date
    repair: Repair | None

    @property
    def shortfall(self) -> float:
        return 1 - self.last if self.kind == "retarder" else abs(self.last)


def trends(index: sqlite3.Connection, period: Period) -> list[Trend]:
    """What needs repair first, retarders before tracks, and the worst of each first."""
    query = f"""SELECT yard, kind, wear.name, learned, value, sd,
        date(wear.t, 'unixepoch', 'localtime') AS day
        FROM wear JOIN trains ON train = trains.id WHERE {period.holds("wear.t")}
        ORDER BY yard, kind, wear.name, learned, wear.t"""
    found: dict[tuple[str, str, str], Trend] = {}
    readings: Iterable[sqlite3.Row] = index.execute(query, period.values)
    for _, rows in itertools.groupby(readings, lambda row: tuple(row)[:4]):
        trend = _trend(rows)
        key = trend.yard, trend.kind, trend.id
        # What the advisor learned tells the retarders of a position apart, but one reading is no trend.
        if trend.readings > 1 or key not in found:
            found[key] = trend
    return sorted(found.values(), key=lambda trend: (not trend.repair, trend.kind, -trend.shortfall))


def _trend(rows: Iterable[sqlite3.Row]) -> Trend:
    days: dict[str, tuple[float, int]] = {}
    earliest: list[float] = []
    latest: deque[float] = deque(maxlen=PASSAGES)
    for row in rows:
        total, count = days.get(row["day"], (0.0, 0))
        days[row["day"]] = total + row["value"], count + 1
        latest.append(row["value"])
        if len(earliest) < PASSAGES:
            earliest.append(row["value"])
    readings = sum(count for _, count in days.values())
    if row["learned"]:
        first, last, doubt = earliest[0], latest[-1], SURE_SDS * row["sd"]
    else:
        first, last, doubt = statistics.median(earliest), statistics.median(latest), 0.0
    repair: Repair | None = None
    if row["kind"] == "track":
        repair = "off level" if abs(last) - doubt > OFF_LEVEL_N_PER_KN else None
    elif row["learned"] or readings >= PASSAGES:
        repair = "fading" if first - last > FADED_BY else "weak" if last + doubt < WEAK_BITE else None
    by_day = {day: round(total / count, 3) for day, (total, count) in days.items()}
    source: Literal["learned", "passages"] = "learned" if row["learned"] else "passages"
    return Trend(row["yard"], row["kind"], row["name"], source, readings, first, last, by_day, repair)
