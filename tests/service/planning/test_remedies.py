"""What is offered for a cut that cannot be braked, and that each offer lets it roll."""

from hump_config.layout import Layout
from hump_hwio import events as ev
from tests.support.plans import cuts_of, planned, worn


def accepted(remedy):
    return ev.CommandEvent(t=0, id="accept", **remedy["command"])


def test_a_cut_that_a_person_cannot_brake_is_offered_a_split_of_loads_from_empties(reference):
    without_uncoupler = Layout(reference.yard.model_copy(update={"uncoupling": None}))
    plan = planned(without_uncoupler, cuts_of("3:88 88 22"), follower_reaction_s=0.5)

    (cut,) = plan["cuts"]
    assert cut["state"] == "held"
    assert cut["remedies"][0]["command"] == {
        "action": "split_cut",
        "cut": "1",
        "train": "plan",
        "after_wagons": 2,
    }
    assert plan["pauses"][0]["remedies"] == cut["remedies"]


def test_a_longer_track_and_a_skateman_are_offered_and_each_lets_the_cut_roll(reference):
    conditions = [*worn(reference, 0.52), ev.TrackEvent(t=0, id="5", occupied_from_m=None)]
    (cut,) = planned(reference, cuts_of("3:92"), *conditions, free_m=40)["cuts"]
    offers = {remedy["kind"]: remedy for remedy in cut["remedies"]}

    assert offers["other_track"]["command"]["track"] == "5"
    assert planned(reference, cuts_of("5:92"), *conditions, free_m=40)["cuts"][0]["state"] == "waiting"
    manned = planned(reference, cuts_of("3:92"), *conditions, accepted(offers["skateman"]), free_m=40)
    assert (manned["cuts"][0]["state"], manned["cuts"][0]["regime"]) == ("waiting", "skates")


def test_nothing_is_offered_that_would_not_help(reference):
    (cut,) = planned(reference, cuts_of("3:92 22"), *worn(reference, 0.15))["cuts"]
    assert cut["state"] == "held"
    assert "remedies" not in cut


def test_a_crew_never_holds_more_cuts(reference):
    cuts = cuts_of("3:92", "9:24 72 91", "17:78 82", "25:60", "4:75 90 24")
    men = tuple(ev.CrewMember(id=f"K{track}", tracks=(track,)) for track in reference.routes)
    for power in (0.45, 0.55):
        alone, manned = (
            {
                cut["id"]
                for cut in planned(reference, cuts, *worn(reference, power), *crew)["cuts"]
                if cut["state"] == "held"
            }
            for crew in ([], [ev.CrewEvent(t=0, skatemen=men)])
        )
        assert manned <= alone
