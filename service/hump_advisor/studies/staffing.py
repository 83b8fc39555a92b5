"""How many skatemen, on which tracks, and what their work costs in pauses."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate

import numpy as np

from hump_advisor.forecast import skatemen
from hump_advisor.physics.air import Weather
from hump_advisor.physics.body import Floats
from hump_advisor.studies import cycle
from hump_advisor.studies.assumptions import Assumptions
from hump_advisor.studies.crew_pauses import Arrival, SkateWork, random_trains
from hump_advisor.studies.runners import Progress, Site, humping_speed, no_progress, within
from hump_advisor.studies.skate_visits import Crew, own_crew, staffing_norm, usual_crew_size
from hump_config.errors import InputError
from hump_config.layout import Layout
from hump_config.settings.advisor import AdvisorSettings
from hump_config.trains import Cut
from hump_config.yard import Yard

MAX_TRAINS = 2000
_CUT_LENGTHS = (1, 2, 3, 5, 7, 10)
_ENTRY_SPEEDS_MPS = (1.5, 2.0, 2.5, 3.0, 3.5)


@dataclass(frozen=True)
class CrewOutcome:
    skatemen: int
    tracks: Crew
    within_norm: bool
    pauses_per_train: float
    pause_min_per_train: float
    pause_standard_error_min: float
    wagons_per_day: float


@dataclass(frozen=True)
class SkateJob:
    cut: str
    track: str
    skateman: int  # from 1
    walks_from_s: float  # the latest start of his walk
    enters_s: float
    free_s: float
    late: bool  # he is not done with the cut before by then


@dataclass(frozen=True)
class CrewTimeline:
    tracks: Crew
    before: list[SkateJob]
    after: list[SkateJob]
    pauses_s: dict[str, float]  # before each of these cuts


@dataclass(frozen=True)
class Arrivals:
    """Between cuts at one skateman, in unbroken humping. An exponential law has 1 and 0 for the last two."""

    mean_s: float
    variation: float
    distance_from_exponential: float  # Kolmogorov's
    intervals_s: Floats = field(repr=False)


@dataclass(frozen=True)
class BusyTimes:
    wagons: int
    by_entry_speed_s: list[float]
    rough_fit_s: float


@dataclass(frozen=True)
class StaffingStudy:
    yard: str
    humping_speed_mps: float
    trains: int
    tracks_without_thrower: list[str]  # each is taken to have one at its start
    norm: tuple[int, int] | None  # None past the published table's 27 tracks
    wagons_per_day_without_pauses: float
    crews: list[CrewOutcome]
    own_crew: CrewOutcome | None
    timeline: CrewTimeline  # of the first train
    arrivals: Arrivals | None  # with the timeline's crew
    entry_speeds_mps: tuple[float, ...]
    busy_times: list[BusyTimes]


def study_staffing(
    yard: Yard,
    *,
    trains: int | Sequence[Sequence[Cut]] = 60,
    crew_size: int | None = None,
    locomotives: int = 1,
    speed_mps: float | None = None,
    seed: int = 0,
    weather: Weather | None = None,
    assumed: Assumptions | None = None,
    settings: AdvisorSettings | None = None,
    progress: Progress = no_progress,
) -> StaffingStudy:
    """Pauses and capacity for each size of crew, when the retarders leave the last braking to skates.

    `trains` is a number of random trains, or cut lists. The timeline and the arrivals are for `crew_size`
    skatemen: by default the yard's own crew, or else the norm's.
    """
    layout, assumed = Layout(yard), assumed or Assumptions()
    site = Site(layout, settings or AdvisorSettings(), weather or Weather())
    speed_mps = humping_speed(speed_mps, yard.humping.nominal_speed_mps)
    within("locomotives", locomotives, 1, 10)
    within("trains", trains if isinstance(trains, int) else len(trains), 1, MAX_TRAINS)
    work = SkateWork(site, speed_mps, assumed)
    track_count, own = len(work.tracks), own_crew(layout)
    shown_size = usual_crew_size(track_count) if crew_size is None else crew_size
    within("skatemen", shown_size, 1, track_count)
    lists = random_trains(work.tracks, trains, assumed, seed) if isinstance(trains, int) else trains
    for done, cuts in enumerate(lists, start=1):
        if not cuts:
            raise InputError(f"train {done} has no cuts")
        work.add(cuts)
        progress("Rolling trains", done, len(lists))
    if not isinstance(trains, int):
        assumed = _with_trains_like(lists, assumed)

    norm = staffing_norm(track_count)
    unpaused_min = cycle.pushing_min(speed_mps, assumed) + assumed.no_hump_cuts * assumed.lowering_min

    def outcome(crew: Crew) -> CrewOutcome:
        delays_s, counts = work.delays_s(crew).T
        pause_min = float(delays_s.mean()) / 60
        return CrewOutcome(
            skatemen=len(crew),
            tracks=crew,
            within_norm=norm is not None and norm[0] <= len(crew) <= norm[1],
            pauses_per_train=float(counts.mean()),
            pause_min_per_train=pause_min,
            pause_standard_error_min=float(delays_s.std() / np.sqrt(len(delays_s))) / 60,
            wagons_per_day=cycle.wagons_per_day(unpaused_min + pause_min, locomotives, assumed),
        )

    costs_s = work.pair_costs_s(evenly=isinstance(trains, int))
    sizes = sorted({*range(1, min(usual_crew_size(track_count) + 3, track_count) + 1), shown_size})
    crews = {}
    for done, size in enumerate(sizes, start=1):
        crews[size] = outcome(work.best_crew(size, costs_s))
        progress("Splitting the tracks", done, len(sizes))
    shown = own if own and crew_size is None else crews[shown_size].tracks
    return StaffingStudy(
        yard=yard.name,
        humping_speed_mps=speed_mps,
        trains=len(lists),
        tracks_without_thrower=[t for t in work.tracks if layout.tracks[t].skate_thrower_m is None],
        norm=norm,
        wagons_per_day_without_pauses=cycle.wagons_per_day(unpaused_min, locomotives, assumed),
        crews=list(crews.values()),
        own_crew=outcome(own) if own else None,
        timeline=_timeline(work, work.trains[0], shown),
        arrivals=_arrivals(work, shown),
        entry_speeds_mps=_ENTRY_SPEEDS_MPS,
        busy_times=[_busy_times(site, wagons, assumed) for wagons in _CUT_LENGTHS],
    )


def _with_trains_like(lists: Sequence[Sequence[Cut]], assumed: Assumptions) -> Assumptions:
    cuts = [cut for train in lists for cut in train]
    like = {
        "wagons_per_train": sum(len(cut.wagons) for cut in cuts) / len(lists),
        "cuts_per_train": round(len(cuts) / len(lists)),
        "no_hump_cuts": sum(cut.must_not_roll for cut in cuts) / len(lists),
    }
    return assumed.model_copy(update=like)


def _timeline(work: SkateWork, train: list[Arrival], crew: Crew) -> CrewTimeline:
    def jobs(delays_s: list[float]) -> list[SkateJob]:
        found = {}
        for man, cuts in enumerate(work.rounds(train, crew), start=1):
            place, free_s = None, -np.inf
            for index in cuts:
                arrival, delay_s = train[index], delays_s[index]
                enters_s = (arrival.enters_s or 0.0) + delay_s
                walks_from_s = enters_s - (0.0 if place is None else work.walk_s[place][arrival.place])
                late = walks_from_s < free_s - 1e-6
                place, free_s = arrival.place, arrival.free_s + delay_s
                found[index] = SkateJob(
                    arrival.cut.id, arrival.cut.track, man, walks_from_s, enters_s, free_s, late
                )
        return [found[index] for index in sorted(found)]

    pauses_s = work.pauses_s(train, crew)
    paused = {arrival.cut.id: pause_s for arrival, pause_s in zip(train, pauses_s, strict=True) if pause_s}
    return CrewTimeline(crew, jobs([0.0] * len(train)), jobs(list(accumulate(pauses_s))), paused)


def _arrivals(work: SkateWork, crew: Crew) -> Arrivals | None:
    """The trains are joined end to end: within one short train, long intervals could not occur."""
    times_s: list[list[float]] = [[] for _ in crew]
    start_s = 0.0
    for train in work.trains:
        for own_s, cuts in zip(times_s, work.rounds(train, crew), strict=True):
            own_s += [start_s + (train[index].enters_s or 0.0) for index in cuts]
        start_s += train[-1].crest_s * len(train) / max(len(train) - 1, 1)
    intervals_s = np.sort(np.concatenate([np.diff(np.sort(own_s)) for own_s in times_s]))
    if len(intervals_s) < 2 or not intervals_s.any():
        return None
    mean_s = float(intervals_s.mean())
    law = 1 - np.exp(-intervals_s / mean_s)
    seen = np.arange(len(law) + 1) / len(law)
    distance = float(max((seen[1:] - law).max(), (law - seen[:-1]).max()))
    return Arrivals(mean_s, float(intervals_s.std()) / mean_s, distance, intervals_s)


def _busy_times(site: Site, wagons: int, assumed: Assumptions) -> BusyTimes:
    """Without the walk, for gondolas that keep their speed until the skid."""
    skates, entry_mps = site.settings.skates, np.array(_ENTRY_SPEEDS_MPS)
    span_m = skatemen.axle_span_m(site.body(" ".join(["gondola:85"] * wagons)))
    lead_in_s = (skates.zone_m - skates.max_skid_m) / entry_mps
    busy_s = skatemen.busy_s(0.0, lead_in_s, entry_mps, assumed.skate_exit_mps, span_m, skates)
    return BusyTimes(wagons, busy_s.tolist(), skatemen.rough_busy_s(float(wagons)))
