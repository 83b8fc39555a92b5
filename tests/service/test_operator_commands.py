import json
from itertools import count

import pytest
from pydantic import ValidationError

from hump_config.layout import Layout
from hump_config.trains import Wagon
from hump_hwio import events as ev
from hump_hwio.events import Command
from tests.support.plans import Standing, command, cuts_of, planned


def test_a_null_fill_must_be_given_and_is_never_left_out():
    with pytest.raises(ValidationError, match="occupied_from_m"):
        Command(action="set_fill", track="1")
    sent = Command(action="set_fill", track="1", occupied_from_m=None).model_dump(exclude_defaults=True)
    assert sent == {"action": "set_fill", "track": "1", "occupied_from_m": None}


def numbered(cuts):
    numbers = count(1000)
    return tuple(
        cut.model_copy(
            update={"wagons": tuple(w.model_copy(update={"number": str(next(numbers))}) for w in cut.wagons)}
        )
        for cut in cuts
    )


def answer(hump, action, **fields):
    return hump.send(command(action, **fields))["command_results"][0]


def load(hump, cuts, train_id="T", head_m=None):
    return answer(hump, "load_train", train={"id": train_id, "cuts": cuts, "head_m": head_m})


def waiting(hump):
    return [(cut.id, cut.listed.track, len(cut.wagons)) for cut in hump.advisor.tracker.cuts]


def restarted(hump, layout):
    return Standing(layout, state=json.loads(json.dumps(hump.advisor.export_state())) | {"t": 0.0})


def codes(advice):
    return [alert["code"] for alert in advice["alerts"]]


def limited(layout, **limits):
    uncoupler = layout.yard.uncoupling.model_copy(update=limits)
    return Layout(layout.yard.model_copy(update={"uncoupling": uncoupler}))


CUTS = cuts_of("3:80", "9:70 71 72 73", "17:60 24", "25:85")
EDITED = [("1", "3", 1), ("2.1", "9", 3), ("2.2", "10", 1), ("3", "18", 3), ("4", "25", 1)]


def edited(layout, cuts):
    hump = Standing(layout, cuts)
    assert answer(hump, "split_cut", cut="2", after_wagons=3)["parts"] == ["2.1", "2.2"]
    assert answer(hump, "amend_cut", cut="2.2", track="10")["ok"]
    wagons = [*cuts[2].wagons, Wagon(type="tank", mass_t=80, number="77")]
    assert answer(hump, "amend_cut", cut="3", train="T", track="18", careful=True, wagons=wagons)["ok"]
    return hump


@pytest.mark.parametrize("cuts", [CUTS, numbered(CUTS)], ids=["plain", "numbered"])
def test_edits_outlast_a_restart_and_a_repeated_or_corrected_list(reference, cuts):
    hump = edited(reference, cuts)
    for _ in range(2):
        assert waiting(hump) == EDITED
        for listed in (cuts, cuts[1:2], cuts[2:]):
            assert load(hump, listed)["changes"]["changed"] == []
            assert waiting(hump) == EDITED
        hump = restarted(hump, reference)
    assert hump.advisor.tracker.cuts[3].listed.careful
    heads_m = [cut.position_m - cut.body.length_m for cut in hump.advisor.tracker.cuts]
    assert heads_m[:-1] == pytest.approx([cut.position_m for cut in hump.advisor.tracker.cuts[1:]])

    heavier = (cuts[1].wagons[0].model_copy(update={"mass_t": 90}), *cuts[1].wagons[1:])
    news = [cuts[1].model_copy(update={"wagons": heavier}), cuts[2].model_copy(update={"track": "19"})]
    assert load(hump, [cuts[0], *news, cuts[3]])["ok"]
    assert waiting(hump) == [*EDITED[:3], ("3", "19", 3), EDITED[4]]
    assert hump.advisor.tracker.cuts[1].listed.wagons[0].mass_t == 90


@pytest.mark.parametrize("cuts", [CUTS, numbered(CUTS)], ids=["plain", "numbered"])
def test_edits_outlast_a_list_of_the_rest_that_is_numbered_anew(reference, cuts):
    hump = edited(reference, cuts)
    assert answer(hump, "remove_cut", cut="1")["ok"]
    assert load(hump, [cut.model_copy(update={"id": str(k)}) for k, cut in enumerate(cuts[1:], 1)])["ok"]
    assert waiting(hump) == EDITED[1:]
    assert answer(hump, "remove_cut", cut="2.1")["ok"]
    assert load(hump, cuts)["ok"]
    assert waiting(hump) == EDITED[2:]


