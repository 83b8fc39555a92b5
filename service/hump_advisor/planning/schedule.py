"""The cuts as a chain to solve, and its solution as each cut's release time, speed, braking and reason."""

from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np

from hump_advisor.advice import PauseReason, Why
from hump_advisor.forecast.elements import Element
from hump_advisor.physics.body import Floats
from hump_advisor.planning import chain, legs
from hump_advisor.planning.chain import Choice, Stage
from hump_advisor.planning.cut_plan import CutPlan, Link
from hump_advisor.planning.legs import Rates
from hump_advisor.planning.locomotive import Committed

_SPEEDS = 9
_KEEP_OPTION_BONUS_S = 0.3  # what a change must gain, so that advice does not flicker
_SPEED_CHANGE_COST_S = 0.4  # per m/s, likewise
_EXCESS_ENERGY_COST_S = 3.0  # per (m/s)² at the release that the brakes may not take out again
_UNSAFE_SPEED_COST_S = 200.0  # per m/s
# Cost of missing a headway, per second and per second squared. A cut that rolls can only be helped; the
# next one stops the train for more than half a second; a later one for any.
_ROLLING_SHORTFALL = (10.0, 30.0)
_NEXT_SHORTFALL = (40.0, 40.0)
_LATER_SHORTFALL = (150.0, 40.0)
_NO_LEG = np.array([0.0, 0.0, np.inf, 0.0]).reshape(4, 1, 1)
_ONE = np.zeros(1)
_SLOWEST_RELEASE_MPS = 0.1
_BINDS_WITHIN_S = 0.15
_REROLL_BEYOND_MPS = 0.3
_REASONS: dict[str, PauseReason] = {"skate": "skateman_busy", "route": "route_not_clear"}


class Pushing(NamedTuple):
    now_s: float
    speed_mps: float
    committed: Committed
    rates: Rates
    locomotive_s: float  # to take a held cut away


class _Entry(NamedTuple):
    plan: CutPlan
    stage: Stage
    speeds_mps: Floats
    way_m: float
    links: list[tuple[int, Link, Floats, np.ndarray, Floats]]


def schedule(plans: Sequence[CutPlan], pushing: Pushing, first_kept: int = 0) -> Generator[None, None, None]:
    """Solve the chain, and write it to the plans from `first_kept` on. Each has options or is held."""
    entries: list[_Entry] = []
    places: dict[CutPlan, int] = {}
    for place, plan in enumerate(plans):
        entries.append(_entry(plan, place, places, entries[-1] if entries else None, pushing))
        places[plan] = place
        if place % 16 == 15:
            yield
    options = [plan.options for plan in plans]
    choices = yield from chain.solve([entry.stage for entry in entries], pushing.rates.min_pause_s)

    rates = pushing.rates
    later_why: Why | None = None
    for place in reversed(range(first_kept, len(entries))):
        (plan, stage, speeds_mps, way_m, _), choice = entries[place], choices[place]
        if plan.options is options[place] and plan.hold is None and choice.option != plan.option:
            plan.choose(choice.option)
            plan.forecast_due_s = min(plan.forecast_due_s, pushing.now_s)
        if not plan.waiting:
            continue
        anchored = stage.anchor_s is not None
        from_s = stage.anchor_s if stage.anchor_s is not None else choices[place - 1].release_s
        row = 0 if anchored else choices[place - 1].speed
        spare_s = choice.release_s - from_s - stage.legs.item(legs.FASTEST_S, row, choice.speed)
        stands = pushing.committed.speed_mps == 0 if anchored else plans[place - 1].hold is not None
        plan.release_s, plan.leg_s = choice.release_s, choice.release_s - from_s
        plan.stand_s = pushing.rates.min_pause_s + choice.pause_s if choice.pause_s >= 0 else None
        if stands and spare_s > 1.0 and plan.hold is None:
            plan.stand_s = spare_s
        if plan.hold is not None:
            later_why = plan.why
            continue
        plan.speed_mps = float(speeds_mps[choice.speed])
        if choice.pause_s >= 0:
            plan.run_up_s = legs.fastest_s(0.0, plan.speed_mps, legs.run_up_m(plan.speed_mps, rates), rates)
        elif stands:
            plan.run_up_s = legs.fastest_s(0.0, plan.speed_mps, way_m, rates)
        if (
            plan.options is not None
            and abs(plan.speed_mps - plan.options.start.speed_mps) > _REROLL_BEYOND_MPS
        ):
            plan.options_due_s = min(plan.options_due_s, pushing.now_s)
        binding = _binding(entries, choices, place)
        if choice.pause_s < 0 and plan.speed_mps < rates.max_mps and _lacks_braking(plan):
            later_why = plan.why = _braking_power(plan)
        elif binding is not None and (spare_s > _BINDS_WITHIN_S or plan.speed_mps < rates.max_mps):
            plan.pause_reason, plan.why = binding
            later_why = plan.why
        elif plan.speed_mps < rates.max_mps and stage.legs is not _NO_LEG:
            plan.why = _speed_change(plan, later_why)
        elif stage.legs is not _NO_LEG:
            text = f"{rates.max_mps:.1f} m/s is the highest speed allowed."
            plan.why = {
                "code": "top_speed",
                "text": text,
                "cuts": [plan.cut.id],
                "element": None,
                "margin_s": None,
            }


