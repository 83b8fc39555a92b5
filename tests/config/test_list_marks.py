"""No mark is lost, whatever its words and wherever it stands; and no unit is guessed."""

import io
import zipfile
from pathlib import Path

import pytest
from openpyxl.comments import Comment
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Font

from hump_config.cut_lists import load_cut_list
from hump_config.errors import InputError
from hump_config.layout import Layout
from hump_config.text_files import parse_toml
from hump_config.yard import Yard
from hump_config.yard_writer import yard_to_toml
from tests.config.test_cut_lists import CLEAN, ROWS, as_xlsx, read

LISTS = Path(__file__).parents[1] / "data/lists"


def wagon_with(layout, heading, text):
    return read(f"track;mass_t;{heading}\n1;60;\n2;60;{text}\n", layout).cuts[1].wagons[0]


def with_codes(layout, codes):
    yard = layout.yard.model_copy(update={"mark_codes": codes})
    return Layout(parse_toml(yard_to_toml(yard), "yard").validate(Yard))


@pytest.mark.parametrize(
    ("name", "held", "careful"),
    [
        ("du1-marks.csv", "23", ""),
        ("sheet-letter-marks.csv", "234", ""),
        ("no-retarder-mark.csv", "12", "2"),
        ("stamp-careful.csv", "", "2"),
    ],
)
def test_the_marks_of_real_forms(skates_yard, name, held, careful):
    cuts = load_cut_list(LISTS / name, skates_yard).cuts
    assert [cut.id for cut in cuts if cut.must_not_roll] == list(held)
    assert [cut.id for cut in cuts if cut.careful] == list(careful)


@pytest.mark.parametrize(
    ("text", "fields"),
    [
        ("SHOVE TO REST", {"no_hump"}),
        ("dnh", {"no_hump"}),
        ("Ablaufverbot", {"no_hump"}),
        ("Не тормозить замедлителями", {"no_retarder"}),
        ("Осторожно. Не толкать!", {"careful", "no_strike", "no_hump"}),
        ("Спускати з гірки обережно", {"careful"}),
        ("glass, handle with care", {"careful", "remark"}),
        ("ст. Київ, власник Укрзалізниця", {"remark"}),
        ("scrap for the steelworks", {"remark"}),
        ("-", set()),
        ("000", set()),
        *(
            (text, {"unknown_mark"})
            for text in ("Л", "7", "x", "*", "Н2200", "вагон с ВМ", "keep off the retarders")
        ),
    ],
)
def test_what_a_remark_says(skates_yard, text, fields):
    assert set(wagon_with(skates_yard, "note", text).model_dump(exclude_defaults=True)) == {"mass_t", *fields}


@pytest.mark.parametrize(
    ("heading", "text", "held"),
    [
        ("Special handling", "temperature controlled", True),
        ("Особливі відмітки", "1", True),
        ("Zeichen", "Q", True),
        ("Zeichen", "9", True),
        ("Груз", "взрывчатые материалы", True),
        ("Род", "транспортер", True),
        ("Номер вагона", "70000005 Е", True),
        ("Waybill", "2210437", False),
        ("Станция", "Горки", False),
        ("Призначення вагона", "Одеса", False),
    ],
)
def test_which_other_columns_hold_a_cut(skates_yard, heading, text, held):
    assert bool(wagon_with(skates_yard, heading, text).unknown_mark) == held


def test_the_yards_table_says_what_its_codes_mean(skates_yard):
    codes = {
        "Код прикрытия: *": "harmless",
        "9": "no_hump",
        "07": "careful",
        "Е": "harmless",
        "ЗСГ": "harmless",
    }
    layout = with_codes(skates_yard, codes)
    wagons = [cut.wagons[0] for cut in load_cut_list(LISTS / "du1-marks.csv", layout).cuts]
    assert [(w.no_hump, w.careful, w.unknown_mark) for w in wagons[1:]] == [
        (True, False, None),
        (False, True, None),
    ]
    assert wagon_with(layout, "mark", "E").unknown_mark is None
    assert wagon_with(layout, "mark", "Е, Л").unknown_mark == "Л (mark)"
    assert wagon_with(layout, "Код прикрытия", "ЗСГ").no_hump


def test_marks_survive_being_saved_as_json(skates_yard):
    for name in ("no-retarder-mark.csv", "sheet-letter-marks.csv"):
        cuts = load_cut_list(LISTS / name, skates_yard).cuts
        again = read(f"[{','.join(cut.model_dump_json() for cut in cuts)}]", skates_yard).cuts
        assert [cut.must_not_roll for cut in again] == [cut.must_not_roll for cut in cuts]


@pytest.mark.parametrize(
    ("heading", "mass", "mass_t"),
    [
        ("Weight (short tons)", "110", 99.79),
        ("gross, long tons", "80", 81.28),
        ("Weight lbs", "220,000", 99.79),
    ],
)
def test_other_units_are_converted(skates_yard, heading, mass, mass_t):
    wagon = read(f"track;{heading}\n1;{mass}", skates_yard).cuts[0].wagons[0]
    assert wagon.mass_t == pytest.approx(mass_t, abs=0.01)


