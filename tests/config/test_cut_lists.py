import io
import json
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.comments import Comment
from openpyxl.styles import Font

from hump_config.cut_lists import MAX_LIST_BYTES, check_cuts, load_cut_list, read_cut_list
from hump_config.errors import InputError
from hump_config.trains import Cut, Wagon

CLEAN = """\
cut,track,number,type,mass_t,no_hump
1,12,58315946,gondola,88.5,
2,2,45778149,flat,45.2,
2,2,41298159,covered,62.8,
3,15,61396438,tank,24.1,yes
4,10,27151315,covered,54.8,
"""
UKRAINIAN = """\
Натурний лист, поїзд 2104

№ відчепа;Колія;№ вагона;Рід вагона;Маса брутто, т;ЗСГ
1;12;58315946;ПВ;88,5;
2;2;45778149;ПЛ;45,2;ні
;;41298159;КР;62,8;
;;;;;
3;15;61396438;ЦС;24,1;так
4;10;27151315;критий;54,8;-
Разом;;;;275,4;
"""
RUSSIAN = """\
ОТЦЕП\tПУТЬ\tНомер вагона\tРОД\tВес (кг)\tПримечание
1\t12\t5831 5946\tполувагон\t88 500\t
2\t02\t45778149\tпл\t45200\t
2\t02\t41298159\tKP\t62 800\t
3\t15\t61396438\tЦистерна\t24100\tС горки не спускать
4\t10\t27151315\tКР\t54800\t
Итого\t\t\t\t275 400\t
"""
ROWS = [line.split(",") for line in CLEAN.splitlines()]
RECORDS = [dict(zip(ROWS[0], row, strict=True)) for row in ROWS[1:]]


def as_csv(rows, separator=","):
    return "\n".join(separator.join(row) for row in rows)


def as_xlsx(rows, change=lambda sheet: None):
    workbook, data = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        workbook.active.append([float(c) if c.replace(".", "").isdigit() else c or None for c in row])
    change(workbook.active)
    workbook.save(data)
    return data.getvalue()


def read(data, layout):
    return read_cut_list(data.encode() if isinstance(data, str) else data, "list", layout)


def test_the_clean_list(skates_yard):
    listed = read(CLEAN, skates_yard)
    assert [(c.id, c.track, c.no_hump, len(c.wagons)) for c in listed.cuts] == [
        ("1", "12", False, 1),
        ("2", "2", False, 2),
        ("3", "15", True, 1),
        ("4", "10", False, 1),
    ]
    assert listed.cuts[1].wagons[1] == Wagon(number="41298159", type="covered", mass_t=62.8)
    assert listed.warnings == ()


