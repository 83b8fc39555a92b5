"""Each cut's model: its route in cells, its stability caps, and what its brakes can take within them."""

from collections.abc import Generator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from hump_advisor.forecast.brakes import Brakes
from hump_advisor.forecast.course import Course
from hump_advisor.forecast.stability import CutCaps, caps_weather, compute_caps, quick_caps
from hump_advisor.forecast.stability.trial import static_stages
from hump_advisor.forecast.stage_policy import StagePolicy
from hump_advisor.physics.air import Weather
from hump_advisor.physics.body import CutBody, Floats
from hump_advisor.planning.plan import CutModel
from hump_advisor.planning.tuning import TUNING
from hump_advisor.tracking.state import Air, CutMakeup
from hump_config.layout import Layout, Route
from hump_config.settings.advisor import AdvisorSettings
from hump_config.wagons import WagonType

_CapsInputs = tuple[
    CutBody, Floats, Route, Weather, float, AdvisorSettings, Sequence[str], Mapping[str, WagonType]
]


def wagon_labels(cut: CutMakeup) -> list[str]:
    return [wagon.number or f"#{place}" for place, wagon in enumerate(cut.listed.wagons, start=1)]


class Models:
    def __init__(self, layout: Layout, settings: AdvisorSettings, policy: StagePolicy) -> None:
        self._layout, self._settings, self._policy = layout, settings, policy
        self._weather, self._wind = caps_weather(Weather(), 0.0), (Weather(), 0.0)

    def follow_wind(self, air: Air) -> bool:
        """Tells whether the caps must be made anew. The old ones allow for gusts, and stand until then."""
        before, wind = self._weather, (air.weather, air.gust_sd_mps)
        if wind == self._wind:
            return False
        self._wind, self._weather = wind, caps_weather(*wind, before)
        return self._weather != before

    def is_final(self, model: CutModel | None) -> bool:
        return model is not None and model.caps_weather == self._weather

    def quick(self, cut: CutMakeup, old: CutModel | None) -> CutModel:
        """With cautious caps."""
        caps = (old and self._caps_still_good(cut, old)) or quick_caps(*self._caps_inputs(cut))
        course = Course(cut.body, cut.route, cut.tables)
        return CutModel(cut, course, caps, self._brakes(course, caps), None)

    def final(self, model: CutModel) -> Generator[None, None, CutModel]:
        """With caps from the coupled model. Its `brakes` are the same object if no cap has changed."""
        weather = self._weather
        caps = yield from compute_caps(*self._caps_inputs(model.makeup))
        brakes = (
            model.brakes if np.array_equal(caps.stage, model.caps.stage) else self._brakes(model.course, caps)
        )
        return model._replace(caps=caps, brakes=brakes, caps_weather=weather)

    def _brakes(self, course: Course, caps: CutCaps) -> Brakes:
        return Brakes(course, caps.stage, self._settings.skates, one_stage=self._policy.by_hand)

    def _caps_inputs(self, cut: CutMakeup) -> _CapsInputs:
        place = (cut.route, self._weather, self._layout.yard.azimuth_deg)
        return (cut.body, cut.light_mass_t, *place, self._settings, wagon_labels(cut), self._layout.catalogue)

    def _caps_still_good(self, cut: CutMakeup, old: CutModel) -> CutCaps | None:
        """The old caps, if weighing has only confirmed the wagons: quick ones are far stricter."""
        was = old.makeup
        if was.route is not cut.route or was.body.shapes != cut.body.shapes:
            return None
        lighter = cut.light_mass_t < (1 - TUNING.same_mass_share) * was.light_mass_t
        heavier = cut.body.wagon_mass_t > (1 + TUNING.same_mass_share) * was.body.wagon_mass_t
        if (lighter | heavier).any():
            return None
        ceiling = static_stages(cut.body, cut.light_mass_t, cut.route, self._settings.stability)
        return replace(old.caps, stage=np.minimum(old.caps.stage, ceiling))
