"""The span of time, and the yard, that a question is about."""

import re
import time
from dataclasses import asdict, dataclass
from datetime import date, datetime, timedelta
from typing import Any

from hump_advisor.recording.times import LATEST_UNIX_TIME, is_unix_time, parse_timestamp
from hump_config.errors import InputError

_UNIT_S = {"h": 3600, "d": 86_400}


@dataclass(frozen=True)
class Period:
    from_t: float = 0.0
    to_t: float = LATEST_UNIX_TIME
    yard: str | None = None

    @staticmethod
    def holds(column: str) -> str:
        """SQL for a query that has the table `trains`, and is given `values`."""
        return f"{column} >= :from_t AND {column} < :to_t AND (:yard IS NULL OR trains.yard = :yard)"

    @property
    def values(self) -> dict[str, Any]:
        return asdict(self)


def parse_period(from_: str | None, to: str | None, yard: str | None = None) -> Period:
    """A date alone is that whole day."""
    from_t = 0.0 if from_ is None else _moment(from_, 0)
    to_t = LATEST_UNIX_TIME if to is None else _moment(to, 1)
    if to_t <= from_t:
        raise InputError(f"--to {to}: that is not after --from {from_}")
    return Period(from_t, to_t, yard)


def _moment(text: str, days_on: int) -> float:
    if match := re.fullmatch(r"(\d{1,4})([hd])", text):
        return time.time() - int(match[1]) * _UNIT_S[match[2]]
    whole_day = re.fullmatch(r"[\d]+([./-])\d+\1\d+", text)
    t = parse_timestamp(f"{text} 12:00" if whole_day else text)
    if not is_unix_time(t):
        raise InputError(f"{text[:40]!r}: give a date, a date and time, or how long ago, such as 12h or 7d")
    if whole_day:
        return datetime.combine(date.fromtimestamp(t) + timedelta(days_on), datetime.min.time()).timestamp()
    return t
