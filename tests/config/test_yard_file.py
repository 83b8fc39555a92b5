import tomllib
from pathlib import Path

import pytest

from hump_config.errors import InputError
from hump_config.layout import Layout
from hump_config.text_files import MAX_FILE_BYTES
from hump_config.yard import MAX_TRACKS
from hump_config.yard_file import bundled_yard_names, load_yard, yard_from_data
from hump_config.yard_warnings import yard_warnings
from hump_config.yard_writer import yard_to_toml

SAMPLE = Path(__file__).parents[1] / "data/yard-format-1.toml"
TEXT = SAMPLE.read_text("utf-8")


def changed(tmp_path, old, new):
    assert old in TEXT
    path = tmp_path / "yard.toml"
    path.write_text(TEXT.replace(old, new, 1), "utf-8")
    return path


def test_the_kept_sample_unrolls_into_routes():
    layout = Layout(load_yard(SAMPLE))
    route = layout.routes["2"]
    assert list(layout.routes) == ["1", "2", "3"]
    assert [(t.switch.id, t.points_m, t.side) for t in route.turnouts] == [
        ("S1", 46, "right"),
        ("S2", 66, "left"),
    ]
    assert [(r.id, r.from_m, r.to_m) for r in route.retarders] == [("R1", 26, 38.5), ("R3-2", 96, 108.5)]
    assert route.height_m(46) == pytest.approx(-(6 * 20 + 20 * 40 + 20 * 10) / 1000)
    assert route.height_m(-100) == pytest.approx(-(54 * 10 + 6 * 4) / 1000)
    assert route.parting(layout.routes["3"]).switch.id == "S2"
    assert route.parting(route) is None
    assert {"dumper", "gondola"} <= set(layout.catalogue)


