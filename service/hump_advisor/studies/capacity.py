"""Wagons a day as the retarders wear, and what each repair would give back."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import groupby

from hump_advisor.physics.air import Weather
from hump_advisor.studies import cycle, parting
from hump_advisor.studies.assumptions import Assumptions
from hump_advisor.studies.capacity_simulation import RepairState, Simulated, Simulation
from hump_advisor.studies.regimes import POWERS, REGIMES, Regime, RouteState, TrainMinutes, WornHump
from hump_advisor.studies.runners import Progress, Site, humping_speed, no_progress, power_by_retarder, within
from hump_advisor.studies.skate_visits import Crew, even_crew, own_crew, usual_crew_size
from hump_config.layout import Layout
from hump_config.settings.advisor import AdvisorSettings
from hump_config.yard import Yard

MAX_TRAINS = 1000


@dataclass(frozen=True)
class Level:
    level: int
    parting_probability: float
    route_m: float | None  # these two are means over its switches within bundles; None if it has none
    occupied_min: float | None


@dataclass(frozen=True)
class Case:
    """A regime, or the state that was given."""

    name: str
    power_range: tuple[float, float] | None  # shares of the rating, all retarders alike, that lead to it
    power: float | None  # the share taken for this row
    routes_by_regime: dict[Regime, int]
    humping_speed_mps: float
    minutes: TrainMinutes
    humping_min: float
    wagons_per_day: list[float]  # with 1, 2 … locomotives
    simulated: Simulated | None = None


@dataclass(frozen=True)
class RankedRepair:
    retarder: str
    power: float
    tracks: int
    wagons_per_day: float  # given back by this repair alone, with the most locomotives
    with_those_above: float | None  # given back by this one and all that rank higher


@dataclass(frozen=True)
class CapacityStudy:
    yard: str
    assumptions: Assumptions
    crew: Crew
    parting_probability_by_level: list[float]
    parting_probability_by_switch: dict[str, float]
    levels: list[Level]
    mean_wait_min: float
    cuts_that_may_wait: float
    wait_per_train_min: float
    regimes: list[Case]
    present: Case | None  # if any retarder was given as worn
    repairs: list[RankedRepair]

    def alike_repairs(self) -> list[list[RankedRepair]]:
        """The repairs in their order, with runs of equal ones together."""
        runs = groupby(
            self.repairs, lambda repair: (repair.power, repair.tracks, round(repair.wagons_per_day))
        )
        return [list(run) for _, run in runs]


def study_capacity(
    yard: Yard,
    *,
    power: Mapping[str, float] | None = None,
    locomotives: int = 2,
    crew_size: int | None = None,
    simulated_trains: int = 0,
    speed_mps: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    assumed: Assumptions | None = None,
    settings: AdvisorSettings | None = None,
    progress: Progress = no_progress,
) -> CapacityStudy:
    """Capacity in each regime, for one locomotive up to `locomotives`, and the repairs in order of worth.

    `power` gives worn retarders' shares of their rating, by id or pattern. If none is worn, each is valued
    as if it alone had failed. With `simulated_trains`, the advisor also humps that many trains in each regime
    that the yard can get into, in `workers` processes: by default one a core.
    """
    layout, assumed, settings = Layout(yard), assumed or Assumptions(), settings or AdvisorSettings()
    within("locomotives", locomotives, 1, 10)
    within("trains", simulated_trains, 0, MAX_TRAINS)
    shares, tracks = power_by_retarder(layout, power), len(layout.tracks)
    size = int(within("skatemen", usual_crew_size(tracks) if crew_size is None else crew_size, 1, tracks))
    crew = (own_crew(layout) if crew_size is None else None) or even_crew(layout, size)
    speed_mps = humping_speed(speed_mps, yard.humping.nominal_speed_mps)
    hump = WornHump(Site(layout, settings, Weather()), crew, speed_mps, assumed)

    cases = _regimes(hump, locomotives)
    powers = [dict.fromkeys(shares, case.power) if case.power is not None else None for case in cases]
    if any(share < 1 for share in shares.values()):
        cases.append(_case("as given", hump, hump.states(shares), locomotives))
        powers.append(shares)
    repairs = _repairs(hump, shares, locomotives, progress)
    if simulated_trains:
        trials = {
            k: RepairState(power, crew if {"skates", "locomotive"} & set(cases[k].routes_by_regime) else None)
            for k, power in enumerate(powers)
            if power is not None
        }
        simulation = Simulation(yard, speed_mps, seed, assumed, settings)
        runs = simulation.run(list(trials.values()), simulated_trains, locomotives, progress, workers)
        for k, run in zip(trials, runs, strict=True):
            cases[k] = replace(cases[k], simulated=run)

    by_switch = parting.parting_by_switch(layout)
    occupied = hump.occupation
    mean_wait_min = parting.mean_wait_min([by_switch[s] for s in occupied], [t for _, t in occupied.values()])
    may_wait = parting.cuts_that_may_wait(assumed.cuts_per_train, assumed.no_hump_cuts)
    return CapacityStudy(
        yard=yard.name,
        assumptions=assumed,
        crew=crew,
        parting_probability_by_level=parting.parting_by_level(layout),
        parting_probability_by_switch=by_switch,
        levels=_levels(hump, by_switch),
        mean_wait_min=mean_wait_min,
        cuts_that_may_wait=may_wait,
        wait_per_train_min=mean_wait_min * may_wait,
        regimes=cases[: len(REGIMES)],
        present=cases[-1] if len(cases) > len(REGIMES) else None,
        repairs=repairs,
    )


def _case(name: str, hump: WornHump, states: Mapping[str, RouteState], locomotives: int) -> Case:
    minutes = hump.minutes(states)
    return Case(
        name=name,
        power_range=None,
        power=None,
        routes_by_regime=dict(Counter(state.regime for state in states.values())),
        humping_speed_mps=len(states) / sum(1 / state.speed_mps for state in states.values()),
        minutes=minutes,
        humping_min=minutes.total,
        wagons_per_day=[cycle.wagons_per_day(minutes.total, n + 1, hump.assumed) for n in range(locomotives)],
    )


def _regimes(hump: WornHump, locomotives: int) -> list[Case]:
    """Each at full power, or else in the middle of its range. One that no power gives is imposed."""
    by_power, cases = hump.regimes_by_power(), []
    for regime in REGIMES:
        shares = [
            round(float(share), 2) for share, found in zip(POWERS, by_power, strict=True) if found == regime
        ]
        if shares:
            share = 1.0 if shares[-1] == 1 else shares[len(shares) // 2]
            case = _case(
                regime, hump, hump.states(dict.fromkeys(hump.site.layout.retarders, share)), locomotives
            )
            cases.append(replace(case, power_range=(shares[0], shares[-1]), power=share))
        else:
            imposed = RouteState(regime, regime != "normal", hump.speed_mps)
            cases.append(_case(regime, hump, dict.fromkeys(hump.routes, imposed), locomotives))
    return cases


def _levels(hump: WornHump, by_switch: Mapping[str, float]) -> list[Level]:
    level_of, levels = parting.switch_levels(hump.site.layout), []
    for level, probability in enumerate(parting.parting_by_level(hump.site.layout)):
        own = {switch: values for switch, values in hump.occupation.items() if level_of[switch] == level}
        weight = sum(by_switch[switch] for switch in own)
        means = [
            sum(by_switch[s] * values[k] for s, values in own.items()) / weight if own else None
            for k in (0, 1)
        ]
        levels.append(Level(level + 1, probability, means[0], means[1]))
    return levels


def _repairs(
    hump: WornHump, shares: dict[str, float], locomotives: int, progress: Progress
) -> list[RankedRepair]:
    """A repair never loses wagons: a retarder that now brakes too early can be worked at a lower stage."""

    def wagons_per_day(power: Mapping[str, float]) -> float:
        return cycle.wagons_per_day(hump.minutes(hump.states(power)).total, locomotives, hump.assumed)

    retarders = hump.site.layout.retarders
    worn = [retarder for retarder, share in shares.items() if share < 1]
    served = Counter(r.id for route in hump.routes.values() for r in route.retarders)
    now, repairs = wagons_per_day(shares), []
    for done, retarder in enumerate(worn or shares, start=1):
        changed = wagons_per_day({**shares, retarder: 1.0 if worn else 0.0})
        share, gain = (shares[retarder], changed - now) if worn else (0.0, now - changed)
        repairs.append(RankedRepair(retarder, share, served[retarder], max(gain, 0.0), None))
        progress("Valuing repairs", done, len(worn or shares))

    def worth(repair: RankedRepair) -> tuple[float, float]:
        """Among equals, the repair that restores most energy height to most tracks comes first."""
        restored_m = (1 - repair.power) * retarders[repair.retarder].type.rated_height_m
        return -round(repair.wagons_per_day, 1), -restored_m * repair.tracks

    repairs.sort(key=worth)
    repaired, together = dict(shares), 0.0
    for done, repair in enumerate(repairs if worn else []):
        repaired[repair.retarder] = 1.0
        together = max(together, wagons_per_day(repaired) - now)
        repairs[done] = replace(repair, with_those_above=together)
        progress("Adding up repairs", done + 1, len(repairs))
    return repairs
