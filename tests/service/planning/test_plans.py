import itertools

import pytest

from hump_hwio import events as ev
from tests.support.plans import command, cuts_of, planned, worn
from tests.support.tracking import newly_surveyed

MIXED = cuts_of("1:24", "2:88", "1:24", "20:85 24 85", "19:88", "32:24 24")


def exit_mps(plan, cut, position):
    return next(e["exit_speed_mps"] for e in plan["cuts"][cut]["braking"] if e["position"] == position)


def crew(layout, tracks_each):
    tracks = list(layout.routes)
    men = [{"id": f"K{k}", "tracks": tracks[k : k + tracks_each]} for k in range(0, len(tracks), tracks_each)]
    return command("set_crew", skatemen=men)


def test_a_plan_keeps_every_limit(reference):
    plan, humping = planned(reference, MIXED), reference.yard.humping
    assert not plan["pauses"]
    for cut in plan["cuts"]:
        assert humping.min_speed_mps <= cut["humping_speed_mps"] <= humping.max_speed_mps
        assert cut["coupling_speed_mps"]["p50"] < reference.yard.limits.max_coupling_speed_mps
        assert all(entry["stage"] <= entry["max_stage"] for entry in cut["braking"])
        assert all(s["risk"] < 0.02 for s in cut["separation"] if s["kind"] in ("switch", "fouling"))
    for before, cut in itertools.pairwise(plan["cuts"]):
        change_mps2 = (cut["humping_speed_mps"] - before["humping_speed_mps"]) / (
            cut["release_in_s"] - before["release_in_s"]
        )
        assert -1.05 * humping.deceleration_mps2 <= change_mps2 <= 1.05 * humping.acceleration_mps2


def test_cuts_that_are_not_neighbours_are_kept_apart_too(reference):
    plan = planned(reference, cuts_of("1:24", "32:88", "2:88"))
    assert ("1", "S5-1") in {(s["leader"], s["element"]) for s in plan["cuts"][2]["separation"]}


def test_every_slow_down_and_cap_says_why(reference):
    plan = planned(reference, MIXED)
    held_back = [cut for cut in plan["cuts"] if cut["why"]["code"] == "separation"]
    assert held_back
    for cut in held_back:
        assert cut["why"]["cuts"][1] == cut["id"] and cut["why"]["element"] and cut["why"]["margin_s"] >= 0
    capped = [entry["limit"] for entry in plan["cuts"][3]["braking"] if entry["max_stage"] < 4]
    assert capped and all(limit["wagon"] == "#2" and limit["cause"] != "none" for limit in capped)


def test_a_smaller_risk_takes_longer(reference):
    bold, careful = (planned(reference, MIXED, separation_risk=risk) for risk in (0.2, 1e-6))
    assert bold["duration_s"] < careful["duration_s"]


def test_the_aim_follows_the_way_the_wind_and_the_price_of_an_impact(reference):
    def aim_mps(*conditions, **options):
        return exit_mps(planned(reference, cuts_of("5:60"), *conditions, **options), 0, 3)

    head_wind = ev.WeatherEvent(t=0, temperature_c=15, wind_mps=6, wind_from_deg=0)
    assert aim_mps(free_m=50) < aim_mps() < aim_mps(free_m=400)
    assert aim_mps() < aim_mps(head_wind)
    assert aim_mps(free_m=400, impact_cost_m=2000) < aim_mps(free_m=400, impact_cost_m=20)


def test_a_no_hump_cut_is_held_for_the_locomotive(reference):
    plan = planned(reference, cuts_of("1:80", "9:80!", "17:80"))
    assert [cut["state"] for cut in plan["cuts"]] == ["waiting", "held", "waiting"]
    assert [(p["before_cut"], p["reason"], p["duration_s"]) for p in plan["pauses"]] == [
        ("2", "locomotive", 120)
    ]


def test_a_cut_for_a_full_track_is_held_and_another_track_offered(reference):
    plan = planned(
        reference, cuts_of("4:80 80 80 80 80 80 80"), ev.TrackEvent(t=0, id="4", occupied_from_m=358)
    )
    assert plan["pauses"][0]["why"]["code"] == "track_full"
    assert plan["pauses"][0]["other_track"] in ("3", "5")