def _entry(
    plan: CutPlan, place: int, places: dict[CutPlan, int], before: _Entry | None, pushing: Pushing
) -> _Entry:
    options, committed, rates = plan.options, pushing.committed, pushing.rates
    free = before is not None and before.plan.waiting and before.stage.legs is not _NO_LEG
    anchor_s: float | None = None
    shortfall, way_m = _ROLLING_SHORTFALL, 0.3
    if not plan.waiting:
        anchor_s, speeds_mps, leg_table = plan.options_at_s, _ONE, _NO_LEG
    elif not free and plan.hold is None and plan.way_m <= committed.travel_m:
        # No new order can reach the train before this cut leaves it.
        share = max(plan.way_m, 0.0) / max(committed.travel_m, 1e-3)
        v2 = pushing.speed_mps**2 + share * (committed.speed_mps**2 - pushing.speed_mps**2)
        speeds_mps, leg_table = np.array([max(v2**0.5, _SLOWEST_RELEASE_MPS)]), _NO_LEG
        anchor_s = pushing.now_s + 2 * max(plan.way_m, 0.0) / (pushing.speed_mps + speeds_mps.item())
    else:
        speeds_mps = _ONE if plan.hold else np.linspace(rates.min_mps, rates.max_mps, _SPEEDS).round(1)
        speeds_mps = np.minimum(speeds_mps, rates.max_mps)
        if before is not None and free:
            from_mps, way_m, shortfall = (
                before.speeds_mps,
                max(plan.way_m - before.plan.way_m, 0.5),
                _LATER_SHORTFALL,
            )
        else:
            from_mps, way_m = np.array([committed.speed_mps]), max(plan.way_m - committed.travel_m, 0.3)
            anchor_s, shortfall = committed.at_s, _NEXT_SHORTFALL
        if plan.hold is None:
            lowest_v2 = from_mps.item(0) ** 2 - 2 * rates.deceleration_mps2 * way_m
            highest_v2 = from_mps.item(-1) ** 2 + 2 * rates.acceleration_mps2 * way_m
            speeds_mps = speeds_mps.clip(max(lowest_v2, 0.0) ** 0.5, highest_v2**0.5)
        clear_m = way_m - (plan.release_m - plan.last_release_m) + legs.STOP_PAST_M
        leg_table = legs.leg_table(from_mps, speeds_mps, way_m, clear_m, rates)
        if before is not None and before.plan.hold is not None:
            leg_table[legs.FASTEST_S] += max(pushing.locomotive_s, rates.min_pause_s)

    if options is None or plan.hold is not None:
        return _Entry(
            plan, Stage(_ONE, _ONE, _ONE, leg_table, anchor_s, [], shortfall), speeds_mps, way_m, []
        )
    cost_s = options.cost_s.copy()
    cost_s[plan.option] -= _KEEP_OPTION_BONUS_S
    shift_s = speed_cost_s = np.zeros(len(speeds_mps))
    if plan.waiting and plan.start_times_s is not None:
        times_s = np.interp(np.append(speeds_mps, options.start.speed_mps), *plan.start_times_s)
        shift_s = times_s[:-1] - times_s[-1]
        if plan.release_s is not None:
            speed_cost_s = _SPEED_CHANGE_COST_S * np.abs(speeds_mps - plan.speed_mps)
        if plan.slowest:
            speed_cost_s = speed_cost_s + _UNSAFE_SPEED_COST_S * (speeds_mps - speeds_mps.min())
        else:
            excess_v2 = speeds_mps**2 - max(options.release_v2, rates.min_mps**2)
            speed_cost_s = speed_cost_s + _EXCESS_ENERGY_COST_S * np.maximum(excess_v2, 0.0)
    links = []
    for link in plan.links.values():
        leader = link.leader
        ahead = place - places.get(leader, -chain.REACH - 1)
        if ahead <= chain.REACH and leader.options is not None and leader.hold is None:
            needed = link.headways(leader.options, options)
            need_s = needed.need_s
            if not plan.waiting:
                need_s = needed.eased_s(plan.options_at_s - leader.options_at_s)
            links.append((ahead, link, need_s, needed.element, needed.allowance_s))
    leaders = [(ahead, need_s) for ahead, _, need_s, _, _ in links]
    return _Entry(
        plan,
        Stage(cost_s, speed_cost_s, shift_s, leg_table, anchor_s, leaders, shortfall),
        speeds_mps,
        way_m,
        links,
    )