FORMS = {
    **{
        f"Ukrainian, {e}": UKRAINIAN.encode(e)
        for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1251")
    },
    "Ukrainian, koi8-u": UKRAINIAN.replace("№", "N").encode("koi8-u"),
    "Ukrainian, cp866 with a Latin i": UKRAINIAN.replace("і", "i").encode("cp866"),
    **{f"Russian, {e}": RUSSIAN.encode(e) for e in ("utf-8", "utf-16", "cp1251", "cp866", "koi8-r")},
    "CRLF and Ctrl-Z": CLEAN.replace("\n", "\r\n") + "\x1a",
    "CR": CLEAN.replace("\n", "\r"),
    "capitals": CLEAN.upper(),
    "spaces": as_csv(ROWS, " , "),
    "bars": as_csv(ROWS, "|"),
    "sep line": "sep=;\n" + as_csv(ROWS, ";"),
    "quoted decimal commas": as_csv([[f'"{c.replace(".", ",")}"' for c in row] for row in ROWS]),
    "columns reversed": as_csv([row[::-1] for row in ROWS]),
    "no cut column": as_csv([row[1:] for row in ROWS]),
    "row numbers and stations": as_csv([["#", *ROWS[0], "Station"], *(["7", *r, "Горки"] for r in ROWS[1:])]),
    "a row of units": CLEAN.replace("mass_t,no_hump", "mass,no hump\n,,,,t,"),
    "headings on each page": as_csv([*ROWS[:3], ROWS[0], *ROWS[3:]]),
    "ditto marks": CLEAN.replace("2,2,41298159", "-//-,ditto,41298159"),
    "cargo and tare": as_csv(
        [[*ROWS[0][:4], "net", "tare", "no_hump"]]
        + [[*r[:4], f"{float(r[4]) - 22:.1f}", "22", r[5]] for r in ROWS[1:]]
    ),
    "XLSX": as_xlsx(ROWS),
    "XLSX with a title": as_xlsx([["Train 2104"], [], *ROWS, ["Total", "", "", "", "275.4"]]),
    "XLSX with merged cells": as_xlsx(ROWS, lambda s: (s.merge_cells("A3:A4"), s.merge_cells("B3:B4"))),
    "JSON rows": json.dumps(RECORDS),
    "JSON rows in UTF-16": json.dumps({"wagons": RECORDS}).encode("utf-16"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_lists_cuts(skates_yard, form):
    def dumped(data):
        return [
            c.model_dump(exclude={"wagons": {"__all__": {"tare_t"}}}) for c in read(data, skates_yard).cuts
        ]

    assert dumped(FORMS[form]) == dumped(CLEAN)


def test_a_train_event_is_a_list(skates_yard):
    cuts = read(CLEAN, skates_yard).cuts
    event = {"t": 0, "type": "train", "id": "2104", "head_m": -90, "cuts": [c.model_dump() for c in cuts]}
    listed = read(json.dumps(event), skates_yard)
    assert (listed.cuts, listed.train_id, listed.head_m, listed.warnings) == (cuts, "2104", -90, ())


def test_a_sorting_sheet_leaves_each_wagons_mass_in_doubt(skates_yard):
    cuts = load_cut_list(Path(__file__).parents[2] / "examples/sorting-sheet.csv", skates_yard).cuts
    assert [len(cut.wagons) for cut in cuts] == [1, 4, 2, 1, 3, 2]
    assert cuts[0].wagons == (Wagon(type="gondola", mass_t=88.5),)
    assert set(cuts[1].wagons) == {Wagon(type="covered", mass_t=53.1, mass_in_doubt=True)}
    assert [cut.id for cut in cuts if cut.must_not_roll] == ["3"]


def strike(sheet):
    sheet["C2"].font = Font(strike=True)


def comment(sheet):
    sheet["C2"].comment = Comment("ЗСГ", "")


REFUSALS = [
    (CLEAN.replace("1,12,", "1,17,"), r"row 2, column 2 \(track\): unknown track '17'"),
    (CLEAN.replace("1,12,", "1,1.2,"), "unknown track '1.2'"),
    (CLEAN.replace("88.5", "8.5"), r"row 2, column 5 \(mass_t\): .* is it the cargo's mass"),
    (CLEAN.replace("88.5", "88500"), "row 2, column 5 .* in kilograms"),
    (CLEAN.replace("88.5", "265"), "row 2, column 5 .* the whole cut's mass"),
    (CLEAN.replace("88.5", "nan"), "row 2, column 5 .* not a positive number"),
    (CLEAN.replace("88.5", ""), "row 2, column 5 .* it is empty"),
    (CLEAN.replace("88.5", "88,5"), "row 2, column 5 .* a decimal comma"),
    (CLEAN.replace("yes", "maybe"), r"row 5, column 6 \(no_hump\): 'maybe' is not understood"),
    (CLEAN.replace("no_hump", "hump"), "row 5, column 6 .* may be a no-hump mark"),
    (CLEAN.replace(",no_hump", ""), "row 5, column 6.* may be a no-hump mark"),
    (CLEAN + "Wagon at the tail: do not hump\n", "row 7.* no-hump mark outside"),
    (CLEAN.replace("2,2,41298159", "2,3,41298159"), "row 4, .* cut 2 goes to track 2"),
    (CLEAN.replace("4,10,", "1,12,"), "row 6, .* must be neighbours"),
    (CLEAN.replace("mass_t", "net"), "only the cargo's mass"),
    (CLEAN.replace("track", "trak"), "no column for the track.*'trak'"),
    (CLEAN.replace("flat", '"flat'), "row 3: a quote"),
    (CLEAN.replace("flat", "flat\0"), "line 3: a zero byte"),
    (UKRAINIAN.encode().replace("ПВ".encode(), "ПВ".encode("cp1251")), "line 4: .* mixes two encodings"),
    (CLEAN.replace("flat", "Bébé").encode().replace(b"tank", b"t\xe4nk"), "line 5: .* mixes two encodings"),
    (as_csv(ROWS[1:]), "no row of headings"),
    (as_csv(ROWS[:1]), "no wagons"),
    ("", "empty"),
    ("track,mass\n" + "1,50\n2,50\n" * 501, "at most 1000 wagons"),
    ("track,mass\n" + "1,50\n" * 101, "at most 100 wagons"),
    (" " * MAX_LIST_BYTES + CLEAN, "larger than the limit"),
    (as_xlsx(ROWS, strike), "cell C2: struck through"),
    (as_xlsx(ROWS, comment), "cell C2: its comment may be a no-hump mark"),
    (as_xlsx(ROWS, lambda sheet: sheet.parent.copy_worksheet(sheet)), "each hold a cut list"),
    (as_xlsx(ROWS, lambda sheet: sheet.merge_cells("E3:E4")), "row 4, column 5 .* it is empty"),
    (as_xlsx(ROWS)[:900], "damaged"),
    (b"\xd0\xcf\x11\xe0" + bytes(100), "save it as plain XLSX"),
    (json.dumps(RECORDS)[:-1] + ",]", "remove the comma"),
    (json.dumps({"head_m": float("nan"), "cuts": RECORDS}), "head_m: should be a finite number"),
    (json.dumps({"no_hump": ["1"], "cuts": RECORDS}), "belongs on its cut"),
    ('[{"track": 1, "mass": 50, "no_hump": true, "no_hump": false}]', "two values"),
]


@pytest.mark.parametrize(("data", "cause"), REFUSALS, ids=[cause for _, cause in REFUSALS])
def test_what_is_ambiguous_or_unsafe_is_refused_with_place_and_cause(skates_yard, data, cause):
    with pytest.raises(InputError, match=f"^list.*{cause}"):
        read(data, skates_yard)


@pytest.mark.parametrize(
    ("data", "doubt"),
    [
        (CLEAN.replace("58315946", "58315947"), "row 2, column 3 (number): the check digit"),
        (CLEAN.replace("45778149", "58315946"), "listed twice"),
        (CLEAN.replace("flat", "dumper"), "unknown wagon type 'dumper'"),
        (CLEAN.replace("gondola", ""), "no wagon type"),
        (CLEAN + "Total,,,,330,\n", "is one missing?"),
        (as_csv([ROWS[0], *ROWS[:0:-1]]), "the rows are taken as the humping order"),
    ],
    ids=lambda text: text[-30:],
)
def test_what_is_only_doubtful_is_a_warning(skates_yard, data, doubt):
    listed = read(data, skates_yard)
    assert len(listed.cuts) == 4
    assert [doubt in warning for warning in listed.warnings] == [True]


@pytest.mark.parametrize("mark", ["ЗСГ", "no hump", "з гірки не спускати", "С ГОРКИ НЕ СПУСКАТЬ!"])
def test_a_no_hump_mark_in_any_cell_holds_a_cut_or_refuses_the_list(skates_yard, mark):
    rows = [["#", *ROWS[0], "note", "owner", "extra"], *(["1", *row[:5], "", "", "", ""] for row in ROWS[1:])]
    rows = [["Train 7"], *rows, ["Total", "", "", "", "", "275.4"]]
    for row in (0, 2, 4, 7):
        for column in range(11):
            marked = [[*cells, *[""] * (11 - len(cells))] for cells in rows]
            marked[row][column] = f"{marked[row][column]} {mark}"
            try:
                cuts = read(as_csv(marked, ";"), skates_yard).cuts
            except InputError:
                continue
            wagons = [wagon for cut in cuts for wagon in cut.wagons]
            assert [index + 2 for index, w in enumerate(wagons) if w.no_hump] == [row], (row, column)


@settings(max_examples=150)
@given(
    st.sampled_from(["Ukrainian, cp1251", "Russian, utf-16", "spaces", "JSON rows"]),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 3), st.binary(max_size=3)), max_size=3),
)
def test_a_damaged_list_is_read_soundly_or_refused(skates_yard, form, damage):
    data = bytearray(FORMS[form].encode() if isinstance(FORMS[form], str) else FORMS[form])
    for share, length, new in damage:
        start = int(share * len(data))
        data[start : start + length] = new
    try:
        cuts = read(bytes(data), skates_yard).cuts
    except InputError:
        return
    check_cuts(cuts, skates_yard, "again")


def test_cuts_in_a_message_get_the_same_checks(skates_yard):
    cut = Cut(id="1", track="99", wagons=(Wagon(type="tank", mass_t=9),))
    with pytest.raises(InputError, match=r"(?s)cut 1: unknown track '99'.*cut 1, wagon 1: .*below its tare"):
        check_cuts([cut], skates_yard, "command")