def test_the_lists_id_of_a_split_cut_stands_for_its_parts(reference):
    hump = edited(reference, CUTS)
    assert answer(hump, "amend_cut", cut="2", track="11")["ok"]
    assert waiting(hump)[1:3] == [("2.1", "11", 3), ("2.2", "11", 1)]
    assert "2.1, 2.2" in answer(hump, "split_cut", cut="2", after_wagons=1)["error"]
    hump.send(ev.CutEvent(t=0, id="2", state="removed"))
    assert [cut[0] for cut in waiting(hump)] == ["1", "3", "4"]


def test_a_train_that_waits_its_turn_keeps_its_edits(reference):
    hump = Standing(reference, CUTS[:1])
    assert load(hump, CUTS, "U", -400)["waits"]
    assert answer(hump, "split_cut", cut="2", train="U", after_wagons=1)["ok"]
    assert answer(hump, "amend_cut", cut="1", train="U", track="4")["ok"]
    assert waiting(hump) == [("1", "3", 1)]
    hump = restarted(hump, reference)
    assert load(hump, CUTS, "U")["ok"]
    assert answer(hump, "end_train", train="T")["ok"]
    assert load(hump, CUTS, "U")["ok"]
    assert waiting(hump)[:3] == [("1", "4", 1), ("2.1", "9", 1), ("2.2", "9", 3)]


@pytest.mark.parametrize(
    ("action", "fields", "reason"),
    [
        ("amend_cut", {"cut": "9", "track": "4"}, "no cut '9' waits"),
        ("amend_cut", {"cut": "1", "track": "99"}, "no track '99'"),
        ("amend_cut", {"cut": "1", "track": "4", "train": "U"}, "train 'U'"),
        ("split_cut", {"cut": "2", "after_wagons": 4}, "has 4 wagons"),
        ("shunting", {"tracks": ["3", "99"], "active": True}, "no track '99'"),
    ],
)
def test_a_refused_command_names_its_reason_and_changes_nothing(reference, action, fields, reason):
    hump = Standing(reference, CUTS)
    before = waiting(hump)
    assert reason in answer(hump, action, **fields)["error"]
    assert waiting(hump) == before
    assert "shunting" not in codes(hump.send())


def test_a_command_that_changes_nothing_says_so(reference):
    hump = Standing(reference, CUTS)
    for action, fields in [
        ("hold", {}),
        ("resume", {}),
        ("close_track", {"track": "5"}),
        ("open_track", {"track": "5"}),
        ("retarder_out", {"retarder": "R2-1a"}),
        ("retarder_in", {"retarder": "R2-1a"}),
        ("amend_cut", {"cut": "1", "no_hump": True}),
        ("shunting", {"tracks": ["5"], "active": True}),
    ]:
        assert answer(hump, action, **fields) == {"id": action, "ok": True}
        again = answer(hump, action, **fields)
        assert (again["ok"], again["changed"], bool(again["note"])) == (True, False, True)
    hump.send(ev.RetarderEvent(t=0, id="R2-1a", stage=0, available=False))
    assert "out in the field" in answer(hump, "retarder_in", retarder="R2-1a")["error"]


def test_a_declared_power_can_be_withdrawn(reference):
    hump = Standing(reference)
    for power, bite in [(0.4, 0.4), (None, 1.0)]:
        assert answer(hump, "declare_retarder", retarder="R2-1a", power=power)["ok"]
        assert hump.advisor.health()["retarders"]["R2-1a"]["bite"] == pytest.approx(bite, abs=0.02)


def test_a_hold_and_shunting_outlast_a_restart(reference):
    hump = Standing(reference, CUTS)
    hump.send(command("hold"), command("shunting", tracks=["9"], active=True))
    hump = restarted(hump, reference)
    advice = hump.settle()
    assert {"operator_hold", "shunting"} <= set(codes(advice))
    assert advice["humping"]["speed_mps"] == 0
    hump.send(command("resume"))
    advice = hump.settle()
    assert "operator_hold" not in codes(advice)
    assert [cut["state"] for cut in advice["cuts"]] == ["waiting", "held", "waiting", "waiting"]


