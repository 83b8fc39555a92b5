"""Choose the slots of the descent that get a light retarder, for the least cost with the park retarders."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

from hump_advisor.physics.air import Weather
from hump_advisor.studies.assumptions import Assumptions
from hump_advisor.studies.placement.monte_carlo import LayoutCheck, try_layout
from hump_advisor.studies.placement.search import STATES_IN_ALL, Search
from hump_advisor.studies.placement.slots import (
    SLOT_M,
    equipped_yard,
    find_slots,
    retarder_type,
    slot_retarder_id,
)
from hump_advisor.studies.placement.stretches import Descent
from hump_advisor.studies.placement.ties import CheapestLayouts
from hump_advisor.studies.runners import (
    MAX_HUMPING_MPS,
    Progress,
    Site,
    design_winter,
    good_runner,
    humping_speed,
    no_progress,
    within,
)
from hump_config.errors import InputError
from hump_config.layout import PARK_POSITION, Layout
from hump_config.settings.advisor import AdvisorSettings
from hump_config.yard import Humping, Yard
from hump_config.yard_checks import yard_problems
from hump_config.yard_writer import yard_to_toml

MAX_SLOTS_PER_ROUTE = 48
MAX_SLOTS = 400
MAX_LISTED = 1000
_SPEED_STEP_MPS = 0.1


@dataclass(frozen=True)
class SlotUse:
    id: str
    segment: str
    from_m: float
    to_m: float
    tracks: list[str]
    share_of_layouts: float  # that give it a retarder


@dataclass(frozen=True)
class RetarderLayout:
    number: int  # from 1
    stages: dict[str, int]  # the good runner's, by slot, for the slots with a retarder
    park_retarders: dict[str, int]  # by track
    monte_carlo: LayoutCheck
    yard: Yard = field(repr=False)


@dataclass(frozen=True)
class PlacementStudy:
    yard: str
    runner: str
    weather: Weather
    humping_speed_mps: float
    no_layout_at_mps: list[float]  # speeds tried in vain
    descent_type: str
    park_type: str
    slots_per_route: int  # the most
    exhaustive: bool  # every choice was tried; if not, a cheaper or another equal layout may exist
    cost: float | None  # in retarders of the descent; None if no layout keeps the constraints
    equally_good: int
    layouts: list[RetarderLayout]  # the first so many of them
    slots: list[SlotUse]
    layout: Callable[[int], RetarderLayout] = field(repr=False)  # any of them, by number


def design_wind(yard: Yard) -> Weather:
    """At 0 °C: where snow lies depends on the layout, so in frost the search lays it from the crest."""
    return replace(design_winter(yard), temperature_c=0.0)


def study_placement(
    yard: Yard,
    *,
    wagon: str | None = None,
    slots: int | None = None,
    slot_m: float = SLOT_M,
    descent_type: str = "RNZ-2M",
    park_type: str = "RNZ-2M",
    park_cost: float = 1.0,
    listed: int = 5,
    effort: float = 1.0,
    speed_mps: float | None = None,
    weather: Weather | None = None,
    seed: int = 0,
    assumed: Assumptions | None = None,
    settings: AdvisorSettings | None = None,
    progress: Progress = no_progress,
) -> PlacementStudy:
    """Put in light retarders for the yard's, so that each entry speed and interval holds 95 times in 100.

    `wagon` stands in for the good runner, for which the layout is sized.
    `slots` is the most on a route; by default all that fit. `park_cost` is a park retarder's price over a
    descent retarder's. The first `listed` of the cheapest layouts are checked by Monte Carlo and returned.
    Without `speed_mps`, the humping speed is lowered from the nominal one until a layout exists. `effort`
    scales the number of choices that the search holds, and with it time and memory.
    """
    assumed = assumed or Assumptions()
    site = Site(Layout(yard), settings or AdvisorSettings(), weather or design_wind(yard))
    runner = wagon or good_runner(yard)
    if len(site.body(runner).shapes) > 1:
        raise InputError(f"wagon {runner!r}: give one wagon")
    within("effort", effort, 0.01, 10)
    within("park cost", park_cost, 0.01, 100)
    within("layouts to list", listed, 0, MAX_LISTED)
    names = {1: descent_type, PARK_POSITION: park_type}
    types = {position: (name, retarder_type(yard, name, assumed.beam_m)) for position, name in names.items()}
    too_fast_mps = []
    for tried_mps in _speeds_to_try_mps(yard.humping, speed_mps):
        descent = make_descent(site, slots, slot_m, descent_type, park_type, tried_mps, assumed, runner)
        search = Search(descent, park_cost, progress, int(effort * STATES_IN_ALL))
        choices = search.run()
        if math.isfinite(choices.least[0]):
            break
        too_fast_mps.append(tried_mps)
    ties = CheapestLayouts(choices)

    def layout(number: int) -> RetarderLayout:
        if not 1 <= number <= ties.count:
            raise InputError(f"there is no layout {number}: {ties.count} were found")
        solution = ties.solution(number - 1)
        built = equipped_yard(yard, solution.stages, solution.park_units, types)
        humping = yard.humping.model_copy(update=_designed_for(yard.humping, tried_mps))
        built = built.model_copy(update={"humping": humping})
        stages = {slot_retarder_id(slot): stage for slot, stage in solution.stages.items()}
        trial = try_layout(replace(site, layout=Layout(built)), runner, stages, tried_mps, assumed, seed)
        by_slot = {slot.id: stage for slot, stage in solution.stages.items()}
        return RetarderLayout(number, by_slot, solution.park_units, trial, built)

    layouts, shown = [], min(listed, ties.count)
    for number in range(1, shown + 1):
        layouts.append(layout(number))
        progress("Monte Carlo", number, shown)
    routes, shares, cost = site.layout.routes, ties.shares(), float(choices.least[0])
    uses = [
        SlotUse(
            s.id,
            s.segment,
            s.from_m,
            s.to_m,
            [t for t, r in routes.items() if s.segment in r.segment_ids],
            shares[s],
        )
        for s in descent.slots
    ]
    return PlacementStudy(
        yard=yard.name,
        runner=runner,
        weather=site.weather,
        humping_speed_mps=tried_mps,
        no_layout_at_mps=too_fast_mps,
        descent_type=descent_type,
        park_type=park_type,
        slots_per_route=max(sum(track in use.tracks for use in uses) for track in routes),
        exhaustive=search.exhaustive and ties.complete,
        cost=cost if math.isfinite(cost) else None,
        equally_good=ties.count,
        layouts=layouts,
        slots=uses,
        layout=layout,
    )


def write_layout(study: PlacementStudy, number: int, path: Path) -> str:
    """Write one of the layouts as a new yard file, and say what was written."""
    layout = study.layout(number)
    if problems := yard_problems(layout.yard):
        raise InputError(f"layout {number} does not make a sound yard: {problems[0][1]}")
    summary = (
        f"Layout {number} of light retarders for {study.yard}, at {study.humping_speed_mps:g} m/s: "
        f"each constraint held in at least {layout.monte_carlo.least_probability:.1%} of the draws."
    )
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(yard_to_toml(layout.yard, summary))
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    return summary


def _designed_for(humping: Humping, speed_mps: float) -> dict[str, float]:
    return {
        "min_speed_mps": min(humping.min_speed_mps, speed_mps),
        "nominal_speed_mps": speed_mps,
        "max_speed_mps": max(humping.max_speed_mps, speed_mps),
    }


def _speeds_to_try_mps(humping: Humping, speed_mps: float | None) -> list[float]:
    first_mps = humping_speed(speed_mps, min(humping.nominal_speed_mps, MAX_HUMPING_MPS))
    steps = int((first_mps - humping.min_speed_mps) / _SPEED_STEP_MPS + 1e-6) if speed_mps is None else 0
    return [round(first_mps - k * _SPEED_STEP_MPS, 6) for k in range(max(steps, 0) + 1)]


def make_descent(
    site: Site,
    most: int | None,
    slot_m: float,
    descent_type: str,
    park_type: str,
    speed_mps: float,
    assumed: Assumptions,
    runner: str,
) -> Descent:
    layout = site.layout
    kind, park_kind = (retarder_type(layout.yard, name, assumed.beam_m) for name in (descent_type, park_type))
    within(f"length of a slot for {descent_type}", slot_m, kind.length_m, 100)
    if most is not None:
        within("slots", most, 0, MAX_SLOTS_PER_ROUTE)
    # No retarder may act before the good runner has left the train.
    from_m = math.ceil(site.runner(runner, next(iter(layout.routes))).release_m) + 1
    turnout_m = site.settings.rolling.switch_loss_span_m
    slots = find_slots(layout, from_m, slot_m, turnout_m, MAX_SLOTS_PER_ROUTE if most is None else most)
    if len(slots) > MAX_SLOTS:
        raise InputError(f"{len(slots)} slots in all; the limit is {MAX_SLOTS}: ask for fewer on a route")
    return Descent(site, slots, (kind, park_kind), speed_mps, assumed, runner)
