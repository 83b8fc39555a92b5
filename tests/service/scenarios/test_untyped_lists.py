"""Lists that give less than the advisor would like."""

from pathlib import Path

from hump_advisor.studies.closed_loop import run_closed_loop
from hump_config.cut_lists import load_cut_list
from hump_config.trains import Cut, Wagon
from hump_hwio.sim.scenario import Scenario
from tests.support.plans import planned

ROOT = Path(__file__).parents[3]


def cut(track, *wagons):
    return Cut(id=track, track=track, wagons=tuple(Wagon(**wagon) for wagon in wagons))


def test_a_heavy_wagon_of_no_known_type_is_not_an_empty(reference):
    (advice,) = planned(reference, [cut("3", {"mass_t": 90})])["cuts"]
    assert advice["state"] == "waiting"
    assert min(entry["max_stage"] for entry in advice["braking"]) >= 3


def test_the_example_sorting_sheet_holds_only_its_no_hump_cut(reference):
    cuts = planned(reference, load_cut_list(ROOT / "examples/sorting-sheet.csv", reference).cuts)["cuts"]
    assert [each["id"] for each in cuts if each["state"] == "held"] == ["3"]


def test_a_hold_names_the_mark_or_the_missing_data(reference):
    cuts = [
        cut("3", {"mass_t": 60, "unknown_mark": "Л", "remark": "for the port"}),
        cut("4", {"mass_t": 60, "no_retarder": True}),
        cut("12", {"mass_t": 92, "mass_in_doubt": True, "number": "50000009"}),
    ]
    marked, unbraked, doubtful = planned(reference, cuts)["cuts"]
    assert (marked["unknown_marks"], marked["remarks"]) == (["Л"], ["for the port"])
    assert "not understood: Л" in marked["regime_reason"]
    assert "must not pass a working retarder" in unbraked["regime_reason"]
    assert "the type of wagon 50000009 or the own mass of wagon 50000009" in doubtful["regime_reason"]


def test_the_weigher_finds_the_lengths_of_untyped_wagons():
    train = [
        {"track": "3", "wagons": "tank:80 long_flat:60", "listed": "unknown:80 unknown:60"},
        {"track": "20", "wagons": "tank:26", "listed": "unknown:26"},
        {"track": "9", "wagons": "hopper:88", "listed": "unknown:88"},
    ]
    lengths_m = {}

    def note(hump, advisor, advice):
        lengths_m.update({each["id"]: each["length_m"] for each in advice["cuts"]})

    score = run_closed_loop(Scenario(title="No types", train=train, traffic={"free_m": 60}), on_step=note)
    assert lengths_m == {"1": 31.64, "2": 12.02, "3": 14.72}
    assert (score.faults, score.trains[0].warnings) == ([], [])