@pytest.mark.parametrize("name", [*bundled_yard_names(), SAMPLE])
def test_a_sound_yard_has_no_warnings_and_survives_being_written(name):
    yard = load_yard(name)
    assert yard_warnings(Layout(yard)) == []
    assert yard_from_data(tomllib.loads(yard_to_toml(yard)), "written") == yard


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("azimuth_deg", "azimut", "unknown key 'azimut'; did you mean 'azimuth_deg'?"),
        ("fouling_m = 74", "fouling = 74", "did you mean 'fouling_m'?"),
        ("format = 1\n", "format = 2\n", "format 2 is unknown"),
        ("format = 1\n", 'format = "1"\n', "write 1 without quotes"),
        ("position = 1,", 'position = "1",', "write 1 without quotes"),
        ('name = "small"', 'name = "a/#"', "have a meaning in topics"),
        ('name = "small"', "name = small", "put text in quotes"),
        ('name = "small"', "name = “small”", "use straight quotes"),
        ("format = 1\n", "```toml\nformat = 1\n", "remove the code fences"),
        ("dead_s = 0.2", "dead_s = 0,2", "decimal point"),
        ("dead_s = 0.2", "dead_s = nan", "finite"),
        ("[20, 40]", "[20, 400]", "less than or equal to 100"),
        ("[20, 40]", "[-20, 40]", "greater than 0"),
        ("from_m = 10, to_m = 45", "from_m = 45, to_m = 10", "must be greater than from_m"),
        ('left = "T1"', 'left = "T11"', "unknown segment 'T11'; did you mean 'T1'?"),
        ('type = "beam"', 'type = "bean"', "unknown retarder type 'bean'"),
        ('circuit = "C-S2"', 'circuit = "C-S9"', "unknown circuit 'C-S9'"),
        ('tracks = ["3"]', 'tracks = ["9"]', "unknown track '9'"),
        ('id = "V3-2"', 'id = "V3-1"', "duplicate id"),
        ('left = "T2"', 'left = "lead"', "a loop"),
        ('left = "T2"', 'left = "T1"', "routes cannot rejoin"),
        ('id = "T1"\n', 'id = "T1"\nstart_m = 50\n', "a gap of 4 m"),
        ('id = "T1"\n', 'id = "T1"\nstart_m = 40\n', "an overlap of 6 m"),
        ("start_m = -60", "start_m = 5", "the crest (0 m) is not on the first segment"),
        ("[6, 20], [20, 40], [20, 10]", "[6, -20], [20, -40], [20, -10]", "grades are positive downhill"),
        ("from_m = 26,", "from_m = 40,", "reaches outside its segment"),
        ("fouling_m = 74", "fouling_m = 32", "must be past the points"),
        ("from_m = 60, to_m = 71.4", "from_m = 50, to_m = 61.4", "does not cover the points"),
        ("fill_from_m = 110", "fill_from_m = 1100", "outside its segment"),
        ('circuit = "C-R3-2"', 'circuit = "C-R1"', "covers no part of the retarder"),
        (
            "retarders = [{",
            'retarders = [{ id = "R0", type = "beam", position = 1, from_m = 20 }, {',
            "overlaps",
        ),
    ],
)
def test_a_mistake_is_explained_at_its_line(tmp_path, old, new, cause):
    path = changed(tmp_path, old, new)
    with pytest.raises(InputError) as refusal:
        load_yard(path)
    said = next((line for line in str(refusal.value).splitlines() if cause in line), None)
    assert said, refusal.value
    line = int(said.removeprefix(f"{path}, line ").split(",")[0])
    assert abs(line - TEXT[: TEXT.index(old)].count("\n") - 1) <= (5 if "\n" in old or "60" in old else 1)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('track = { id = "1", fill_from_m = 110, offset_m = -5.3 }', "", r"segments\[T1\]: a dead end"),
        ("start_m = -60", "", "needs start_m"),
        ('left = "T2"', 'left = "T3"', r"segments\[T2\]: unreachable"),
        ("min_speed_mps = 0.8", "min_speed_mps = 3", "rising order"),
        ("[27, 54, 81, 108]", "[54, 27]", "must rise"),
        ("dead_s = 0.2", "dead_s = 2", "neither can be below dead_s"),
        ("base_m = 7.5", "base_m = 17.5", "must be less than length_m"),
        (TEXT, " \n", "segments: this is required"),
        (TEXT, TEXT + "#" * MAX_FILE_BYTES, "larger than the limit"),
        (TEXT, TEXT + '[[segments]]\nid = "x"\nprofile = [[1, 1]]\n' * 2 * MAX_TRACKS, "at most 511"),
        (TEXT, "a = " + "[" * 5000, "not valid TOML"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_of_a_whole_table_or_file_is_explained(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        load_yard(changed(tmp_path, old, new))


@pytest.mark.parametrize(
    ("old", "new", "doubt"),
    [
        ("[6, 20], [20, 40], [20, 10]", "[6, 2], [20, 4], [20, 1]", "are the grades per mille?"),
        ("[20, 40]", "[20, 70]", "very steep"),
        ('left = "T2", right = "T3"', 'left = "T3", right = "T2"', "left and right are swapped"),
        ("angle_deg = 4.73", "angle_deg = 47.3", "its radius is only 20 m"),
        ('tracks = ["3"]', 'tracks = ["3", "1"]', "no skate_thrower_m"),
        ("fill_from_m = 110", "fill_from_m = 85", "short of the end of retarder"),
        ("from_m = 25.5, to_m = 39", "from_m = 25.5, to_m = 43", "overlaps circuit"),
    ],
)
def test_a_likely_slip_is_a_warning(tmp_path, old, new, doubt):
    layout = Layout(load_yard(changed(tmp_path, old, new)))
    assert any(doubt in cause for _, cause in yard_warnings(layout))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1251", "cp866", "koi8-r"])
def test_a_yard_saved_on_windows_is_the_same_yard(tmp_path, encoding):
    path = tmp_path / "yard.toml"
    path.write_bytes(TEXT.replace('"small"', '"Северная горка"').replace("\n", "\r\n").encode(encoding))
    assert load_yard(path) == load_yard(SAMPLE).model_copy(update={"name": "Северная горка"})


def test_a_wrong_name_lists_the_bundled_yards_and_a_folder_is_no_yard(tmp_path):
    with pytest.raises(InputError, match="reference-32, skates-16"):
        load_yard("reference32")
    with pytest.raises(InputError, match="cannot be read"):
        load_yard(tmp_path)
