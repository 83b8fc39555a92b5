"""The cuts as a chain to solve, and its solution as each cut's `ReleasePlan` and braking option."""

import math
from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np

from hump_advisor.advice import PauseReason, Why
from hump_advisor.forecast.elements import Element, Elements
from hump_advisor.physics.body import Floats
from hump_advisor.planning.plan import Committed, CutPlan, ReleasePlan
from hump_advisor.planning.schedule import chain, legs, reasons
from hump_advisor.planning.schedule.chain import Choice, Node
from hump_advisor.planning.schedule.headways import Headways
from hump_advisor.planning.schedule.legs import Rates
from hump_advisor.planning.schedule.links import Links
from hump_advisor.planning.schedule.pace import Pace
from hump_advisor.planning.tuning import TUNING
from hump_advisor.tracking.state import YardState

_NO_LEG = np.array([0.0, 0.0, np.inf, 0.0]).reshape(4, 1, 1)
_ONE = np.zeros(1)
_CUTS_PER_SLICE = 16


class Pushing(NamedTuple):
    state: YardState
    committed: Committed
    pace: Pace
    locomotive_s: float  # to take a held cut away
    last_pin_s: float  # when the last cut parted from the train


class Scheduled(NamedTuple):
    plan: CutPlan  # as it was given
    option: int
    release: ReleasePlan


class _Leader(NamedTuple):
    ahead: int  # by so many entries
    elements: Elements
    headways: Headways
    need_s: Floats


class _Leg(NamedTuple):
    speeds_mps: Floats  # at the release
    orders_mps: Floats  # that give them
    table: Floats = _NO_LEG
    anchor_s: float | None = None
    shortfall: tuple[float, float] = TUNING.rolling_shortfall
    length_m: float = 0.3


class _Entry(NamedTuple):
    plan: CutPlan
    way_m: float
    leg: _Leg
    node: Node
    leaders: list[_Leader]


def schedule(
    plans: Sequence[CutPlan], links: Links, pushing: Pushing
) -> Generator[None, None, list[Scheduled]]:
    """For the cuts that have options or are held, up to the first waiting one that has none yet."""
    entries: list[_Entry] = []
    entry_at: dict[int, int] = {}
    for place, plan in enumerate(plans):
        if plan.options is None and plan.hold is None:
            if plan.waiting:
                break
            continue
        way_m = plan.way_m(pushing.state.cut(place).position_m)
        leg = _leg(plans, place, way_m, entries[-1] if entries else None, pushing)
        leaders = _leaders(plans, place, links, entry_at)
        entry_at[place] = len(entries)
        entries.append(_Entry(plan, way_m, leg, _node(plan, leg, leaders, pushing.pace.rates), leaders))
        if len(entries) % _CUTS_PER_SLICE == 0 and len(plans) > 3 * _CUTS_PER_SLICE:
            yield
    if not any(entry.plan.waiting or len(entry.node.option_cost_s) > 1 for entry in entries):
        return []
    choices = yield from chain.solve([entry.node for entry in entries], pushing.pace.rates.min_pause_s)

    solved: list[Scheduled] = []
    later_why: Why | None = None
    for at in reversed(range(len(entries))):
        plan, release = entries[at].plan, entries[at].plan.release
        if plan.waiting:
            release = _release(entries, choices, at, later_why, pushing)
            own_why = plan.hold.why if plan.hold else release.why
            later_why = own_why if own_why and own_why["code"] not in reasons.OF_THE_LOCOMOTIVE else later_why
        solved.append(Scheduled(plan, choices[at].option, release))
        if len(solved) % (8 * _CUTS_PER_SLICE) == 0:
            yield
    return solved[::-1]


