import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from hump_advisor.cli import check, init
from hump_config.errors import InputError
from hump_config.layout import Layout
from hump_config.starter.yard import Figures, starter_yard
from hump_config.yard_file import load_yard
from hump_config.yard_warnings import yard_warnings


def run(module, *arguments):
    return CliRunner().invoke(module.app, list(map(str, arguments)), catch_exceptions=False)


def test_its_files_fit_each_other_and_hold_the_figures(tmp_path):
    folder = tmp_path / "Північна"
    figures = ("--tracks", 11, "--bundles", 3, "--positions", "1,2", "--track-length", 600, "--azimuth", 75)
    run(init, folder, *figures, "--profile", "30:40, 100:10,5 50:0.6")
    assert json.loads(run(check, folder / "settings.toml", "--json").stdout)["warnings"] == []
    layout = Layout(load_yard(folder / "yard.toml"))
    assert (layout.yard.name, layout.yard.azimuth_deg, len(layout.routes)) == ("Північна", 75, 11)
    assert {track for man in layout.yard.skatemen for track in man.tracks} == set(layout.routes)
    for route in layout.routes.values():
        assert route.height_m(530) == pytest.approx(-(30 * 40 + 100 * 10.5 + 400 * 0.6) / 1000)
        assert route.end_m - route.track.fill_from_m == pytest.approx(600)
    assert "# Include each turnout's own angle." in (folder / "yard.toml").read_text("utf-8")


@settings(max_examples=30)
@given(st.data(), st.integers(2, 48), st.frozensets(st.sampled_from([1, 2, 3]), min_size=1))
def test_any_figures_give_a_sound_yard(data, tracks, positions):
    bundles = data.draw(st.integers(1, tracks))
    layout = Layout(starter_yard(Figures("yard", tracks, bundles, positions)))
    assert yard_warnings(layout) == []
    assert list(layout.routes) == [str(number + 1) for number in range(tracks)]
    assert all({r.position for r in route.retarders} == positions for route in layout.routes.values())
    assert sum(r.position == 2 for r in layout.retarders.values()) == 2 * bundles * (2 in positions)


@pytest.mark.parametrize(
    ("option", "value", "cause"),
    [
        ("--tracks", 10**6, "--tracks"),
        ("--bundles", 25, "--bundles: 25 is outside 1 to 24"),
        ("--positions", "4", "--positions"),
        ("--profile", "30:45,100:10", "part the pairs with spaces"),
        ("--profile", "100:-10", "positive downhill"),
        ("--track-length", "nan", "--track-length"),
        ("--name", "a/b", "meaning in topics"),
    ],
)
def test_wrong_figures_are_refused_and_nothing_is_written(tmp_path, option, value, cause):
    with pytest.raises(InputError, match=cause):
        run(init, tmp_path / "new", option, value)
    assert list(tmp_path.iterdir()) == []


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "settings.toml").write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        run(init, tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("settings.toml", "mine")]
