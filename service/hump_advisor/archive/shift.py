"""How a shift or a day went. A train belongs to the period in which it came to the crest."""

import sqlite3
from typing import Any

from hump_advisor.archive.period import Period
from hump_advisor.recording.times import date_text, is_unix_time

MOST_TRAINS_LISTED = 200
_COUNTS = {
    "cuts": "rolled",
    "wagons": "rolled * wagons",
    "hard_couplings": "hard",
    "holds": "held",
    "stages_above_cap": "above_cap",
}
_IN_PERIOD = Period.holds("trains.t")
_TRAINS = f"""SELECT trains.t, trains.name AS train, humping_s, stops,
    {", ".join(f"sum({count}) AS {name}" for name, count in _COUNTS.items())},
    max(coupling_mps) AS hardest_mps
    FROM trains JOIN cuts ON cuts.train = trains.id WHERE {_IN_PERIOD}
    GROUP BY trains.id HAVING sum(rolled OR held)"""


def shift_summary(index: sqlite3.Connection, period: Period) -> dict[str, Any]:
    def rows(query: str) -> list[dict[str, Any]]:
        return [dict(row) for row in index.execute(query, period.values)]

    def of_trains(columns: str, table: str, rest: str) -> list[dict[str, Any]]:
        return rows(
            f"SELECT {columns} FROM trains JOIN {table} ON train = trains.id WHERE {_IN_PERIOD} {rest}"
        )

    sums = ", ".join(f"coalesce(sum({name}), 0) AS {name}" for name in (*_COUNTS, "humping_s", "stops"))
    (totals,) = rows(f"SELECT count(*) AS trains, {sums}, max(hardest_mps) AS hardest_mps FROM ({_TRAINS})")
    lost = of_trains("reason, sum(duration_s) AS lost_s", "stands", "GROUP BY reason ORDER BY lost_s DESC")
    alarms = of_trains(
        "code, count(*) AS times", "alerts", "AND severity = 'alarm' GROUP BY code ORDER BY 2 DESC"
    )
    listed = rows(f"{_TRAINS} ORDER BY trains.t DESC LIMIT {MOST_TRAINS_LISTED}")
    return {
        "from": date_text(period.from_t) if is_unix_time(period.from_t) else None,
        "to": date_text(period.to_t) if is_unix_time(period.to_t) else None,
        **totals,
        "wagons_per_hour": 3600 * totals["wagons"] / totals["humping_s"] if totals["humping_s"] else None,
        "lost_s": {row["reason"]: row["lost_s"] for row in lost},
        "alarms": {row["code"]: row["times"] for row in alarms},
        "train_list": [row | {"time": date_text(row["t"])} for row in reversed(listed)],
    }
