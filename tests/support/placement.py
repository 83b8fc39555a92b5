"""Placement by plain enumeration, to compare the search with."""

import math

import numpy as np

from hump_advisor.studies.assumptions import Assumptions
from hump_advisor.studies.placement.search import STATES_IN_ALL, Search
from hump_advisor.studies.placement.stretches import States
from hump_advisor.studies.placement.study import design_wind, make_descent
from hump_advisor.studies.placement.ties import CheapestLayouts
from hump_advisor.studies.runners import Site, good_runner, no_progress
from hump_config.layout import Layout
from hump_config.settings.advisor import AdvisorSettings


def descent_of(yard, slots_per_route, speed_mps):
    site = Site(Layout(yard), AdvisorSettings(), design_wind(yard))
    return make_descent(
        site, slots_per_route, 6.25, "RNZ-2M", "RNZ-2M", speed_mps, Assumptions(), good_runner(yard)
    )


def exhaustive_layouts(descent, *, park_cost=1.0, up_to_cost=math.inf):
    """The least cost and every set of slots that has it. Each set is priced with every choice of stages.

    Only sets that have more than `up_to_cost` retarders on one route are left out.
    """
    released, braking = np.zeros(1, np.int8), np.arange(1, len(descent.stage_shares), dtype=np.int8)

    def park_units(stretch, states, spent):
        """By set of slots from this stretch down: each state's fewest park retarders on the tracks below."""
        found, options = {}, [(frozenset(), released)]
        if stretch.slot and spent + 1 <= up_to_cost:
            options.append((frozenset([stretch.slot.id]), braking))
        for own, stages in options:
            tried = states[np.repeat(np.arange(len(states)), len(stages))]
            if stretch.slot:
                tried = States(
                    tried.v2, tried.time_s, np.vstack([tried.stages, np.tile(stages, len(states))])
                )
            after, margin = descent.advance(stretch, tried)
            if not (kept := np.flatnonzero(margin >= 0)).size:
                continue
            below = {own: np.ceil(descent.park_units(stretch, after[kept])) if stretch.track else 0}
            for following in stretch.following:
                branch = park_units(following, after[kept], spent + len(own))
                below = {a | b: below[a] + branch[b] for a in below for b in branch}
            for chosen, some in below.items():
                units = np.full(len(tried), np.inf)
                units[kept] = some
                found[chosen] = units.reshape(len(states), -1).min(axis=1)
        return found

    priced = park_units(descent.root, descent.start(), 0)
    costs = {chosen: len(chosen) + park_cost * float(units[0]) for chosen, units in priced.items()}
    least = min(costs.values())
    return least, {chosen for chosen, cost in costs.items() if cost < least + 1e-6}


def searched_layouts(descent, *, park_cost=1.0, states=STATES_IN_ALL):
    """The same from the search, and whether it had room to try every choice."""
    search = Search(descent, park_cost, no_progress, states)
    choices = search.run()
    ties = CheapestLayouts(choices)
    layouts = [frozenset(slot.id for slot in ties.solution(k).stages) for k in range(ties.count)]
    assert len(set(layouts)) == len(layouts)
    return float(choices.least[0]), set(layouts), search.exhaustive
