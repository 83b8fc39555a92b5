"""Trains that are not as their lists say."""

import pytest

from hump_hwio.events import CommandEvent
from tests.support.scenarios import SEEDS, held, in_turn, past, play

each_seed = pytest.mark.parametrize("seed", SEEDS)
NO_WEIGHER = {"without_weighers": True}


def assert_cuts_are_as_in_truth(moment):
    for name, true in moment.true.items():
        assert moment.cuts[name]["track"] == true.track
        assert moment.cuts[name]["length_m"] == pytest.approx(true.length_m, abs=1)
        assert moment.cuts[name]["position_m"] == pytest.approx(true.position_m, abs=2)
    assert moment.cuts.keys() == moment.true.keys()


@each_seed
def test_a_longer_cut_that_overfills_its_track_holds_the_route_beside_it(seed):
    played = play("cut-longer", seed, until=held("4"), changes={"without_uncoupler": True})

    assert played.first("cut_longer", "1").alert("cut_longer")["values"] == {"wagons": "7", "listed": "6"}
    assert played.last.alert("track_overfull", "1")
    assert (played.last.pause["reason"], played.last.pause["before_cut"]) == ("route_blocked", "4")
    assert not played.faults()


@pytest.mark.parametrize(("name", "seed"), in_turn(["empty-listed-loaded"], ["load-listed-low"]))
def test_the_weigher_overrules_a_listed_mass_before_the_cut_rolls(name, seed):
    played = play(name, seed, until=past("1", 20))

    assert played.first("mass_mismatch", "1").true["1"].state == "waiting"
    assert played.last.cuts["1"]["mass_t"] == pytest.approx(played.last.true["1"].mass_t, rel=0.06)


@pytest.mark.parametrize("seed", sorted({*SEEDS, 4}))  # under 4 the first retarder weighs it 7 t too high
def test_without_a_weigher_an_empty_is_capped_while_in_doubt_and_then_weighed_by_its_braking(seed):
    played = play("empty-listed-loaded", seed, until=past("3", 200), changes=NO_WEIGHER)
    listed, doubted = played.at("1", 5), played.since(played.first("cut_mass_in_doubt", "1"), 1)[0]

    assert doubted.true["1"].position_m < 58
    assert doubted.cuts["1"]["mass_t"] == pytest.approx(88)
    assert doubted.braking("1", 1)["max_stage"] < listed.braking("1", 1)["max_stage"]
    assert played.first("mass_mismatch", "1")
    assert played.last.cuts["1"]["mass_t"] == pytest.approx(24, abs=6)
    assert played.advisor.tracker.cuts[0].makeup.light_mass_t[0] <= 24
    assert not played.faults()


@each_seed
def test_without_a_weigher_a_heavier_load_is_braked_for_what_it_shows(seed):
    played = play("load-listed-low", seed, until=past("1", 300), changes=NO_WEIGHER)
    state = played.advisor.tracker.state()
    bite, cut = state.bite(state.cut(0), "R3-3"), played.last.true["1"]

    assert played.last.cuts["1"]["mass_t"] / bite.mean == pytest.approx(
        cut.mass_t / cut.wagons[0].bite, rel=0.2
    )
    assert state.cut(0).makeup.light_mass_t[0] <= 55
    assert not played.warnings & {"retarder_weak", "retarders_worn"}


@pytest.mark.parametrize(
    ("name", "code", "seed"), in_turn(("cuts-stay-coupled", "cuts_merged"), ("cut-parts", "cut_parted"))
)
def test_cuts_are_merged_or_split_as_they_roll(name, code, seed):
    played = play(name, seed, until=lambda moment: min(cut.position_m for cut in moment.true.values()) > 90)

    assert played.first(code, "2")
    assert_cuts_are_as_in_truth(played.last)
    assert all(cut["coupling_speed_mps"] for cut in played.last.cuts.values())
    assert not played.faults()


@pytest.mark.parametrize(
    ("name", "code", "seed"),
    in_turn(
        ("list-wagon-missing", "list_wagon_missing"),
        ("list-wagon-extra", "list_wagon_extra"),
        ("list-wagons-swapped", "list_order_wrong"),
        ("list-reversed", "list_reversed"),
    ),
)
def test_a_wrong_list_is_named_and_shifts_no_later_cut(name, code, seed):
    mended_t = []

    def mend_a_reversed_list(hump, advisor, advice):
        if not mended_t and any(
            a["code"] == "list_reversed" and hump.now > a["since"] + 20 for a in advice["alerts"]
        ):
            mended_t.append(hump.now)
            assert advice["mode"] == "stopped"
            train = {"id": advice["train"], "cuts": [cut.listed for cut in advisor.tracker.cuts]}
            hump.send(CommandEvent(t=hump.now, id="mend", action="load_train", train=train))

    changes = {"staff": {"resumes_blindly": True}}
    played = play(name, seed, until=past("5", 45), changes=changes, on_step=mend_a_reversed_list)

    assert played.first(code).true["2"].state == "waiting"
    assert_cuts_are_as_in_truth(played.last)
    for cut in played.last.true.values():
        assert played.last.cuts[cut.id]["mass_t"] == pytest.approx(cut.mass_t, rel=0.08)
    assert not played.faults()