def _leg(plans: Sequence[CutPlan], place: int, way_m: float, before: _Entry | None, pushing: Pushing) -> _Leg:
    """The ways for the train to go from the release before to this one."""
    plan, (state, committed, pace, locomotive_s, last_pin_s) = plans[place], pushing
    rates, in_force_mps = pace.rates, np.array([committed.order_mps])
    if not plan.waiting:
        return _Leg(_ONE, _ONE, anchor_s=plan.braking.weighed_s if plan.braking else state.t)
    free = before is not None and before.leg.table is not _NO_LEG
    if not free and plan.hold is None and way_m <= committed.travel_m:
        # No new order can reach the train before this cut leaves it.
        now_mps, share = max(state.pusher_speed_mps, 0.0), max(way_m, 0.0) / max(committed.travel_m, 1e-3)
        speed_mps = math.sqrt(now_mps**2 + share * (committed.speed_mps**2 - now_mps**2))
        speed_mps = max(speed_mps, TUNING.slowest_release_mps)
        return _Leg(
            np.array([speed_mps]),
            in_force_mps,
            anchor_s=state.t + 2 * max(way_m, 0.0) / (now_mps + speed_mps),
        )
    if before is not None and free:
        from_mps, length_m = before.leg.speeds_mps, max(way_m - before.way_m, 0.5)
        anchor_s, shortfall, in_force_mps = None, TUNING.later_shortfall, before.leg.orders_mps
    else:
        from_mps, length_m = np.array([committed.speed_mps]), max(way_m - committed.travel_m, 0.3)
        anchor_s, shortfall = committed.at_s, TUNING.next_shortfall
    speeds_mps = orders_mps = _ONE
    if plan.hold is None:
        lowest_v2 = from_mps.item(0) ** 2 - 2 * rates.deceleration_mps2 * length_m
        highest_v2 = from_mps.item(-1) ** 2 + 2 * rates.acceleration_mps2 * length_m
        orders_mps = pace.steps_mps
        speeds_mps = np.minimum(np.maximum(orders_mps, max(lowest_v2, 0.0) ** 0.5), highest_v2**0.5)
    clear_m, least_s, last = -math.inf, 0.0, plans[place - 1] if place else None
    if last is not None and last.hold is None and last.makeup.train_id == plan.makeup.train_id:
        since_last_m = plan.release_m - last.release_m + last.makeup.body.length_m
        clear_m = length_m - since_last_m + legs.STOP_PAST_M
        if plan.hold is None:
            since_pin_s = 0.0 if anchor_s is None else anchor_s - _pin_s(last, before, last_pin_s)
            least_s = pace.pin_interval_s - since_pin_s if pace.pin_interval_s else 0.0
    table = legs.leg_table(from_mps, speeds_mps, length_m, clear_m, least_s, pace.steps_mps, rates)
    table[legs.COST_S] += TUNING.order_cost_s * (in_force_mps[:, None] != orders_mps)
    table[legs.COST_S] += TUNING.gaining_cost_s * np.maximum(orders_mps - speeds_mps, 0.0)
    if before is not None and before.plan.hold is not None:
        table[legs.FASTEST_S] += max(locomotive_s, rates.min_pause_s)
    return _Leg(speeds_mps, orders_mps, table, anchor_s, shortfall, length_m)


def _pin_s(last: CutPlan, entry: _Entry | None, last_pin_s: float) -> float:
    """When the pin of a cut whose release is settled was pulled, or will be."""
    if last.waiting and entry is not None and entry.leg.anchor_s is not None:
        return entry.leg.anchor_s
    return last_pin_s


def _leaders(plans: Sequence[CutPlan], place: int, links: Links, entry_at: dict[int, int]) -> list[_Leader]:
    plan, leaders = plans[place], []
    own = plan.braking
    if own is None or own.options is None or plan.hold is not None:
        return []
    for link in links.of(plans, place):
        other, at = plans[place - link.ahead].braking, entry_at.get(place - link.ahead)
        if at is not None and other is not None and other.options is not None:
            needed = links.headways(plan.makeup.key, link.elements, other.options, own.options)
            need_s = needed.need_s if plan.waiting else needed.eased_s(own.weighed_s - other.weighed_s)
            leaders.append(_Leader(len(entry_at) - at, link.elements, needed, need_s))
    return leaders


def _node(plan: CutPlan, leg: _Leg, leaders: list[_Leader], rates: Rates) -> Node:
    braking, speeds_mps = plan.braking, leg.speeds_mps
    if braking is None or braking.options is None or plan.hold is not None:
        return Node(_ONE, _ONE, _ONE, leg.table, leg.anchor_s, [], leg.shortfall)
    cost_s = braking.options.cost_s.copy()
    cost_s[braking.option] -= TUNING.keep_option_bonus_s
    shift_s = speed_cost_s = np.zeros(len(speeds_mps))
    if plan.waiting and braking.start_times_s is not None:
        weighed_for_s = np.interp(braking.options.start.speed_mps, *braking.start_times_s)
        shift_s = np.interp(speeds_mps, *braking.start_times_s) - weighed_for_s
        if plan.release.at_s is not None:
            speed_cost_s = TUNING.speed_change_cost_s * np.abs(speeds_mps - plan.release.speed_mps)
        if braking.slowest:
            speed_cost_s = speed_cost_s + TUNING.unsafe_speed_cost_s * (speeds_mps - speeds_mps.min())
        else:
            excess_v2 = speeds_mps**2 - max(braking.options.release_v2, rates.min_mps**2)
            speed_cost_s = speed_cost_s + TUNING.excess_energy_cost_s * np.maximum(excess_v2, 0.0)
    needs = [(leader.ahead, leader.need_s) for leader in leaders]
    return Node(cost_s, speed_cost_s, shift_s, leg.table, leg.anchor_s, needs, leg.shortfall)


