"""The list against the train: a wrong head, a faulty weigher, wrong lengths. The operator resumes blindly."""

import pytest

from hump_hwio import events as ev
from tests.support.plans import Standing, cuts_of
from tests.support.scenarios import held, past, play, raised
from tests.support.tracking import DATA

CUTS = (("3", "gondola:88"), ("20", "gondola:24"), ("12", "tank:82 tank:82"), ("27", "hopper:86 gondola:25"))


def signal(stream, mode, amount=0.0, **when):
    return {"kind": "signal", "stream": stream, "mode": mode, "amount": amount, **when}


def played_with(*faults, until, head_m=-90, cuts=CUTS, no_hump=False, on_step=None, **changes):
    train = [{"track": track, "wagons": wagons} for track, wagons in cuts]
    train[0]["no_hump"] = no_hump
    changes |= {"train": train, "faults": list(faults), "traffic": {"head_m": head_m}}
    changes["staff"] = {"resumes_blindly": True}
    return play("other-stage", 0, until=until, changes=changes, on_step=on_step)


def error_m(moment, cut_id="1"):
    return abs(moment.cuts[cut_id]["position_m"] - moment.true[cut_id].position_m)


@pytest.mark.parametrize(
    ("mode", "amount", "head_m", "without_weighers"),
    [
        ("offset", 30, -75, False),
        ("offset", -30, -45, False),
        ("offset", -15, -50, False),
        ("offset", 30, -45, True),
        ("zero", 0, -30, True),
        ("scaled", -1, -75, False),
    ],
)
def test_a_wrong_head_is_found_before_the_crest(mode, amount, head_m, without_weighers):
    fault = signal("train", mode, amount)
    played = played_with(fault, until=past("1", 30), head_m=head_m, without_weighers=without_weighers)
    before = [moment for moment in played.moments if moment.true["1"].position_m < 0]

    assert all(moment.cuts["1"]["state"] == "waiting" for moment in before)
    assert error_m(before[-1]) < 1
    assert played.warnings == {"head_misplaced"}


@pytest.mark.parametrize("amount", [-30, 30])
def test_a_first_cut_that_must_not_roll_stands_short_of_the_crest(amount):
    fault = signal("train", "offset", amount)
    played = played_with(fault, until=held("1"), no_hump=True, without_weighers=True)

    assert held("1")(played.last) and played.last.true["1"].position_m < 0


def test_a_train_on_the_crest_circuit_with_a_hint_far_from_it_is_not_pushed():
    played = played_with(signal("train", "offset", -30), until=lambda moment: moment.t > 20, head_m=-5)

    assert played.last.alert("position_unknown")
    assert played.last.true["1"].position_m == pytest.approx(-5, abs=0.2)


def test_a_train_that_the_crest_circuit_does_not_show_is_stopped():
    fault = signal("circuit", "zero", devices=["C-crest"])
    played = played_with(fault, until=raised("train_overdue"), head_m=-75)

    assert played.last.true["1"].position_m < 0 and played.last.advice["mode"] == "stopped"


def test_without_a_weigher_the_next_circuit_shows_up_a_blind_crest_circuit():
    fault = signal("circuit", "zero", devices=["C-crest"])
    played = played_with(fault, until=past("1", 50), head_m=-30, without_weighers=True)

    assert error_m(played.last) < 2


@pytest.mark.parametrize(
    ("mode", "amount", "code"),
    [
        ("scaled", 1.3, "weigher_unreliable"),
        ("scaled", 0.5, "weigher_unreliable"),
        ("offset", 5, "weigher_unreliable"),
        ("stuck", 0, "weigher_unreliable"),
        ("zero", 0, "weigher_unreliable"),
        ("silent", 0, "weigher_silent"),
    ],
)
def test_a_faulty_weigher_is_named_and_makes_no_empty_heavy_and_no_load_light(mode, amount, code):
    masses_t = []

    def note(hump, advisor, advice):
        load, empty = advisor.tracker.cuts[:2]
        masses_t.append((empty.makeup.light_mass_t[0], load.body.mass_t))

    played = played_with(signal("weigher", mode, amount), until=past("2", 15), head_m=-75, on_step=note)

    assert played.warnings == {code}
    assert played.advisor.tracker.unknown["weigher"] == {"W1"}
    assert max(light_t for light_t, _ in masses_t) < 26 and min(heavy_t for _, heavy_t in masses_t) > 80
    played.advisor.tracker.repaired("weigher")
    assert not played.advisor.tracker.unknown["weigher"]


@pytest.mark.parametrize("seed", [0, 1])
def test_wrong_lengths_stop_the_hump_under_one_alert_that_resume_does_not_lift(seed):
    changes = {"staff": {"resumes_blindly": True}}
    played = play(
        str(DATA / "cases/wrong-lengths.toml"), seed, until=raised("list_unusable", 45), changes=changes
    )
    stopped = played.since(played.first("list_unusable"))

    assert all(moment.advice["mode"] == "stopped" for moment in stopped)
    assert [alert["code"] for alert in played.last.advice["alerts"]] == ["list_unusable"]
    assert played.last.true["3"].state == "waiting" and played.worst_error_m(cuts="12") < 2


def test_a_train_without_a_head_comes_up_slowly_while_the_crest_circuit_reads_clear(reference):
    hump = Standing(reference)
    hump.send(ev.CircuitEvent(t=0, id="C-crest", occupied=False))
    hump.settle()
    hump.send(ev.TrainEvent(t=0, id="T", cuts=cuts_of("1:80")))
    advice = hump.settle()

    assert ("train_approaching", "info") in [(alert["code"], alert["severity"]) for alert in advice["alerts"]]
    assert "position_unknown" not in [alert["code"] for alert in advice["alerts"]]
    assert advice["cuts"][0]["position_m"] < -5 and advice["humping"]["speed_mps"] <= 1.2