@pytest.mark.parametrize(
    ("power", "manned", "regime"),
    [
        (1.0, False, "normal"),
        (0.75, False, "slower"),
        (0.55, False, "clear_route"),
        (0.32, True, "skates"),
        (0.1, True, "locomotive"),
    ],
)
def test_wear_chooses_the_regime_and_gives_the_reason(reference, power, manned, regime):
    conditions = worn(reference, power) + [crew(reference, 4)] * manned
    cut = planned(reference, cuts_of("1:52", "2:52"), *conditions, free_m=60)["cuts"][1]
    assert cut["regime"] == regime
    assert bool(cut["regime_reason"]) == (regime != "normal")


def test_with_too_little_power_to_stop_it_a_cut_waits_for_its_route_but_not_for_another_bundle(reference):
    def headway_s(second):
        cuts = planned(reference, cuts_of("1:80", second), *worn(reference, 0.55))["cuts"]
        return cuts[1]["release_in_s"] - cuts[0]["release_in_s"]

    assert headway_s("2:80") > 40 > 20 > headway_s("32:80")


def test_a_cut_that_the_brakes_can_barely_hold_starts_slowly_and_says_so(reference):
    (cut,) = planned(reference, cuts_of("1:75"), *worn(reference, 0.465))["cuts"]
    assert (cut["state"], cut["why"]["code"]) == ("waiting", "braking_power")
    assert cut["humping_speed_mps"] < reference.yard.humping.nominal_speed_mps


def test_one_skateman_for_two_cuts_needs_a_pause_that_two_do_not(skates_yard):
    cuts = cuts_of("1:85", "16:85")
    assert not planned(skates_yard, cuts, crew(skates_yard, 8))["pauses"]
    (pause,) = planned(skates_yard, cuts, crew(skates_yard, 16))["pauses"]
    assert (pause["before_cut"], pause["reason"], pause["why"]["element"]) == ("2", "skateman_busy", "K0")
    assert pause["duration_s"] >= skates_yard.yard.humping.min_pause_s


def test_a_skateman_does_not_cross_in_front_of_another_mans_cut(skates_yard):
    men = [{"id": "A", "tracks": ["1", "16"]}, {"id": "B", "tracks": ["8"]}]
    plan = planned(skates_yard, cuts_of("8:85", "16:85"), command("set_crew", skatemen=men))
    (crossing,) = (s for s in plan["cuts"][1]["separation"] if s["kind"] == "skate")
    assert (crossing["leader"], crossing["element"]) == ("1", "A") and crossing["risk"] < 0.1


_UNSURVEYED = pytest.mark.xfail(strict=True, reason="until the track is surveyed, his risk is about 0.15")


@pytest.mark.parametrize(
    ("first", "known"),
    [("10:24", False), ("10:24 24 24", True), pytest.param("10:24 24 24", False, marks=_UNSURVEYED)],
)
def test_a_skateman_gets_all_his_time_for_a_cut_behind_one_that_may_stop_short(skates_yard, first, known):
    skates_yard = newly_surveyed(skates_yard) if known else skates_yard
    cuts = cuts_of(first, "10:24 24 24 24 24 24", "12:85")
    man = command("set_crew", skatemen=[{"id": "K", "tracks": ["10", "12"]}])
    wind = ev.WeatherEvent(t=0, temperature_c=15, wind_mps=3, wind_from_deg=0)
    plan = planned(skates_yard, cuts, man, wind, free_m=100)
    (walk,) = (s for s in plan["cuts"][2]["separation"] if s["kind"] == "skate")
    assert walk["risk"] < 0.1


def test_a_person_gets_one_exit_speed_for_a_cut_that_lies_in_two_positions(reference):
    short, long = planned(reference, cuts_of("1:80", "20:" + "80 " * 8), follower_reaction_s=0.5)["cuts"]
    assert len({entry["exit_speed_mps"] for entry in short["braking"]}) == 3
    first, second, _ = long["braking"]
    assert first["exit_speed_mps"] == second["exit_speed_mps"] and first["retarders"] != second["retarders"]


def test_a_cut_too_long_to_leave_the_train_before_the_first_retarder_is_still_planned(reference):
    (cut,) = planned(reference, cuts_of("1:" + "80 " * 30), free_m=600)["cuts"]
    assert [entry["position"] for entry in cut["braking"]][-1] == 3
