"""Times as people write and read them. A recording's clock is Unix time when live, else any seconds."""

import math
import re
from datetime import datetime, time, timedelta

from hump_config.errors import InputError

EARLIEST_UNIX_TIME = 1e9
LATEST_UNIX_TIME = 1e10
_YEAR_LAST = re.compile(r"(\d{1,2})([./-])(\d{1,2})\2(\d{4})[ T]+(.+)")
_YEAR_FIRST = re.compile(r"(\d{4})([./-])(\d{1,2})\2(\d{1,2})[ T]+(.+)")


def is_unix_time(t: float) -> bool:
    return EARLIEST_UNIX_TIME <= t < LATEST_UNIX_TIME


def parse_timestamp(text: str) -> float:
    """Seconds, ISO 8601, or `21.12.2026 06:05:00,250`; local time unless an offset is given."""
    text = text.strip().replace(",", ".")
    try:
        seconds = float(text)
    except ValueError:
        iso_text = _with_iso_date(text)
        try:
            return datetime.fromisoformat(re.sub(r" (\d:)", r" 0\1", iso_text)).timestamp()
        except (ValueError, OverflowError, OSError):
            seconds = math.nan
    if not math.isfinite(seconds):
        raise InputError(f"{text[:40]!r} is neither seconds nor a date with a time, like 2026-12-21 06:05:00")
    return seconds


def _with_iso_date(text: str) -> str:
    if match := _YEAR_FIRST.fullmatch(text):
        year, _, month, day, clock = match.groups()
    elif match := _YEAR_LAST.fullmatch(text):
        day, mark, month, year, clock = match.groups()
        if mark != "." and int(month) > 12:
            day, month = month, day
        elif mark != "." and int(day) <= 12 and int(day) != int(month):
            raise InputError(f"{text[:40]!r} may be day or month first: write the year first")
    else:
        return text
    return f"{year}-{month:0>2}-{day:0>2} {clock}"


def parse_moment(text: str, first_t: float) -> float:
    """A moment in a file that begins at `first_t`: seconds from there, a time of day, or a timestamp."""
    if not re.fullmatch(r"\d{1,2}:\d\d(:\d\d(\.\d+)?)?", text):
        t = parse_timestamp(text)
        return t if t >= EARLIEST_UNIX_TIME else first_t + t
    if not is_unix_time(first_t):
        raise InputError(f"{text!r}: this file has no time of day; give seconds from its start")
    try:
        clock = time.fromisoformat(text if text[2] == ":" else f"0{text}")
    except ValueError as error:
        raise InputError(f"{text!r}: {error}") from None
    first = datetime.fromtimestamp(first_t)
    moment = datetime.combine(first.date(), clock)
    if first - moment > timedelta(hours=12):  # the file runs past midnight
        moment += timedelta(days=1)
    return moment.timestamp()


def clock_text(t: float, first_t: float) -> str:
    """The local time of day, or seconds from the start where the file has none."""
    if is_unix_time(t):
        return datetime.fromtimestamp(round(t, 1)).strftime("%H:%M:%S.%f")[:-5]
    return f"{t - first_t:.1f} s"


def date_text(t: float) -> str:
    return datetime.fromtimestamp(t).astimezone().isoformat(" ", "seconds") if is_unix_time(t) else ""
