"""`init` from what an engineer has: bundle sizes, a levelling survey and data sheets."""

import openpyxl
import pytest

from hump_advisor.cli import check, init
from hump_config.errors import InputError
from hump_config.layout import Layout
from hump_config.yard_file import load_yard
from tests.service.cli.test_init import run

DESCENT = [(1150, 101.5), (1200, 102.0), (1230, 100.8), (1350, 99.4), (1500, 99.2), (2100, 98.9)]
TRACK_2 = [(1520, 99.1), (1800, 99.0), (1950, 99.2)]


def made(folder, *options):
    run(init, folder, *options)
    return Layout(load_yard(folder / "yard.toml"))


def write_survey(path):
    rows = [("", *point) for point in DESCENT] + [("2", *point) for point in TRACK_2]
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        for row in [("Track", "Chainage, m", "Elevation, m"), *rows]:
            book.active.append(row)
        book.save(path)
    else:
        lines = [f"{track};ПК{m // 100}+{m % 100};{level}".replace(".", ",") for track, m, level in rows]
        path.write_bytes("\n".join(["Колія;Пікет;Відмітка", *lines]).encode("cp1251"))


@pytest.mark.parametrize("name", ["levels.csv", "levels.xlsx"])
def test_the_rails_lie_as_the_survey_has_them(tmp_path, name):
    write_survey(tmp_path / name)
    routes = made(tmp_path / "new", "--tracks", 4, "--survey", tmp_path / name).routes

    for track, points in (("1", DESCENT), ("2", DESCENT[:-1] + TRACK_2)):
        heights_m = [routes[track].height_m(chainage_m - 1200) for chainage_m, _ in points]
        assert heights_m == pytest.approx([level_m - 102 for _, level_m in points], abs=0.001)
        assert routes[track].end_m == pytest.approx(points[-1][0] - 1200)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b\n1,2", "no descent was found"),
        ("chainage,elevation\n0,5\n30,x", "row 3: the elevation 'x'"),
        ("chainage,elevation\n0,5\n30,4,2", "row 3: more cells than headings"),
        ("chainage,elevation\n0,5\n30,4\n30,3", "row 4: chainage 30 has two"),
        ("chainage,elevation\n0,500\n30,400", "in metres"),
        ("chainage,elevation\n0,1\n900,4", "chainage must grow"),
        ("chainage,elevation\n0,5\n60,3", "track 1 ends 60 m past the crest"),
        ("chainage,elevation,track\n0,5\n60,3\n900,2\n700,2,99", "track '99'"),
    ],
)
def test_a_wrong_survey_is_refused(tmp_path, text, cause):
    (tmp_path / "levels.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        run(init, tmp_path / "new", "--survey", tmp_path / "levels.csv")


def test_unequal_bundles_light_retarders_a_data_sheet_and_lacks(tmp_path):
    retarders, absent = "1=13.5/1.2/8 3=RNZ-2M*3", "pusher,track,weather,weigher"
    layout = made(tmp_path, "--bundles", "6,8,8", "--retarders", retarders, "--absent", absent)
    said = " ".join(run(check, tmp_path / "yard.toml").stdout.split())
    registers = (tmp_path / "registers.toml").read_text()

    served = [next(r.id for r in route.retarders if r.position == 2) for route in layout.routes.values()]
    assert [served.count(name) for name in dict.fromkeys(served)] == [6, 8, 8]
    assert [r.type.rated_height_m for r in layout.routes["1"].retarders] == [1.2, 1.4, 1.4, 0.45, 0.45, 0.45]
    assert layout.yard.retarder_types["position-1"].shoe_force_kn[-1] == pytest.approx(85.5)
    assert "assumed for retarder type position-1" in said and "assumed for retarder type KZ-5" not in said
    assert "no pusher speed" in said and "no weigher" in said
    assert "pusher" not in registers and "devices.tracks" not in registers
    assert "not mapped" not in run(check, tmp_path / "settings.toml", "--json").stdout


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--bundles", "6,8", "--tracks", 20), "they hold 14 tracks"),
        (("--bundles", "6,x"), "sizes as in 6,8,8"),
        (("--retarders", "3=RNZ-2N"), "RNZ-2M"),
        (("--retarders", "3=PNZ-1*99"), "units"),
        (("--retarders", "3=PNZ-1", "--positions", "1,2"), "not among"),
        (("--absent", "circuit"), "--absent"),
    ],
)
def test_wrong_figures_are_refused(tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        run(init, tmp_path / "new", *options)
