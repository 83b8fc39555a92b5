"""The tracker on the start of the sample session, disturbed in ways that a field link may disturb it."""

import json
from itertools import groupby

import pytest

from hump_advisor.tracking.tracker import Tracker
from hump_config.errors import InputError
from hump_config.settings.advisor import AdvisorSettings
from hump_config.trains import Cut, Wagon
from hump_hwio import events as ev
from tests.support.tracking import follow, inserted, relisted, session

UNTIL_S = 100


def without(events, unwanted):
    return [event for event in events if not unwanted(event)]


def codes(tracker):
    return {finding.code for finding in tracker.findings()}


def test_repeated_events_change_nothing(reference):
    events = session(UNTIL_S)
    twice = [copy for event in events for copy in [event] * (1 if event.type == "tick" else 2)]

    assert follow(reference, twice).errors == follow(reference, events).errors


def test_events_that_come_a_fifth_of_a_second_late_are_taken_at_their_own_time(reference):
    def arrival_t(event):
        return event.t + (0.2 if event.type in ("circuit", "radar", "weigher") and event.t > 0 else 0)

    followed = follow(reference, sorted(session(UNTIL_S), key=arrival_t))

    assert followed.share_within() == 1
    assert not followed.found


def test_circuits_alone_are_enough_to_follow_the_cuts(reference):
    followed = follow(reference, without(session(UNTIL_S), lambda event: event.type == "radar"))

    assert followed.share_within(mps=0.5) == 1
    assert followed.codes == {"radar_silent", "radars_unreliable"}


def test_radar_spikes_move_no_cut_even_as_a_first_sample(reference):
    heard_t = {}

    def spiked(event):
        if event.type != "radar":
            return event
        first, heard_t[event.id] = event.t > heard_t.get(event.id, -9) + 2, event.t
        return event.model_copy(update={"speed_mps": event.speed_mps * 0.88}) if first else event

    followed = follow(reference, [spiked(event) for event in session(UNTIL_S)])

    assert followed.share_within() == 1
    assert not followed.found


def test_a_head_that_the_list_gives_5_m_wrong_is_mended_before_the_crest(reference):
    events = [
        event.model_copy(update={"head_m": event.head_m + 5}) if event.type == "train" else event
        for event in session(UNTIL_S)
    ]
    followed = follow(reference, events)

    assert max(abs(error_m) for _, error_m, _ in followed.errors["1"]) < 1
    assert not followed.found


def test_wrong_masses_are_not_taken_for_a_shifted_list(reference):
    def shift_masses(cuts):
        first, second = cuts[0]["wagons"][0], cuts[1]["wagons"][0]
        first["mass_t"], second["mass_t"] = second["mass_t"], first["mass_t"]

    followed = follow(reference, relisted(session(UNTIL_S), shift_masses))

    assert followed.codes == {"mass_mismatch"}
    assert followed.share_within() == 1


def test_under_an_unusable_list_any_waiting_wagon_may_be_empty_until_the_list_is_loaded_again(reference):
    def falsify(cuts):
        for wagon in (wagon for cut in cuts[:3] for wagon in cut["wagons"]):
            wagon["mass_t"] = 48

    events = relisted(session(65), falsify)
    followed = follow(reference, events)
    tracker, train = followed.tracker, next(event for event in events if event.type == "train")

    assert "list_unusable" in followed.codes
    assert tracker.cuts[-1].makeup.light_mass_t.max() < 27
    tracker.correct_train(train.id, train.cuts, None)
    assert tracker.cuts[-1].makeup.light_mass_t.max() > 50


def test_a_circuit_under_a_standing_train_does_not_move_it(reference):
    cut = Cut(id="1", track="1", wagons=(Wagon(type="gondola", mass_t=80),))
    events = [
        ev.CircuitEvent(t=0, id="C-crest", occupied=False),
        ev.TrainEvent(t=0, id="A", head_m=-1, cuts=(cut,)),
        ev.TickEvent(t=0),
        ev.CircuitEvent(t=0.1, id="C-crest", occupied=True),
        ev.TickEvent(t=0.1),
    ]

    assert follow(reference, events).tracker.cuts[0].position_m == pytest.approx(-1)


