"""Trains as the skatemen meet them, the pauses that a crew needs, and the best split of the tracks."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hump_advisor.physics.body import Floats, given_cut_body
from hump_advisor.planning.schedule.pauses import Need, least_pauses
from hump_advisor.studies.assumptions import Assumptions
from hump_advisor.studies.cycle import least_pause_s
from hump_advisor.studies.runners import Site
from hump_advisor.studies.skate_visits import Crew, skating_m, tracks_across, visit, walks_s
from hump_config.trains import MAX_WAGONS_PER_CUT, Cut, Wagon

_LOADED, _EMPTY = Wagon(type="gondola", mass_t=80), Wagon(type="gondola", mass_t=24)
_LAGS = 4  # cuts further apart than this seldom meet at one skateman
_MAX_MOVES = 6


@dataclass(frozen=True)
class Arrival:
    """Times count from the train's start, without pauses."""

    cut: Cut
    place: int  # of its track across the yard
    crest_s: float
    enters_s: float | None  # None if it is taken down by locomotive, or stops short of the zone
    free_s: float
    clears_s: float


def random_trains(tracks: list[str], count: int, assumed: Assumptions, seed: int) -> list[list[Cut]]:
    """Cuts of geometric length, loaded or empty, each to any track but that of the cut before."""
    rng = np.random.default_rng(seed)
    shape = (count, assumed.cuts_per_train)
    sizes = np.minimum(rng.geometric(1 / assumed.wagons_per_cut, shape), MAX_WAGONS_PER_CUT)
    loaded = rng.random(shape) < assumed.heavy_share
    steps = rng.integers(1, max(len(tracks), 2), shape)
    places = (rng.integers(len(tracks), size=(count, 1)) + steps.cumsum(axis=1)) % len(tracks)
    return [
        [
            Cut(id=str(k + 1), track=tracks[place], wagons=(_LOADED if heavy else _EMPTY,) * size)
            for k, (place, heavy, size) in enumerate(zip(*rows, strict=True))
        ]
        for rows in zip(places.tolist(), loaded.tolist(), sizes.tolist(), strict=True)
    ]


