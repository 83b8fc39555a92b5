"""The stability of one cut along its route, at each stage and with no cap."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from hump_advisor.forecast.stability.trial import Stages, Trial
from hump_advisor.physics.air import Weather
from hump_advisor.physics.body import CutBody, Floats
from hump_config.layout import Layout, Route
from hump_config.settings.advisor import AdvisorSettings


@dataclass(frozen=True, eq=False)
class StabilityCurves:
    head_m: Floats
    coefficients: Floats  # [stage, kind, place, wagon]
    push_kn: Floats  # [stage, place, wagon]: the greatest sustained one


def stability_curves(
    layout: Layout,
    route: Route,
    body: CutBody,
    weather: Weather,
    settings: AdvisorSettings,
    ceiling: Stages | None = None,
) -> StabilityCurves:
    """Every retarder brakes every wagon at the stage, or at its `ceiling` [retarder, wagon] if lower."""
    trial = Trial(
        body, body.wagon_mass_t, route, weather, layout.yard.azimuth_deg, settings, layout.catalogue
    )
    if ceiling is None:
        top = np.array([retarder.type.top_stage for retarder in route.retarders], dtype=np.int64)
        ceiling = np.repeat(top[:, None], trial.count, axis=1)
    deque(trial.run(ceiling), maxlen=0)
    coefficients = []
    for stage in range(trial.top_stage + 1):
        stages = np.minimum(ceiling, stage)
        selected = trial.selected(stages)
        parts = [trial.braked(stages, selected, places) for places in trial.slices(braked_only=False)]
        coefficients.append(np.concatenate(parts, axis=1))
    push_kn = [trial.push_kn(stage) for stage in range(trial.top_stage + 1)]
    return StabilityCurves(trial.head_m, np.array(coefficients), np.array(push_kn))
