"""Alerts that no scenario of a fault brings up, each from its cause and with its consequence."""

import math

import pytest

from hump_advisor.advisor import Advisor
from hump_advisor.control.controller import Controller
from hump_advisor.control.speed import SpeedControl
from hump_hwio import events as ev
from tests.support.plans import Standing, command, cuts_of, worn
from tests.support.scenarios import SEEDS, held, past, play, raised
from tests.support.tracking import relisted, session

each_seed = pytest.mark.parametrize("seed", SEEDS)
RESUME = command("resume")


def alert_in(advice, code):
    return next((alert for alert in advice["alerts"] if alert["code"] == code), None)


def stops(advice):
    return advice["mode"] == "stopped" and advice["humping"]["speed_mps"] == 0


def states(advice):
    return [cut["state"] for cut in advice["cuts"]]


def train(*cuts):
    return [{"track": track, "wagons": wagons} for track, wagons in cuts]


@each_seed
def test_a_train_that_runs_faster_than_advised_is_stopped_until_someone_resumes(seed):
    runaway = {"kind": "runaway", "cut": "1", "at_m": -30, "speed_mps": 3.5, "for_s": 10}
    played = play("runaway", seed, until=raised("pusher_too_fast", for_s=14), changes={"faults": [runaway]})

    assert all(stops(moment.advice) for moment in played.since(played.first("pusher_too_fast")))
    assert played.last.alert("pusher_too_fast")["latched"]


@each_seed
def test_a_stage_above_the_cap_of_an_empty_stops_the_hump(seed):
    changes = {
        "train": train(("3", "gondola:24"), ("20", "tank:82"), ("12", "tank:82")),
        "faults": [{"kind": "other_stage", "position": 1, "stage": 4}],
    }
    played = play("other-stage", seed, until=past("1", 100), changes=changes)
    first = played.first("stage_above_cap")
    alert = first.alert("stage_above_cap")

    assert (alert["values"]["cut"], alert["values"]["selected"]) == ("1", "4")
    assert first.advice["retarders"][alert["subject"]]["max_stage"] < 4
    assert stops(first.advice)


@each_seed
def test_a_cut_that_gains_on_a_dragging_one_stops_the_hump(seed):
    changes = {"train": train(("3", "gondola:88:14"), ("4", "tank:82"), ("20", "tank:82")), "faults": []}
    played = play("other-stage", seed, until=raised("separation_at_risk"), changes=changes)
    first = played.first("separation_at_risk", "2")

    assert first.alert("separation_at_risk")["values"]["leader"] == "1"
    assert stops(first.advice)
    assert not played.faults("catch_up", "side_contact")  # it is a forecast


@each_seed
def test_a_track_that_closes_before_a_rolling_cut_is_an_alarm_and_the_cut_is_still_braked(seed):
    closure = {"kind": "track_closed", "track": "20", "cut": "1", "at_m": 40}
    played = play("track-closed", seed, until=past("1", 200), changes={"faults": [closure]})
    first = played.first("rolling_to_closed_track", "1")
    orders = [order for moment in played.since(first) for order in moment.advice["retarders"].values()]

    assert first.t < played.hump.truth.fault_started_t + 1
    assert played.last.alert("rolling_to_closed_track")["values"] == {"track": "20"}
    assert any(order["cut"] == "1" and order["stage"] for order in orders)


@each_seed
@pytest.mark.parametrize(("true", "listed"), [("gondola", "long_flat"), ("long_flat", "gondola")])
def test_a_wagon_of_another_type_is_named_and_its_length_is_put_right(true, listed, seed):
    cuts = train(("3", "gondola:88"), ("20", f"{true}:70"), ("12", "tank:82 tank:82"), ("27", "hopper:86"))
    cuts[1]["listed"] = f"{listed}:70"
    played = play("list-wagon-extra", seed, until=past("3", 45), changes={"train": cuts})

    assert played.first("list_type_wrong", "2").true["2"].state == "waiting"
    assert played.last.cuts["2"]["length_m"] == pytest.approx(played.last.true["2"].length_m, abs=1)
    assert played.worst_error_m() < 2


