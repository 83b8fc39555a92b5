import csv
import io
import re
from pathlib import Path
from typing import get_args

import pytest

from hump_advisor import advice, report
from hump_advisor.report.outcomes import Ending
from hump_advisor.report.plot import Plot
from hump_advisor.report.rendering import render
from hump_advisor.report.words import Words, report_texts
from hump_config.errors import InputError
from tests.support.console import chromium
from tests.support.recordings import KEPT, command

OVERLAPS = """() => [...document.querySelectorAll("svg.plot")].flatMap((plot) => {
  const boxes = [...plot.querySelectorAll("text")].map((e) => [e.textContent, e.getBoundingClientRect()]);
  const meet = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  const met = (a, k) => boxes.slice(0, k).filter(([, b]) => meet(a, b));
  return boxes.flatMap(([one, a], k) => met(a, k).map(([other]) => [one, other]));
})"""


def test_every_text_has_three_languages_with_the_same_blanks():
    for key, (english, ukrainian, russian) in report_texts().items():
        for text, foreign in ((ukrainian, "[ыэъё]"), (russian, "[іїєґ]")):
            assert set(re.findall(r"\{\w+\}", text)) == set(re.findall(r"\{\w+\}", english)), key
            assert re.search("[а-яі]", text, re.I) and not re.search(foreign, text, re.I), key


def test_every_text_that_is_asked_for_exists():
    files = [*Path(report.__file__).parent.glob("*.py"), *Path(report.__file__).parent.rglob("*.html")]
    source = "".join(path.read_text("utf-8") for path in files)
    asked = set(re.findall(r'"((?:note|chart|cause|trouble|legend|section|head)\.\w+)"', source))
    asked |= {f"head.{h.lstrip('>')}" for hs in re.findall(r'\btable\("(.*?)"', source) for h in hs.split()}
    for group, kind in (("ending", Ending), ("reason", advice.PauseReason), ("severity", advice.Severity)):
        asked |= {f"{group}.{code}" for code in get_args(kind)}
    assert len(asked) > 100 and asked - report_texts().keys() == set()


def test_a_ukrainian_report_has_its_own_words_numbers_and_table(tmp_path):
    page, table = tmp_path / "page.html", tmp_path / "cuts.csv"
    said = command("report", KEPT, "-o", page, "--csv", table, "--language", "uk").stdout
    assert "зчепився зі швидкістю ≈10,4 км/год" in said and "замащені" in said
    rows = list(csv.DictReader(io.StringIO(table.read_text("utf-8-sig")), delimiter=";"))
    assert re.fullmatch(r"2,\d+", rows[1]["coupling_speed_mps"])
    assert re.fullmatch(r"2026-12-2\d \d\d:\d\d:\d\d", rows[1]["released_at"])
    with chromium() as browser:
        tab = browser.new_page()
        tab.goto(page.as_uri())
        assert not re.search(r"\b(Cut|Train|km/h)\b", tab.inner_text("body"))
        assert all(title.startswith("Состав 1-1") for title in tab.locator("h4").all_inner_texts())
        assert tab.evaluate(OVERLAPS) == []

        crowded = Plot(Words(), (0, 600), (0, 25), "", "")
        for number in range(40):
            crowded.label(420 + number * 37 % 100, 2 + number % 3, str(number))
        style = render("base.html", Words()).partition("<body>")[0]
        tab.set_content(f"{style}<body>{crowded.svg('')}")
        assert tab.locator(".label").count() == 40 and tab.evaluate(OVERLAPS) == []


@pytest.mark.parametrize(
    ("options", "cause"),
    [(("-o", "x.pdf"), "print the page"), (("--csv", "x.xlsx"), "as CSV"), (("--language", "de"), "en, uk")],
)
def test_what_cannot_be_written_is_refused(tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=cause):
        command("report", KEPT, *options)
    assert list(tmp_path.iterdir()) == []