class SkateWork:
    """Rolls trains to the skate positions once, and then tries crews on them."""

    def __init__(self, site: Site, speed_mps: float, assumed: Assumptions) -> None:
        self._site, self._speed_mps, self._assumed = site, speed_mps, assumed
        self.tracks = tracks_across(site.layout)
        self._place = {track: k for k, track in enumerate(self.tracks)}
        self._walks = walks_s(site.layout, self.tracks, site.settings.skates)
        self.walk_s: list[list[float]] = self._walks.tolist()
        self.least_pause_s = least_pause_s(site.layout.yard.humping, speed_mps)
        self.trains: list[list[Arrival]] = []
        self._rolled: dict[tuple[str, tuple[Wagon, ...]], tuple[float, float, float, float]] = {}
        self._delays_s: dict[tuple[tuple[str, ...], ...], Floats] = {}

    def add(self, cuts: Sequence[Cut]) -> None:
        train, crest_s = [], 0.0
        for cut in cuts:
            length_m, enters_s, free_s, clears_s = self._roll(cut)
            comes = np.isfinite(enters_s) and not cut.must_not_roll
            times_s = (crest_s + enters_s if comes else None, crest_s + free_s, crest_s + clears_s)
            train.append(Arrival(cut, self._place[cut.track], crest_s, *times_s))
            crest_s += length_m / self._speed_mps + 60 * self._assumed.lowering_min * cut.must_not_roll
        self.trains.append(train)

    def _roll(self, cut: Cut) -> tuple[float, float, float, float]:
        if (key := (cut.track, cut.wagons)) not in self._rolled:
            site = self._site
            unknown = [None] * len(cut.wagons)
            body = given_cut_body(cut.wagons, unknown, site.layout.catalogue, site.settings.rolling)
            runner = site.runner(body, cut.track)
            passage = runner.aimed(self._speed_mps, skating_m(runner)[1], self._assumed.skate_entry_mps)
            met = visit(passage, self._assumed)
            times_s = (float(met.enters_s[0]), float(met.free_s[0]), float(met.clears_s[0]))
            self._rolled[key] = (body.length_m, *times_s)
        return self._rolled[key]

    def rounds(self, train: list[Arrival], crew: Crew) -> list[list[int]]:
        """For each skateman, the indices of his cuts."""
        owner = {track: man for man, tracks in enumerate(crew) for track in tracks}
        rounds: list[list[int]] = [[] for _ in crew]
        for index, arrival in enumerate(train):
            if arrival.enters_s is not None:
                rounds[owner[arrival.cut.track]].append(index)
        return rounds

    def pauses_s(self, train: list[Arrival], crew: Crew) -> list[float]:
        needs: list[Need] = []
        for cuts in self.rounds(train, crew):
            for count, (j, i) in enumerate(pairwise(cuts)):
                here, there = train[j], train[i]
                needs.append(self._need(train, j, i, here.free_s))
                # A cut that he only looked at may still be rolling across his way.
                low, high = sorted((here.place, there.place))
                blocking = [k for k in cuts[max(count - _LAGS, 0) : count] if low < train[k].place < high]
                needs += [self._need(train, k, i, train[k].clears_s) for k in blocking]
        return least_pauses([arrival.crest_s for arrival in train], needs, self.least_pause_s)

    def _need(self, train: list[Arrival], j: int, i: int, sets_out_s: float) -> Need:
        late_s = sets_out_s + self.walk_s[train[j].place][train[i].place] - (train[i].enters_s or 0.0)
        return j, i, train[i].crest_s - train[j].crest_s + late_s

    def delays_s(self, crew: Crew) -> Floats:
        """[train, (seconds of pause, number of pauses)]."""
        if (key := tuple(map(tuple, crew))) not in self._delays_s:
            pauses = [self.pauses_s(train, crew) for train in self.trains]
            self._delays_s[key] = np.array([(sum(each), np.count_nonzero(each)) for each in pauses])
        return self._delays_s[key]

    def pair_costs_s(self, *, evenly: bool) -> Floats:
        """The delay to expect if one skateman has both of two tracks, leaving out that pauses are shared.

        `evenly` says that any track was as likely as another, so that chance in the sample is no guide.
        """
        pairs = [
            (a.place, b.place, a.free_s - b.enters_s)
            for train in self.trains
            for lag in range(1, _LAGS + 1)
            for a, b in zip(train, train[lag:], strict=False)
            if a.enters_s is not None and b.enters_s is not None
        ]
        costs_s = np.zeros_like(self._walks)
        if not pairs:
            return costs_s
        first, second, late_s = (np.array(column) for column in zip(*pairs, strict=True))

        def pause_s(lack_s: Floats) -> Floats:
            return np.where(lack_s > 0, np.maximum(lack_s, self.least_pause_s), 0.0)

        if evenly:
            walks, which = np.unique(self._walks.round(1), return_inverse=True)
            return np.array([pause_s(late_s + walk).mean() for walk in walks])[which].reshape(costs_s.shape)
        np.add.at(costs_s, (first, second), pause_s(late_s + self._walks[first, second]))
        return costs_s

    def best_crew(self, size: int, costs_s: Floats) -> Crew:
        """Runs of tracks: the cheapest split by pairs, then borders moved while that clearly pays."""
        borders = cheapest_borders(costs_s, size)
        for _ in range(_MAX_MOVES):
            now_s = self.delays_s(self._crew(borders))[:, 0]
            moves = [
                [*borders[:k], borders[k] + by, *borders[k + 1 :]] for k in range(1, size) for by in (-1, 1)
            ]
            for moved in (m for m in moves if all(a < b for a, b in pairwise(m))):
                gains_s = now_s - self.delays_s(self._crew(moved))[:, 0]
                if gains_s.mean() > 3 * gains_s.std() / np.sqrt(len(gains_s)) + 1e-6:
                    borders = moved
                    break
            else:
                break
        return self._crew(borders)

    def _crew(self, borders: list[int]) -> Crew:
        return [self.tracks[first:end] for first, end in pairwise(borders)]


def cheapest_borders(costs: Floats, groups: int) -> list[int]:
    """Cut 0 … n into runs with the least sum of the costs of all pairs within a run."""
    count = len(costs)
    total = np.pad(costs.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
    corner = np.diag(total)
    first, end = np.indices(total.shape)
    # The small term prefers even runs among equally cheap ones.
    run_cost = np.where(
        first < end, corner[:, None] + corner - total - total.T + 1e-6 * (end - first) ** 2, np.inf
    )
    best, starts = run_cost[0], []
    for _ in range(groups - 1):
        through = best[:, None] + run_cost
        starts.append(through.argmin(axis=0))
        best = through.min(axis=0)
    borders = [count]
    for start in reversed(starts):
        borders.append(int(start[borders[-1]]))
    return [0, *reversed(borders)]