def _release(
    entries: Sequence[_Entry], choices: Sequence[Choice], at: int, later_why: Why | None, pushing: Pushing
) -> ReleasePlan:
    plan, leg, choice, rates = entries[at].plan, entries[at].leg, choices[at], pushing.pace.rates
    if leg.anchor_s is not None:
        from_s, row, stands = leg.anchor_s, 0, pushing.committed.speed_mps == 0
    else:
        from_s, row, stands = (
            choices[at - 1].release_s,
            choices[at - 1].speed,
            bool(entries[at - 1].plan.hold),
        )
    spare_s, pauses = (
        choice.release_s - from_s - leg.table.item(legs.FASTEST_S, row, choice.speed),
        choice.pause_s >= 0,
    )
    stand_s, pace = rates.min_pause_s + choice.pause_s if pauses else None, pushing.pace
    times = choice.release_s, choice.release_s - from_s
    from_mps = (
        pushing.committed.speed_mps if leg.anchor_s is not None else entries[at - 1].leg.speeds_mps.item(row)
    )
    stopping_s = pace.reaction_s + from_mps / rates.deceleration_mps2
    if plan.hold is not None:
        return ReleasePlan(plan.release.speed_mps, *times, stop_order_s=choice.release_s - stopping_s)
    speed_mps, stop_order_s, go_order_s = leg.speeds_mps.item(choice.speed), None, None
    stand_s = spare_s if stands and spare_s > 1.0 else stand_s
    if stand_s is not None:
        run_up_m = legs.run_up_m(speed_mps, rates) if pauses else leg.length_m
        starts_s = choice.release_s - legs.quickest(0.0, speed_mps, run_up_m, pace.steps_mps, rates)[0]
        stop_order_s, go_order_s = starts_s - stand_s - stopping_s, starts_s - pace.reaction_s
    slowed, reason, why = speed_mps < rates.max_mps, plan.release.pause_reason, plan.release.why
    if not pauses and slowed and _lacks_braking(plan, speed_mps):
        why = reasons.braking_power(plan.makeup)
    elif (slowed or spare_s > TUNING.binds_within_s) and (binding := _binding(entries, choices, at)):
        reason, why = binding
    elif leg.table is not _NO_LEG:
        why = (
            reasons.speed_change(plan.makeup, later_why)
            if slowed
            else reasons.top_speed(plan.makeup, rates.max_mps)
        )
    order_mps = leg.orders_mps.item(choice.speed)
    return ReleasePlan(speed_mps, *times, stand_s, reason, why, order_mps, stop_order_s, go_order_s)


def _binding(entries: Sequence[_Entry], choices: Sequence[Choice], at: int) -> tuple[PauseReason, Why] | None:
    """The headway that the cut's release only just keeps, if there is one."""

    def origin_s(of: int) -> float:
        return choices[of].release_s + entries[of].node.shift_s.item(choices[of].speed)

    tightest: tuple[float, float, Element, int] | None = None
    for ahead, elements, needed, need_s in entries[at].leaders:
        pair = (choices[at - ahead].option, choices[at].option)
        slack_s = origin_s(at) - origin_s(at - ahead) - need_s.item(pair)
        if elements.items and (tightest is None or slack_s < tightest[0]):
            tightest = (
                slack_s,
                needed.allowance_s.item(pair),
                elements.items[needed.element.item(pair)],
                at - ahead,
            )
    if tightest is None or (tightest[0] > 1.0 and choices[at].pause_s < 0):
        return None
    slack_s, allowed_s, element, leader = tightest
    return reasons.headway(entries[leader].plan.makeup, entries[at].plan.makeup, element, slack_s + allowed_s)


def _lacks_braking(plan: CutPlan, speed_mps: float) -> bool:
    braking, faster_v2 = plan.braking, (speed_mps + TUNING.reroll_beyond_mps) ** 2
    return bool(braking and braking.options and (braking.slowest or faster_v2 > braking.options.release_v2))