def changed(part, old, new):
    data = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(as_xlsx(ROWS))) as source, zipfile.ZipFile(data, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new) if name == part else source.read(name))
    return data.getvalue()


def sheet_with(path, value):
    def change(sheet):
        owner = sheet["C2"] if path[0] in ("comment", "number_format") else sheet
        for name in path[:-1]:
            owner = getattr(owner, name)
        setattr(owner, path[-1], value)

    return as_xlsx(ROWS, change)


STROKE = FormulaRule(formula=["A2=1"], font=Font(strike=True))
REFUSALS = [
    *(
        ((LISTS / name).read_bytes(), cause)
        for name, cause in {
            "error-cell.csv": r"row 2, column 1 \(cut\): '#REF!' is a spreadsheet's error",
            "mark-by-formula.xlsx": "row 3, column 5 .* never calculated",
            "mark-in-text-box.xlsx": "a text box at row 3: 'DO NOT HUMP'",
            "part-struck.xlsx": "cell C3: struck through",
            "strict.xlsx": "Strict Open XML; save it as",
            "short-tons.csv": "column 4 .* short tons or long tons",
        }.items()
    ),
    *(
        (f"{CLEAN}{error},,,,,", f"'{error}' is a spr")
        for error in ("#ССЫЛКА!", "#Н/Д", "#NV", "#¡REF!", "Err:502")
    ),
    (CLEAN.replace("\n3,", "\n# was 3,"), "row 5: a wagon's row that begins with #"),
    (CLEAN.replace("flat", "f\u0336l\u0336a\u0336t\u0336"), "row 3, column 4 .* struck through"),
    (CLEAN + ",,,,,yes\n", "row 7: 'yes' may be a no-hump mark"),
    (CLEAN + "Відчеп 2: ВМ\n", "row 7: .* may be a no-hump mark"),
    ("The flat must not pass active retarders\n" + CLEAN, "row 1: .* may be a no-hump mark"),
    ("Weights in tons\n" + CLEAN.replace("mass_t", "weight"), "row 1: this speaks of tons"),
    ("track,weight\n1,80 tons", "row 2.* 'tons' may be"),
    ("car,track,weight\nAAAX 100001,1,110", "may be weighed in short tons"),
    ("track;mass;length\n1;80;1,41", "units of 14 m"),
    (sheet_with(("oddHeader", "center", "text"), "Cut 2: do not hump"), "the page's header"),
    (sheet_with(("firstFooter", "left", "text"), "ВМ"), "the page's footer"),
    (sheet_with(("number_format",), '0" ЗСГ"'), "a number format"),
    (sheet_with(("comment",), Comment("DNH", "")), "cell C2: its comment"),
    (as_xlsx(ROWS, lambda sheet: sheet.conditional_formatting.add("A2:F2", STROKE)), "a conditional format"),
    (changed("xl/workbook.xml", b"<workbook ", b'<!DOCTYPE a [<!ENTITY b "c">]><workbook '), "entities"),
    ("track,mass\n" + ("a," * 99 + "\n") * 400, "more than 30000 filled cells"),
    ("track,mass,note\n" + f"1,50,{'a ' * 500}\n" * 400, "more than 300000 characters"),
]


@pytest.mark.parametrize(("data", "cause"), REFUSALS, ids=[cause for _, cause in REFUSALS])
def test_what_may_hide_a_wagon_a_mark_or_a_unit_is_refused(skates_yard, data, cause):
    with pytest.raises(InputError, match=f"^list.*{cause}"):
        read(data, skates_yard)


def test_an_ordinary_footer_and_an_uncalculated_total_do_no_harm(skates_yard):
    footer = read(sheet_with(("oddFooter", "center", "text"), "Page &P of &N"), skates_yard)
    total = read(as_xlsx([*ROWS, ["Total", "", "", "", "=SUM(E2:E6)"]]), skates_yard)
    assert footer.cuts == total.cuts == read(CLEAN, skates_yard).cuts


@pytest.mark.parametrize("line", ["{} = 1", "[{}]", "x = {{ y = 1, {} = 1 }}"])
@pytest.mark.parametrize("part", ["a", ' "a.b" ', "'a'"])
def test_a_deep_key_is_refused_before_it_is_parsed(line, part):
    with pytest.raises(InputError, match="line 2: a key of more than 16 dotted parts"):
        parse_toml("format = 1\n" + line.format(".".join([part] * 200)), "yard")


def test_many_dotted_keys_are_refused_before_they_are_parsed():
    with pytest.raises(InputError, match="more than 50000 dots in its keys"):
        parse_toml("".join(f"k{n}{'.a' * 14} = 1\n" for n in range(4000)), "yard")
