"""Cuts and routes for the tests and benchmarks of stability."""

from dataclasses import replace

import numpy as np

from hump_advisor.forecast.stability import full_caps
from hump_advisor.physics.air import Weather
from hump_advisor.physics.body import cut_body
from hump_config.settings.advisor import AdvisorSettings
from hump_config.settings.stability import StabilitySettings
from hump_config.trains import Wagon
from hump_config.wagons import bundled_wagon_types, wagon_shape
from hump_config.yard import Condition

SETTINGS = AdvisorSettings()
LETTERS = {
    "H": ("gondola", 88.0),
    "M": ("gondola", 45.0),
    "E": ("gondola", 22.0),
    "C": ("covered", 23.0),
    "F": ("long_flat", 22.0),
    "T": ("tank", 80.0),
    "?": ("unheard_of", 22.0),
}
PAPER_CUT = "HE" + "H" * 8


def wagons_of(letters):
    return [Wagon(type=LETTERS[letter][0], mass_t=LETTERS[letter][1]) for letter in letters]


def body_of(wagons):
    """A cut from wagons, or from LETTERS."""
    wagons = wagons_of(wagons) if isinstance(wagons, str) else wagons
    shapes = [wagon_shape(wagon, bundled_wagon_types()) for wagon in wagons]
    return cut_body(shapes, [wagon.mass_t for wagon in wagons], SETTINGS.rolling)


def changed(**stability):
    return AdvisorSettings(stability=StabilitySettings(**stability))


def side_wind(wind_mps):
    return Weather(wind_mps=wind_mps, wind_from_deg=90.0)


def in_state(route, state):
    return replace(route, conditions=(Condition(from_m=route.start_m, to_m=route.end_m, state=state),))


def caps_arguments(body, route, wind_mps=10.0, light_mass_t=None, settings=SETTINGS):
    light_mass_t = body.wagon_mass_t if light_mass_t is None else np.array(light_mass_t, dtype=float)
    labels = [f"#{place + 1}" for place in range(len(body.shapes))]
    return body, light_mass_t, route, side_wind(wind_mps), 0.0, settings, labels


def caps_of(wagons, route, **options):
    return full_caps(*caps_arguments(body_of(wagons), route, **options))