def _binding(
    entries: Sequence[_Entry], choices: Sequence[Choice], place: int
) -> tuple[PauseReason, Why] | None:
    """The headway that the cut's release only just keeps, if there is one."""

    def origin_s(at: int) -> float:
        return choices[at].release_s + entries[at].stage.shift_s.item(choices[at].speed)

    tightest: tuple[float, float, Element, CutPlan] | None = None
    for ahead, link, need_s, element, allowance_s in entries[place].links:
        pair = (choices[place - ahead].option, choices[place].option)
        slack_s = origin_s(place) - origin_s(place - ahead) - need_s.item(pair)
        if link.elements.items and (tightest is None or slack_s < tightest[0]):
            tightest = (slack_s, allowance_s.item(pair), link.elements.items[element.item(pair)], link.leader)
    if tightest is None or (tightest[0] > 1.0 and choices[place].pause_s < 0):
        return None
    slack_s, allowed_s, item, leader = tightest
    cuts, margin_s = [leader.cut.id, entries[place].plan.cut.id], round(slack_s + allowed_s, 1)
    texts = {
        "skate": f"Skateman {item.id} must finish cut {cuts[0]} and walk to cut {cuts[1]}",
        "route": f"Worn retarders could not stop cut {cuts[1]}, so cut {cuts[0]} must first clear {item.id}",
        "gap": f"Cut {cuts[1]} must not catch up with cut {cuts[0]} at {item.id}",
    }
    text = texts.get(
        item.kind, f"Cut {cuts[1]} must keep {item.least_s:g} s behind cut {cuts[0]} at {item.id}"
    )
    reason = _REASONS.get(item.kind, "separation")
    text = f"{text}; the margin is {margin_s:.1f} s."
    return reason, {"code": reason, "text": text, "cuts": cuts, "element": item.id, "margin_s": margin_s}


def _lacks_braking(plan: CutPlan) -> bool:
    faster_v2 = (plan.speed_mps + _REROLL_BEYOND_MPS) ** 2
    return plan.slowest or (plan.options is not None and faster_v2 > plan.options.release_v2)


def _braking_power(plan: CutPlan) -> Why:
    track = f"track {plan.cut.route.track.id}"
    text = (
        f"Cut {plan.cut.id} must start slowly: the braking that it can get to {track} has nothing to spare."
    )
    return {"code": "braking_power", "text": text, "cuts": [plan.cut.id], "element": track, "margin_s": 0.0}


def _speed_change(plan: CutPlan, later: Why | None) -> Why:
    text = "The locomotive cannot change speed faster."
    if later is None:
        return {
            "code": "speed_change",
            "text": text,
            "cuts": [plan.cut.id],
            "element": None,
            "margin_s": None,
        }
    return {**later, "code": "speed_change", "text": f"{text} {later['text']}"}
