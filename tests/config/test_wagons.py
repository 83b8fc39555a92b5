"""A wagon from what is known of it."""

from pathlib import Path

import pytest

from hump_config.cut_lists import load_cut_list
from hump_config.trains import Wagon
from hump_config.wagons import bundled_wagon_types, light_mass_t, wagon_shape
from tests.config.test_cut_lists import read

LISTS = Path(__file__).parents[1] / "data/lists"
CATALOGUE = bundled_wagon_types()


def wagons(name, layout):
    return [wagon for cut in load_cut_list(LISTS / name, layout).cuts for wagon in cut.wagons]


def light_t(wagon):
    return light_mass_t(wagon, wagon_shape(wagon, CATALOGUE), CATALOGUE)


def test_a_train_list_gives_number_cargo_tare_and_conventional_length(skates_yard):
    assert [w.type for w in wagons("du1-number-only.csv", skates_yard)] == [
        "gondola",
        "tank",
        "covered",
        "flat",
    ]
    assert [w.length_m for w in wagons("du1-length-units.csv", skates_yard)] == [19.74, 25.76, 12.04]
    assert [(w.mass_t, w.tare_t) for w in wagons("du1-tare-heading.csv", skates_yard)] == [(92, 24)]


def test_eight_axles_stand_in_four_bogies(skates_yard):
    shape = wagon_shape(wagons("eight-axle.csv", skates_yard)[0], CATALOGUE)
    assert shape.length_m == 21.12
    assert shape.axle_offsets_m == pytest.approx((1.14, 2.99, 4.34, 6.19, 14.93, 16.78, 18.13, 19.98))


def test_an_articulated_wagon_has_three_bogies_and_is_capped_as_an_empty(skates_yard):
    loaded = wagons("articulated.csv", skates_yard)[1]
    shape = wagon_shape(loaded, CATALOGUE)
    assert shape.axle_offsets_m == pytest.approx((1.845, 3.695, 12.465, 14.315, 23.085, 24.935))
    assert (shape.assessed, light_t(loaded)) == (False, 22)


@pytest.mark.parametrize(
    ("fields", "least_t"),
    [
        ({"mass_t": 90}, 90),
        ({"mass_t": 90, "mass_in_doubt": True}, 21),
        ({"mass_t": 50, "tare_t": 48}, 25),
        ({"mass_t": 50, "tare_t": 48, "axles": 4}, 50),
        ({"mass_t": 50, "type": "tank", "length_m": 21}, 25),
        ({"mass_t": 50, "number": "79000014"}, 25),
    ],
)
def test_the_mass_that_caps_are_worked_out_for(fields, least_t):
    assert light_t(Wagon(**fields)) == least_t


@pytest.mark.parametrize(
    ("count", "total_t", "least_t"), [(2, 186, 82), (2, 115, 24), (2, 250, 120), (4, 212, 24)]
)
def test_a_wagon_is_as_light_as_its_rows_total_allows(skates_yard, count, total_t, least_t):
    cut = read(f"track,wagons,type,mass\n1,{count},gondola,{total_t}", skates_yard).cuts[0]
    assert {light_t(wagon) for wagon in cut.wagons} == {least_t}


@pytest.mark.parametrize("text", ["7,0000005E+07", "７０００００05"])
def test_a_number_as_a_spreadsheet_rewrote_it_still_tells_the_type(skates_yard, text):
    wagon = read(f"number;track;mass\n{text};1;80", skates_yard).cuts[0].wagons[0]
    assert (wagon.number, wagon.type) == ("70000005", "tank")


def test_a_wagon_is_longer_than_its_listed_base():
    shape = wagon_shape(Wagon(type="long_flat", mass_t=60, axles=6, base_m=21.24), CATALOGUE)
    assert (shape.length_m, shape.base_m, shape.bogies) == (pytest.approx(26.14), 21.24, 3)


def test_an_exponent_that_has_rounded_a_number_is_not_taken_for_it(skates_yard):
    (cut,) = read("cut;number;track;mass\n1E+01;7,00E+07;1,2E+01;80", skates_yard).cuts
    assert (cut.id, cut.track, cut.wagons[0].type) == ("10", "12", "unknown")