@pytest.mark.parametrize("announced", [True, False])
def test_the_hold_for_a_full_track_lifts_once_it_is_trimmed(reference, announced):
    hump, from_m = Standing(reference, CUTS[1:2]), reference.routes["9"].track.fill_from_m
    hump.send(ev.TrackEvent(t=0, id="9", occupied_from_m=from_m))
    assert hump.settle()["cuts"][0]["state"] == "held"
    hump.send(command("shunting", tracks=["9"], active=announced))
    for tail_m in (50, 250):
        hump.send(ev.TrackEvent(t=0, id="9", occupied_from_m=from_m + tail_m))
    hump.send(command("shunting", tracks=["9"], active=False))
    assert [hump.settle() for _ in range(2)][-1]["cuts"][0]["state"] == "waiting"


def test_a_locomotive_at_work_is_no_fault_and_holds_the_routes_that_it_is_on(reference):
    hump, route = Standing(reference, cuts_of("9:80", "10:80", "25:80")), reference.routes["9"]
    hump.send(command("hold"), command("shunting", tracks=["9"], active=True))
    hump.send(ev.CircuitEvent(t=0, id=route.turnouts[-1].circuit.id, occupied=True))
    for tail_m in (190, 180, 170):
        hump.send(ev.TrackEvent(t=0, id="9", occupied_from_m=route.track.fill_from_m + tail_m))
        advice = hump.settle()
    assert {alert["severity"] for alert in advice["alerts"]} == {"info"}
    assert [cut["state"] for cut in advice["cuts"]] == ["held", "held", "waiting"]

    hump.send(command("shunting", tracks=["9"], active=False))
    assert "movement_unexplained" in codes([hump.settle() for _ in range(2)][-1])


def test_cuts_are_split_to_the_yards_limits_but_never_near_the_crest(reference):
    layout = limited(reference, max_cut_wagons=4, max_careful_cut_wagons=2)
    plain, careful, no_hump = cuts_of("3:80 80 80 80 80", "9:80 80 80", "17:80 80 80 80 80!")
    wagons = tuple(wagon.model_copy(update={"careful": True}) for wagon in careful.wagons)
    cuts = (plain, careful.model_copy(update={"wagons": wagons}), no_hump)
    parts = [("1.1", "3", 3), ("1.2", "3", 2), ("2.1", "9", 2), ("2.2", "9", 1), ("3", "17", 5)]

    assert waiting(Standing(layout, cuts)) == parts
    assert [cut["id"] for cut in planned(layout, cuts)["cuts"]] == [part[0] for part in parts]
    near = Standing(layout)
    load(near, cuts, head_m=-24)
    assert waiting(near) == [("1", "3", 5), *parts[2:]]
    assert "cut_too_long" in codes(near.send())


def test_a_cut_that_cannot_be_braked_whole_is_split_only_where_there_is_an_uncoupler(reference):
    def plan(layout):
        cuts = planned(layout, cuts_of("3:88 88 22"), follower_reaction_s=0.5)["cuts"]
        return [(cut["id"], cut["state"]) for cut in cuts]

    assert plan(reference) == [("1.1", "waiting"), ("1.2", "waiting")]
    assert plan(Layout(reference.yard.model_copy(update={"uncoupling": None}))) == [("1", "held")]


def test_a_cut_can_be_let_roll_past_a_mark_that_is_not_understood_but_not_past_a_ban_on_retarders(reference):
    cuts = tuple(
        cut.model_copy(update={"wagons": (cut.wagons[0].model_copy(update=mark),)})
        for cut, mark in zip(CUTS, [{"unknown_mark": "XY"}, {"no_retarder": True}], strict=False)
    )
    hump = Standing(reference, cuts)
    assert answer(hump, "amend_cut", cut="1", no_hump=False)["ok"]
    assert "retarder" in answer(hump, "amend_cut", cut="2", no_hump=False)["error"]
    assert load(hump, cuts)["ok"]
    assert [cut["state"] for cut in hump.settle()["cuts"]] == ["waiting", "held"]
