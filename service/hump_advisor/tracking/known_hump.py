"""What every part of the tracker reads and writes."""

from collections import defaultdict
from collections.abc import Container, Sequence
from dataclasses import replace

import numpy as np

from hump_advisor.findings import Finding
from hump_advisor.physics.body import cut_body
from hump_advisor.tracking import filter as kf
from hump_advisor.tracking.followed_cut import FollowedCut, TrackedWagon
from hump_advisor.tracking.learned import TrackerState
from hump_advisor.tracking.learning.population import Population
from hump_advisor.tracking.notes import Notes
from hump_advisor.tracking.sensors.valves import Valves
from hump_advisor.tracking.sensors.wind import WindMast
from hump_advisor.tracking.state import Air, CutMakeup
from hump_advisor.tracking.tuning import TUNING
from hump_config.layout import Layout, Route
from hump_config.settings.advisor import AdvisorSettings
from hump_config.trains import Cut, Wagon
from hump_config.wagons import STAND_IN_TYPE, WagonShape, light_mass_t, wagon_shape


class KnownHump:
    def __init__(self, layout: Layout, settings: AdvisorSettings, learned: TrackerState) -> None:
        self.layout, self.settings = layout, settings
        self.valves = Valves(layout)
        self.wind = WindMast(layout.yard.azimuth_deg, settings.tracking)
        self.population = Population(layout, settings, learned)
        self.notes = Notes()
        self._shapes: dict[tuple[object, ...], WagonShape] = {}  # of the catalogue's own builds
        self.revision = 0  # rises when any cut is made anew
        self.suspect_sensors: set[str] = set()
        self.distrusted: defaultdict[str, set[str]] = defaultdict(set)  # devices, by stream
        self.manned_tracks = {track for skateman in layout.yard.skatemen for track in skateman.tracks}
        self.most_retarders = max(len(route.retarders) for route in layout.routes.values())
        for code, sensors in self._sensors_by_fault().items():
            for sensor_id, values in learned.sensor_faults.get(code, {}).items():
                if sensor_id in sensors:
                    self.suspect_sensors.add(sensor_id)
                    self.notes.keep(Finding(code, sensor_id, values))

    @property
    def air(self) -> Air:
        factors = self.settings.rolling.air_factor, self.population.value(kf.AIR)
        return Air(self.wind.weather, self.wind.gust_sd_mps, self.layout.yard.azimuth_deg, *factors)

    def _sensors_by_fault(self) -> dict[str, Container[str]]:
        layout = self.layout
        return {
            "radar_silent": layout.radars,
            "radar_unreliable": layout.radars,
            "circuit_blind": layout.circuits,
            "circuit_mistimed": layout.circuits,
            "weigher_silent": layout.weighers,
        }

    def sensor_faults(self) -> dict[str, dict[str, dict[str, str]]]:
        faults: dict[str, dict[str, dict[str, str]]] = {}
        for finding in self.notes.findings():
            if finding.code in self._sensors_by_fault():
                faults.setdefault(finding.code, {})[finding.subject] = dict(finding.values)
        return faults

    def wagon(self, listed: Wagon) -> TrackedWagon:
        build = listed.type, listed.length_m, listed.base_m, listed.axles
        if (shape := self._shapes.get(build)) is None:
            shape = wagon_shape(listed, self.layout.catalogue)
            if shape.type_known and not any(build[1:3]):
                self._shapes[build] = shape
        return TrackedWagon(listed, shape, listed.mass_t, light_mass_t(listed, shape, self.layout.catalogue))

    def unlisted_wagon(self, length_m: float) -> TrackedWagon:
        """Known by its length alone: it may be empty or loaded."""
        length_m = min(max(length_m, 5.0), 70.0)
        return self.wagon(
            Wagon(type=STAND_IN_TYPE, mass_t=TUNING.unlisted_loaded_t, length_m=length_m, mass_in_doubt=True)
        )

    def new_cut(
        self, key: int, train_id: str, listed: Cut, wagons: Sequence[TrackedWagon], behind_m: float
    ) -> FollowedCut:
        makeup = self._makeup(key, train_id, listed, self.layout.routes[listed.track], wagons)
        return FollowedCut(makeup, tuple(wagons), behind_m, np.zeros(4), np.zeros((4, 4)))

    def set_wagons(self, cut: FollowedCut, wagons: Sequence[TrackedWagon]) -> bool:
        """Tells whether anything but the `weighed` marks has changed."""
        changed = [wagon[:4] for wagon in wagons] != [wagon[:4] for wagon in cut.wagons]
        cut.wagons = tuple(wagons)
        if changed:
            listed, listed_wagons = cut.listed, tuple(wagon.listed for wagon in wagons)
            if listed_wagons != listed.wagons:
                listed = listed.model_copy(update={"wagons": listed_wagons})
            self._remake(cut, self._makeup(cut.key, cut.train_id, listed, cut.route, wagons))
        return changed

    def set_route(self, cut: FollowedCut, route: Route) -> None:
        self._remake(cut, replace(cut.makeup, route=route))

    def relist(self, cut: FollowedCut, listed: Cut) -> None:
        self._remake(cut, replace(cut.makeup, listed=listed, route=self.layout.routes[listed.track]))

    def _remake(self, cut: FollowedCut, makeup: CutMakeup) -> None:
        cut.remake(makeup)
        self.revision += 1

    def _makeup(
        self, key: int, train_id: str, listed: Cut, route: Route, wagons: Sequence[TrackedWagon]
    ) -> CutMakeup:
        physics, light_t = self.settings.rolling, np.array([wagon.light_mass_t for wagon in wagons])
        body = cut_body([wagon.shape for wagon in wagons], [wagon.mass_t for wagon in wagons], physics)
        return CutMakeup(key, train_id, listed, route, body, physics, light_t)
