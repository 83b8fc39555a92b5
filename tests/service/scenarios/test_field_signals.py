"""Fill readings, switch positions, retarder stages and weather that are missing or wrong."""

import pytest

from hump_advisor.forecast.stability import caps_weather
from hump_advisor.tracking.sensors.wind import WindMast
from hump_config.settings.tracking import TrackingSettings
from hump_hwio.events import CommandEvent, WeatherEvent
from hump_hwio.sim.score import DAMAGING_COUPLING_MPS
from tests.support.scenarios import past, play, raised

TRAIN = [{"track": track, "wagons": "gondola:85"} for track in ("3", "12", "22")]


def spoiled(stream, mode, until, amount=0.0, devices=(), cut=None):
    fault = {"kind": "signal", "stream": stream, "mode": mode, "amount": amount, "devices": devices}
    return play("other-stage", 0, until=until, changes={"train": TRAIN, "faults": [fault | {"cut": cut}]})


def alerts_after(played, **command):
    now = played.last.t
    advice = played.advisor.step(now, [CommandEvent(t=now, id="1", **command)])
    return {alert["code"] for alert in advice["alerts"]}


def test_fills_that_all_jump_to_empty_are_not_aimed_at_and_stop_the_hump_until_repaired():
    played = spoiled("track", "zero", past("1", 1e3), cut="2")

    assert played.first("track_signals_wrong").true["1"].position_m < 380
    assert played.warnings == {"track_signals_wrong"}
    assert max(cut.coupling_speed_mps for cut in played.hump.score.cuts) < DAMAGING_COUPLING_MPS
    assert "track_signals_wrong" in alerts_after(played, action="resume")
    assert "track_signals_wrong" not in alerts_after(played, action="signal_repaired", signal="track")


def test_one_dead_fill_holds_only_its_track_once_another_has_followed_a_cut():
    played = spoiled("track", "silent", raised("track_signal_wrong"), devices=["3"], cut="1")

    assert played.last.alert("track_signal_wrong", "3")
    assert not played.last.alert("track_signals_wrong")
    assert played.advisor.tracker.unknown["track"] == {"3"}


def test_a_switch_report_loses_to_the_next_two_circuits():
    played = spoiled("switch", "zero", past("2", 200), devices=["S2-1"])

    assert (
        played.first("switch_signal_wrong", "S2-1").true["2"].position_m < 160
    )  # the second begins at 151 m
    assert played.last.cuts["2"]["track"] == "12"
    assert not played.last.alert("cut_misrouted")
    assert not played.faults()


def test_dead_switch_reports_are_one_alert_and_every_cut_keeps_its_route():
    played = spoiled("switch", "zero", past("3", 300))

    assert played.last.alert("switch_signals_wrong")
    assert not played.last.alert("switch_signal_wrong")
    assert [played.last.cuts[name]["track"] for name in "123"] == ["3", "12", "22"]
    assert played.worst_error_m() < 2


@pytest.mark.parametrize(
    ("mode", "amount", "devices", "code"),
    [("zero", 0, ["R2-1a", "R2-1b"], "retarder_signal_wrong"), ("offset", 1, [], "retarder_signals_wrong")],
)
def test_a_wrong_stage_report_is_blamed_on_the_signal_and_teaches_nothing_false(mode, amount, devices, code):
    played = spoiled("retarder", mode, past("1", 345), amount, devices, cut="1")
    tracker, truth = played.advisor.tracker, played.hump.truth

    assert played.last.alert(code)
    assert played.warnings <= {"retarder_signal_wrong", code, "stage_differs"}
    assert played.worst_error_m() < 2
    for name in tracker.retarders:
        assert tracker.retarder_bite(name).mean == pytest.approx(truth.retarder_bite(name), abs=0.2)


def test_weather_that_never_came_or_has_died_is_a_wind_from_the_side_and_not_a_calm():
    never, died = WindMast(30.0, TrackingSettings()), WindMast(30.0, TrackingSettings())
    for t in range(60):
        died.apply(WeatherEvent(t=t, temperature_c=15, wind_mps=0, wind_from_deg=0))
        died.advance(t)
        never.advance(t)
    calm = caps_weather(died.weather, died.gust_sd_mps)
    died.advance(900)

    for wind in (never, died):
        assumed = caps_weather(wind.weather, wind.gust_sd_mps)
        assert assumed.wind_mps > calm.wind_mps
        assert assumed.wind_from_deg == 120
    died.apply(WeatherEvent(t=901, temperature_c=15, wind_mps=0, wind_from_deg=0))
    assert died.gust_sd_mps < 0.5
