"""Yards that lack signals, and say so."""

import random

import pytest

from hump_advisor.advisor import Advisor
from hump_advisor.cli.check.files import check_file
from hump_advisor.studies.closed_loop import run_closed_loop
from hump_config.starter.yard import Figures, starter_yard
from hump_config.yard_writer import yard_to_toml
from hump_hwio.events import CommandEvent
from hump_hwio.sim.hump import SimulatedHump
from hump_hwio.sim.scenario import load_scenario
from tests.support.lacks import OPTIONAL, lacking
from tests.support.restarts import Restarted

SHORT = {"traffic": {"wagons": 7, "max_cut_wagons": 2, "free_m": [40, 80], "head_m": -40}}


def start(yard, seed=0, changes=None, *, told=None):
    """`told` is the yard as the advisor is given it."""
    hump = SimulatedHump(yard, load_scenario("fair").with_changes(SHORT | (changes or {})), seed)
    return Restarted(hump, Advisor(told or hump.layout.yard))


def alerts(run):
    return {alert["code"]: alert for alert in run.advice["alerts"]}


def stated(track, tail_m):
    return CommandEvent(t=0.0, action="set_fill", track=track, occupied_from_m=tail_m)


def all_released(run):
    return run.advice is not None and not run.true("waiting")


@pytest.mark.parametrize("seed", range(4))
def test_a_random_yard_with_random_lacks_passes_check_and_humps_a_train(seed, tmp_path):
    chance = random.Random(seed)
    tracks = chance.randint(4, 24)
    positions = frozenset(chance.choice([(1, 2, 3), (2, 3), (1, 3)]))
    lacks = chance.sample([*OPTIONAL, "weigher", "park radars"], chance.randint(2, 7))
    yard = lacking(starter_yard(Figures("random", tracks, -(-tracks // 8), positions)), *lacks)
    (path := tmp_path / "yard.toml").write_text(yard_to_toml(yard))

    checked = check_file(str(path), None, None, None)
    run = start(checked.layout.yard, seed).run()

    assert sum(line.startswith("no ") for line in checked.lines) == len({*lacks} - {"park radars"})
    assert run.hump.done and not run.hump.score.faults and not run.codes, lacks
    assert {cut.outcome for cut in run.hump.score.cuts} <= {"coupled", "short"}


def test_people_hump_a_train_on_the_older_yard():
    score = run_closed_loop(load_scenario("person").with_changes(SHORT), yard="older-22", trains=1)

    assert not score.faults and {cut.outcome for cut in score.cuts} <= {"coupled", "short"}


@pytest.mark.parametrize("missing", ["pusher", "track", "switch", "retarder"])
def test_a_signal_that_is_not_declared_absent_and_does_not_come_stops_the_hump(missing):
    declared = [signal for signal in OPTIONAL if signal != missing]
    run = start(lacking("reference-32", *OPTIONAL), told=lacking("reference-32", *declared)).run(for_s=8)

    assert run.hump.truth.pusher_speed_mps == run.advice["humping"]["speed_mps"] == 0
    assert ("pusher_silent" if missing == "pusher" else "signal_missing") in alerts(run)


def test_a_retarder_that_is_not_among_the_unreported_is_still_missed():
    told = lacking("reference-32", unreported_retarders=["R3-1"])
    run = start(lacking("reference-32", unreported_retarders=["R3-1", "R3-2"]), told=told).run(for_s=4)

    assert alerts(run)["device_missing"]["values"] == {"devices": "R3-2"}


def test_humping_waits_until_the_fill_of_the_trains_tracks_is_stated():
    run = start(lacking("reference-32", "track", "weather"))
    held_back = run.hump.operator_commands()
    run.run(for_s=4)
    tracks = {cut.track for cut in run.train.cuts}

    assert run.advice["humping"]["speed_mps"] == 0
    assert set(alerts(run)["fill_not_stated"]["values"]["tracks"].split(", ")) == tracks
    assert "weather_not_stated" in alerts(run)

    run.step(*(command for command in held_back if command.track in (None, *tracks)))
    run.run(for_s=2)

    assert run.advice["humping"]["speed_mps"] > 0
    assert not alerts(run).keys() & {"fill_not_stated", "weather_not_stated"}


def test_a_count_that_has_grown_too_wide_asks_for_the_fill():
    run = start(lacking("reference-32", "track")).run(for_s=1)
    track = run.train.cuts[0].track
    run.advisor.tracker.fill.count_from(track, (500.0, 700.0))

    assert alerts(run.run(for_s=1))["fill_uncertain"]["values"] == {"tracks": track}
    run.step(stated(track, 600.0))
    assert "fill_uncertain" not in alerts(run.run(for_s=1))


def test_the_count_follows_the_wagons_through_a_restart_in_mid_train():
    run = start(lacking("reference-32", *OPTIONAL, "weigher"), 1, {"weather": {"temperature_c": -7}})
    run.run(lambda run: len(run.true("rolling")) == 2).restart(1.0).run(for_s=400)
    tracks = run.advisor.health()["tracks"]

    assert run.hump.done and not run.hump.score.faults and run.codes <= {"restarted", "field_silent"}
    assert run.advisor.health()["weather"]["temperature_c"] == -7
    tails_m = {cut.track: cut.position_m - cut.length_m for cut in run.hump.truth.cuts()}
    assert {track: tracks[track]["occupied_from_m"] for track in tails_m} == pytest.approx(tails_m, abs=35)


def test_a_count_is_void_where_a_cut_came_to_rest_during_a_long_outage():
    run = start(lacking("reference-32", "track")).run(lambda run: run.true("rolling"))
    run.run(for_s=1).restart(40.0)
    tracks, first = run.advisor.tracker.tracks, run.train.cuts[0].track
    unused = next(track for track in tracks if all(cut.track != track for cut in run.train.cuts))

    assert (tracks[first].counted, tracks[unused].counted) == (False, True)


def test_a_stated_fill_lifts_the_alert_about_a_wrong_reading():
    run = start(lacking("reference-32")).run(for_s=1)
    reading = next(event for event in run.hump.snapshot() if event.type == "track")
    run.step(reading.model_copy(update={"occupied_from_m": 5.0}))
    assert alerts(run).keys() & {"track_signal_wrong", "track_signals_wrong"}

    run.step(stated(reading.id, 600.0))

    assert not alerts(run).keys() & {"track_signal_wrong", "track_signals_wrong"}
    assert run.advisor.health()["tracks"][reading.id]["occupied_from_m"] == 600


def test_braking_that_was_not_advised_is_not_read_as_a_dragging_brake():
    run = start(lacking("reference-32", "retarder"))
    retarders = run.hump.field.retarders
    follow = retarders.follow
    retarders.follow = lambda stages: follow({"R1-1a": 1, "R1-1b": 1})
    run.run(lambda run: run.advice and "braking_unadvised" in alerts(run), for_s=90)

    assert "braking_unadvised" in alerts(run)
    assert not run.run(for_s=5).codes & {"cut_dragging", "radar_unreliable"}


def test_the_cuts_show_a_head_wind_that_was_stated_as_calm():
    traffic = {"wagons": 10, "max_cut_wagons": 1, "empty_share": 1.0, "part_loaded_share": 0.0, "head_m": -40}
    changes = {"traffic": traffic, "weather": {"wind_mps": 4, "wind_off_head_deg": 0}}
    run = start(lacking("reference-32", "weather"), 0, changes).run(for_s=1)
    run.step(CommandEvent(t=0.0, action="set_weather", temperature_c=15, wind_mps=0, wind_from_deg=0))
    run.run(all_released).run(for_s=50)

    assert 1.5 < run.advisor.tracker.weather.head_and_side_wind_mps(0.0)[0] < 5.5


@pytest.mark.parametrize("share", [0.9, 1.1])
def test_releases_place_the_train_of_a_driver_who_is_off_his_order(share):
    traffic = {"wagons": 14, "max_cut_wagons": 2, "head_m": -40}
    run = start(lacking("reference-32", "pusher", "weigher"), 2, {"traffic": traffic})
    pusher = run.hump.run.pusher
    order = pusher.order
    pusher.order = lambda speed_mps, now: order(share * speed_mps, now)
    run.run(lambda run: len(run.true("waiting")) == 1)
    ((last, true),) = run.true("waiting").items()

    assert run.tracked("waiting")[last].position_m == pytest.approx(true.position_m, abs=2)
    assert not run.codes and not run.hump.score.faults