def test_a_cut_that_the_train_stopped_under_is_taken_back_and_found_when_it_creeps_off(reference):
    cut = Cut(id="1", track="1", wagons=(Wagon(type="gondola", mass_t=80),))
    events = [
        ev.CircuitEvent(t=0, id="C-S1-1", occupied=False),
        ev.TrainEvent(t=0, id="A", head_m=0, cuts=(cut,)),
    ]
    for t in (k / 5 for k in range(300)):
        events += [ev.PusherEvent(t=t, speed_mps=1.0 if t < 6.2 else 0.0), ev.TickEvent(t=t)]
    phases = []
    followed = follow(reference, events, on_tick=lambda t, tracker: phases.append(tracker.cuts[0].phase))
    tracker = followed.tracker

    assert [phase for phase, _ in groupby(phases)] == ["waiting", "rolling", "waiting"]
    assert not followed.found
    tracker.apply(ev.CircuitEvent(t=60, id="C-S1-1", occupied=True))
    tracker.advance(60)
    assert (tracker.cuts[0].position_m, tracker.cuts[0].speed_mps) == pytest.approx((28, 3.8), abs=0.7)


def test_a_fill_reading_that_stays_put_stops_the_cut_that_should_have_moved_it(reference):
    events = session(260)
    track = next(event for event in events if event.type == "train").cuts[0].track
    floor_m = reference.routes[track].track.fill_from_m
    entered_t = next(
        e.t for e in events if e.type == "track" and (e.id, e.occupied_from_m) == (track, floor_m)
    )
    stuck = without(events, lambda e: e.type == "track" and e.id == track and e.t > entered_t)

    assert follow(reference, stuck).tracker.state().standing_tails_m[track].mean == pytest.approx(
        floor_m + 5, abs=8
    )


def test_a_removed_cut_is_forgotten_and_the_next_stays_where_it_stood(reference):
    plain = follow(reference, session(11)).tracker
    tracker = follow(reference, inserted(session(11), ev.CutEvent(t=10, id="1", state="removed"))).tracker

    assert (tracker.cuts[0].id, tracker.cuts[0].position_m) == ("2", plain.cuts[1].position_m)
    assert not tracker.remove_cut("1")


def test_a_radar_that_was_found_dead_is_not_trusted_after_a_restart_until_it_speaks(reference):
    events = without(session(UNTIL_S), lambda event: event.type == "radar")
    before = follow(reference, events).tracker
    after = Tracker(reference, AdvisorSettings(), json.loads(json.dumps(before.export_state())))

    assert after.suspect_sensors == before.suspect_sensors != set()
    for radar in before.suspect_sensors:
        after.apply(ev.RadarEvent(t=0, id=radar, speed_mps=4))
    after.advance(0)
    assert not after.suspect_sensors
    assert not codes(after)


def test_restarts_neither_add_doubt_nor_forget_a_weak_retarder(reference):
    state = {"retarders": {"R2-1a": {"bite": {"mean": 0.5, "sd": 0.02}}}}
    unlearned = Tracker(reference, AdvisorSettings()).retarder_bite("R3-1")
    for _ in range(30):
        tracker = Tracker(reference, AdvisorSettings(), state)
        state = tracker.export_state()

    assert tracker.retarder_bite("R2-1a") == pytest.approx((0.5, 0.02), abs=1e-3)
    assert tracker.retarder_bite("R3-1") == pytest.approx(unlearned, abs=1e-3)
    assert codes(tracker) == {"retarder_weak"}


def test_a_damaged_state_is_refused_with_its_place(reference):
    with pytest.raises(InputError, match=r"turn_factor\.sd"):
        Tracker(reference, AdvisorSettings(), {"turn_factor": {"mean": 1, "sd": -1}})
