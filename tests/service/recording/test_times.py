import time

import pytest

from hump_advisor.recording.times import clock_text, parse_moment, parse_timestamp
from hump_config.errors import InputError

LATE_EVENING = 1797889800.0  # 2026-12-21 23:50 at UTC+2


@pytest.fixture(autouse=True)
def two_hours_east(monkeypatch):
    monkeypatch.setenv("TZ", "EET-2")
    time.tzset()
    yield
    monkeypatch.undo()
    time.tzset()


@pytest.mark.parametrize(
    "text",
    ["1797889800,25", "2026-12-21T21:50:00.25Z", "2026-12-21 23:50:00.250", "21.12.2026 23:50:00,25"],
)
def test_timestamps(text):
    assert parse_timestamp(text) == LATE_EVENING + 0.25


@pytest.mark.parametrize(
    ("text", "after_s"), [("90", 90), ("23:55", 300), ("0:05:30", 930), ("2026-12-22T00:00", 600)]
)
def test_moments_in_a_file_that_runs_past_midnight(text, after_s):
    assert parse_moment(text, LATE_EVENING) == LATE_EVENING + after_s


@pytest.mark.parametrize("text", ["soon", "nan", "inf", "25:00", "31.02.2026 10:00", ""])
def test_what_is_no_time_is_bad_input(text):
    with pytest.raises(InputError):
        parse_moment(text, LATE_EVENING)


def test_a_file_without_a_date_has_only_seconds():
    assert (clock_text(LATE_EVENING + 59.96, 0), clock_text(112.34, 100)) == ("23:51:00.0", "12.3 s")
    with pytest.raises(InputError, match="no time of day"):
        parse_moment("10:00", 0.0)
