import numpy as np
import pytest

from hump_advisor.recording.history import FieldHistory, Series, force_share
from hump_hwio.events import RetarderEvent, WeatherEvent


def stages(*changes):
    series = Series()
    for t, stage in changes:
        series.add(t, stage)
    return series


def test_force_follows_the_dead_time_and_the_ramps(reference):
    kz5 = reference.yard.retarder_types["KZ-5"]  # dead 0.2 s, applies in 0.8 s, releases in 0.7 s
    commands = stages((10, 4), (20, 2))
    t = np.array([9, 10.2, 10.5, 10.8, 20.2, 20.45, 20.7])
    assert force_share(commands, kz5, t) == pytest.approx([0, 0, 0.5, 1, 1, 0.75, 0.5])
    assert force_share(commands, kz5, np.array([10.4, 11.0, 11.6]), 2.0) == pytest.approx([0, 0.5, 1])


def test_a_command_during_a_ramp_starts_from_where_the_force_is(reference):
    kz5 = reference.yard.retarder_types["KZ-5"]
    shares = force_share(stages((10, 4), (10.3, 0)), kz5, np.array([10.5, 10.75, 11.0]))
    assert shares == pytest.approx([0.5, 0.25, 0])


def test_late_events_take_their_place_and_a_retarder_out_of_use_brakes_nothing():
    history = FieldHistory()
    history.note(RetarderEvent(t=t, id="R", stage=s, available=s != 4) for t, s in ((1, 2), (5, 4), (3, 1)))
    assert history.stage["R"].spans(0, 6) == [(0, 1, 0), (1, 3, 2), (3, 5, 1), (5, 6, 0)]


def test_winds_about_north_average_to_north():
    history = FieldHistory()
    assert history.weather(0, 10) is None
    history.note(
        WeatherEvent(t=t, temperature_c=t, wind_mps=5, wind_from_deg=d) for t, d in ((1, 352), (3, 12))
    )
    weather = history.weather(0, 10)
    assert (weather.temperature_c, weather.wind_from_deg) == pytest.approx((2, 2))