@pytest.mark.parametrize(("power", "regime"), [(0.75, "slower"), (0.55, "clear_route"), (0.32, "skates")])
def test_wear_is_announced_by_its_regime_and_humping_goes_on(reference, power, regime):
    hump = Standing(reference, cuts_of("1:52", "2:52"))
    crew = [{"id": "K1", "tracks": ["1", "2"]}] * (regime == "skates")
    fills = [
        ev.TrackEvent(t=0, id=t, occupied_from_m=reference.routes[t].track.fill_from_m + 60) for t in "12"
    ]
    hump.send(*fills, *worn(reference, power), command("set_crew", skatemen=crew))
    advice = hump.settle()

    assert alert_in(advice, f"regime_{regime}")
    assert advice["cuts"][1]["regime"] == regime
    assert advice["humping"]["speed_mps"] > 0


def test_a_cut_that_a_gale_would_stop_is_held_until_the_wind_drops(reference):
    hump = Standing(reference, cuts_of("3:40"))
    gale = ev.WeatherEvent(t=0, temperature_c=-30, wind_mps=30, wind_from_deg=reference.yard.azimuth_deg)
    hump.send(gale)
    advice = hump.settle()

    assert alert_in(advice, "would_stall")["subject"] == "1"
    assert states(advice) == ["held"]

    advice = [(hump.send(gale.model_copy(update={"wind_mps": 0})), hump.settle()) for _ in range(20)][-1][1]
    assert not alert_in(advice, "would_stall")
    assert states(advice) == ["waiting"]


def test_a_cut_that_the_retarders_cannot_hold_is_held_until_they_are_repaired(reference):
    hump = Standing(reference, cuts_of("1:88"))
    hump.send(*worn(reference, 0.1))
    advice = hump.settle()

    assert alert_in(advice, "cannot_brake")["subject"] == "1"
    assert states(advice) == ["held"]

    hump.send(*worn(reference, 1.0))
    advice = hump.settle()
    assert not alert_in(advice, "cannot_brake")
    assert states(advice) == ["waiting"]


def test_wagons_that_creep_towards_the_hump_hold_the_cuts_for_their_track(reference):
    hump = Standing(reference, cuts_of("2:80", "1:80"))
    tail_m = reference.routes["1"].track.fill_from_m + 200
    for crept_m in (5, 10, 15):
        hump.settle()
        hump.send(ev.TrackEvent(t=0, id="1", occupied_from_m=tail_m - crept_m))
    advice = hump.settle()

    assert alert_in(advice, "wagons_rolling_back")["subject"] == "1"
    assert states(advice) == ["waiting", "held"]


def test_a_shunting_move_between_trains_holds_the_routes_over_it_and_latches_nothing(reference):
    hump = Standing(reference)
    hump.settle()
    hump.send(ev.CircuitEvent(t=0, id="C-S2-1", occupied=True))
    advice = [hump.settle() for _ in range(2)][-1]
    assert [(alert["code"], alert["subject"]) for alert in advice["alerts"]] == [("yard_occupied", "C-S2-1")]
    assert advice["mode"] == "degraded"

    hump.send(ev.CircuitEvent(t=0, id="C-S2-1", occupied=False))
    assert [hump.settle() for _ in range(8)][-1]["alerts"] == []


def test_a_start_while_a_vehicle_is_on_the_descent_stops_until_it_is_quiet(reference):
    hump = Standing(reference, cuts_of("1:80"))
    hump.send(ev.CircuitEvent(t=0, id="C-S2-1", occupied=True))
    hump.settle()
    hump.send(ev.CircuitEvent(t=0, id="C-S2-1", occupied=False))
    advice = hump.send(RESUME)

    assert alert_in(advice, "yard_unknown")
    assert stops(advice)

    advice = [hump.settle() for _ in range(8)][-1]
    assert not alert_in(advice, "yard_unknown")
    assert advice["humping"]["speed_mps"] > 0


def advised(layout, events):
    """The advisor after these events, and the advice of each tick."""
    advisor, batch, advice = Advisor(layout.yard), [], []
    for event in events:
        batch.append(event)
        if event.type == "tick":
            advice.append(advisor.step(event.t, batch))
            batch = []
    return advisor, advice


