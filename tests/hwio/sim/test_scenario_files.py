from pathlib import Path

import pytest

from hump_config.errors import InputError
from hump_config.layout import Layout
from hump_hwio.sim.hump import SimulatedHump
from hump_hwio.sim.scenario import bundled_scenarios, load_scenario
from hump_hwio.sim.scenario_checks import check_scenario
from tests.support.simulation import conventional, drive, yard

CUT = '[[train]]\ntrack = "1"\nwagons = "tank:80"\n'


def test_every_bundled_scenario_fits_its_yard(reference, skates_yard):
    layouts: dict[str, Layout] = {"reference-32": reference, "skates-16": skates_yard}
    names = bundled_scenarios()
    assert {"fair", "winter", "tail-wind", "person", "skates", "mixed", "worn-40", "worn-25"} <= set(names)
    for name in names:
        scenario = load_scenario(name)
        check_scenario(scenario, layouts[scenario.yard], name)


def test_a_kept_file_of_format_1_still_runs():
    scenario = load_scenario(Path(__file__).parents[2] / "data" / "scenario-format-1.toml")
    hump = SimulatedHump(yard(scenario.yard), scenario)
    drive(hump, conventional(hump))
    assert [(cut.reached_track, cut.mass_t) for cut in hump.score.cuts] == [("3", 112), ("20", 80)]
    assert hump.truth.fault_started_t is not None


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("format = 2", "line 2, format"),
        ("trains = ", "line 2"),
        ("[weather]\nwind_mp = 3", "line 3.*wind_mps"),
        ("[weather]\nwind_mps = [5, 2]", "line 3.*lower end first"),
        ("[weather]\ntemperature_c = nan", "line 3.*temperature_c"),
        ("[traffic]\nwagons = 100000", "line 3.*wagons"),
        ("[traffic]\nempty_share = 0.9", "empty_share.*more than 1"),
        ("[traffic]\ntypes = { gondla = 1 }", "types.*gondola"),
        ('[[faults]]\nkind = "flood"', "faults.*flood"),
        ('[[faults]]\nkind = "retarder_off"\nretarders = ["R9"]', "retarders.*R9"),
        ('[[faults]]\nkind = "track_closed"\ntrack = "99"', "track.*99"),
        (CUT + '[[faults]]\nkind = "stop_ignored"\ncut = "2"', "cut.*2"),
        (CUT.replace('"1"', '"99"'), "track.*99"),
        (CUT.replace("tank", "boat"), "wagons.*unknown type"),
        (CUT + "parts_after = 1", "parts_after.*no wagon is left"),
        (CUT + "stays_coupled = true", "stays_coupled.*no cut comes before"),
        (CUT + "no_hump_wagon = 2", "no_hump_wagon.*not that long"),
    ],
)
def test_a_wrong_file_is_refused_with_its_name_place_and_cause(tmp_path, reference, text, told):
    path = tmp_path / "mine.toml"
    path.write_text(f'title = "Mine"\n{text}\n')
    with pytest.raises(InputError, match=f"mine.toml.*{told}"):
        check_scenario(load_scenario(path), reference, str(path))


def test_an_unknown_name_suggests_the_nearest():
    with pytest.raises(InputError, match="winter"):
        load_scenario("wintr")
