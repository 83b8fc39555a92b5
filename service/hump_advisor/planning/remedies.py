"""What else would let a held cut roll. Each remedy is tried by a forecast before it is offered."""

import math
from collections.abc import Container, Generator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from hump_advisor.advice import Remedy
from hump_advisor.forecast.stage_policy import StagePolicy
from hump_advisor.physics.body import cut_body
from hump_advisor.planning.braking.obstacles import tracks_with_room
from hump_advisor.planning.braking.planner import BrakingPlanner
from hump_advisor.planning.forecasting import Forecaster
from hump_advisor.planning.models import Models
from hump_advisor.planning.plan import CutPlan, ReleasePlan, Situation
from hump_advisor.planning.tuning import TUNING
from hump_advisor.tracking.state import CutMakeup, Estimate, TrackedCut
from hump_config.layout import Layout
from hump_config.settings.advisor import AdvisorSettings

Trial = Generator[None, None, bool]


class Remedies:
    def __init__(
        self,
        layout: Layout,
        settings: AdvisorSettings,
        policy: StagePolicy,
        seed: int,
        parts: tuple[Models, BrakingPlanner, Forecaster],
    ) -> None:
        self._layout, self._locomotive_s = layout, settings.planning.locomotive_s
        self._models, self._braking, self._forecaster = parts
        self._fully_manned = BrakingPlanner(layout, settings, policy, seed)
        self._fully_manned.marked_tracks = self._braking.marked_tracks
        self._fully_manned.skateman_of_track = {track: f"extra-{track}" for track in layout.routes}
        self.crew: Mapping[str, Sequence[str]] = {}

    def offers(
        self, situation: Situation, slowest_mps: float, barred: Container[str]
    ) -> Generator[None, None, list[Remedy]]:
        """Those that spare the locomotive, the best first. Yields between slices of work."""
        state, cut, _, _ = situation
        makeup, track, found = cut.makeup, cut.route.track, list[Remedy]()
        about = {"cut": makeup.id, "train": makeup.train_id}

        ends = _ends_of_like_wagons(makeup)
        if 1 < len(ends) <= TUNING.most_parts:
            for first, end in pairwise([0, *ends]):
                if not (
                    yield from self._rolls(situation, _part(cut, first, end), slowest_mps, self._braking)
                ):
                    break
            else:
                gain_s = self._locomotive_s - (len(ends) - 1) * TUNING.split_cost_s
                command = {"action": "split_cut", **about, "after_wagons": ends[0]}
                found.append({"kind": "split", "gain_s": gain_s, "command": command})

        rooms_m = tracks_with_room(self._layout, state, makeup, barred)
        for other in sorted(rooms_m, key=rooms_m.__getitem__)[-1:]:
            listed = makeup.listed.model_copy(update={"track": other})
            sent = cut._replace(makeup=replace(makeup, listed=listed, route=self._layout.routes[other]))
            if (yield from self._rolls(situation, sent, slowest_mps, self._braking)):
                command = {"action": "amend_cut", **about, "track": other}
                found.append({"kind": "other_track", "gain_s": self._locomotive_s, "command": command})

        unmanned = track.skate_thrower_m is not None and track.id not in self._braking.skateman_of_track
        if unmanned and (yield from self._rolls(situation, cut, slowest_mps, self._fully_manned)):
            crew = {**self.crew, self._fully_manned.skateman_of_track[track.id]: [track.id]}
            skatemen = [{"id": man, "tracks": list(tracks)} for man, tracks in crew.items()]
            command = {"action": "set_crew", "skatemen": skatemen}
            found.append({"kind": "skateman", "gain_s": self._locomotive_s, "command": command})
        return sorted((each for each in found if each["gain_s"] > 0), key=lambda each: -each["gain_s"])

    def _rolls(self, held: Situation, cut: TrackedCut, speed_mps: float, braking: BrakingPlanner) -> Trial:
        """Whether this cut, in the held one's place, could be let go at that speed."""
        model = held.plan.model
        if model is None or model.makeup is not cut.makeup:
            model = yield from self._models.final(self._models.quick(cut.makeup, None))
        plan = CutPlan(cut.makeup, "waiting", ReleasePlan(speed_mps), model)
        trial = held._replace(cut=cut, plan=plan)
        trial = trial.with_braking(braking.aim(trial)._replace(slowest=True))
        trial = trial.with_braking(braking.weigh(trial))
        yield
        return self._forecaster.forecast(trial, (), caps_final=True).unsafe is None


def _ends_of_like_wagons(makeup: CutMakeup) -> list[int]:
    """Where a run of loads, or of light wagons, ends."""
    axle_loads_t = makeup.light_mass_t / np.bincount(makeup.body.axle_wagon)
    runs = groupby((axle_loads_t < TUNING.light_axle_load_t).tolist())
    return np.cumsum([len(list(run)) for _, run in runs]).tolist()  # type: ignore[no-any-return]


def _part(cut: TrackedCut, first: int, end: int) -> TrackedCut:
    whole, wagons, known = cut.makeup, slice(first, end), cut.rolling
    body = cut_body(whole.body.shapes[wagons], whole.body.wagon_mass_t[wagons].tolist(), whole.physics)
    listed = whole.listed.model_copy(update={"wagons": whole.listed.wagons[wagons]})
    more_n_per_kn = body.resistance_n_per_kn - whole.body.resistance_n_per_kn
    more_variance = max(body.resistance_sd_n_per_kn**2 - whole.body.resistance_sd_n_per_kn**2, 0.0)
    resistance, in_track = (
        Estimate(each.mean + more_n_per_kn, math.sqrt(each.sd**2 + more_variance))
        for each in (known.resistance, known.track_resistance)
    )
    return cut._replace(
        makeup=replace(whole, listed=listed, body=body, light_mass_t=whole.light_mass_t[wagons]),
        rolling=known._replace(resistance=resistance, track_resistance=in_track),
    )