def test_a_silent_weigher_is_named_and_humping_goes_on_by_the_list(reference):
    advisor, advice = advised(reference, [event for event in session(60) if event.type != "weigher"])

    assert [alert_in(advice[-1], "weigher_silent")["subject"]] == advisor.health()["suspect_sensors"]
    assert advice[-1]["mode"] == "degraded"
    assert advice[-1]["humping"]["speed_mps"] > 0


def test_speeds_at_full_scale_are_not_believed_and_stop_the_hump(reference):
    def at_full_scale(event):
        wild = event.t >= 68 and event.type in ("pusher", "radar")
        return event.model_copy(update={"speed_mps": 30.0}) if wild else event

    _, advice = advised(reference, map(at_full_scale, session(100)))
    assert alert_in(advice[-1], "pusher_unreliable") and stops(advice[-1])
    assert max(cut["speed_mps"] for each in advice for cut in each["cuts"]) < 9


def test_a_cut_whose_filter_makes_no_sense_is_given_up_and_stops_the_hump():
    def spoil(hump, advisor, advice):
        if advice["seq"] == 1100:
            advisor.tracker.cuts[0].mean[1] = 1e3

    played = play("other-stage", 0, until=raised("cut_lost", for_s=12), changes={"faults": []}, on_step=spoil)
    first = played.first("cut_lost", "1")

    assert "1" not in first.cuts and stops(first.advice)
    assert played.last.alert("cut_lost")["latched"]


def test_a_pusher_that_falls_silent_stops_the_hump_until_it_reports_again(reference):
    events = [event for event in session(24) if not (event.type == "pusher" and 18 < event.t < 23)]
    _, advice = advised(reference, events)
    silent = [each for each in advice if alert_in(each, "pusher_silent")]

    assert 18 < silent[0]["t"] < 21 and silent[-1]["t"] < 23.5
    assert all(map(stops, silent))


def test_a_list_that_fits_no_wagon_stops_the_hump(reference):
    def falsify(cuts):
        for wagon in (wagon for cut in cuts[:3] for wagon in cut["wagons"]):
            wagon["mass_t"] = 48

    _, advice = advised(reference, relisted(session(65), falsify))
    unusable = [each for each in advice if alert_in(each, "list_unusable")]

    assert unusable[-1] is advice[-1]
    assert all(map(stops, unusable))


@each_seed
def test_a_cut_for_a_full_track_is_held_and_offered_another(seed):
    cuts = [{"track": "4", "wagons": " ".join(["gondola:80"] * 6), "free_m": -80}]
    played = play("track-closed", seed, until=held("1"), changes={"train": cuts, "faults": []})

    assert played.last.alert("track_full", "1")["values"]["other"] in ("3", "5")
    assert held("1")(played.last)


@pytest.mark.parametrize(("planned_mps", "code"), [(9.0, "guard_pushing"), (math.nan, "guard_not_finite")])
def test_a_wild_speed_from_the_planner_is_withheld_and_announced(reference, monkeypatch, planned_mps, code):
    hump = Standing(reference, cuts_of("1:80"))
    hump.settle()
    monkeypatch.setattr(SpeedControl, "order", lambda *_: (planned_mps, None))
    advice = [hump.send() for _ in range(3)][-1]

    assert alert_in(advice, code)
    assert advice["humping"]["speed_mps"] == (
        0 if code == "guard_not_finite" else reference.yard.humping.max_speed_mps
    )


def test_a_stage_from_the_planner_that_would_lift_an_empty_is_lowered_and_announced(reference, monkeypatch):
    hump, planned = Standing(reference, cuts_of("1:24")), Controller.step
    hump.settle()

    def at_stage_4(*arguments):
        orders = planned(*arguments)
        raised = {
            key: [part | {"stage": 4, "max_stage": 4} for part in parts]
            for key, parts in orders.braking.items()
        }
        return orders._replace(braking=raised)

    monkeypatch.setattr(Controller, "step", at_stage_4)
    advice = [hump.send() for _ in range(3)][-1]

    assert alert_in(advice, "guard_stage")["subject"] == "1"
    assert advice["cuts"][0]["braking"][0]["stage"] < 4
