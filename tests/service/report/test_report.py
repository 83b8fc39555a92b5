import base64
import csv
import io
import json
import re

import pytest

from hump_advisor.recording.recorder import FileRecorder
from hump_config.errors import InputError
from hump_config.settings.advisor import AdvisorSettings
from tests.support.console import chromium
from tests.support.recordings import KEPT, command, plain_advice, rewritten, write_plain

MARKUP = '<img src=x onerror="alert(1)" &amp;'  # a yard's names may hold no ">"
NAMES = {
    "1-1": '=HYPERLINK("x");+1',
    "2": MARKUP,
    "57507386": "@SUM(A1)</title><script>alert(2)</script>",
    "R2-2a": "<b R",
    "K2": "-1<i x",
}


def report(folder, path, *options):
    page, table = folder / "page.html", folder / "cuts.csv"
    result = command("report", path, "-o", page, "--csv", table, "--json", *options)
    rows = list(csv.DictReader(io.StringIO(table.read_text("utf-8-sig"))))
    return json.loads(result.stdout), page, rows


@pytest.fixture(scope="module")
def kept(tmp_path_factory):
    return report(tmp_path_factory.mktemp("kept"), KEPT)


def test_it_says_why_a_cut_hit_hard(kept):
    summary, _, (first, second, third) = kept
    (finding,) = summary["findings"]
    assert (finding["cut"], finding["what"]) == ("2", "coupled at ≈10.4 km/h (limit 5.0).")
    assert sum("rated braking" in cause for cause in finding["causes"]) == 1
    assert "greasy" in finding["causes"][0]
    assert "R2-2a" in finding["causes"][0] and finding["causes"][0].endswith("points to the cut.")
    assert float(second["coupling_speed_mps"]) == pytest.approx(2.89, abs=0.05)
    assert float(second["position_2_bite"]) == pytest.approx(0.3, abs=0.05)
    assert "cut_brakes_poorly" in second["alerts"]
    assert first["causes"] == "" and "wagon 57704967 is too light for more" in third["causes"]


def test_what_no_sensor_saw_is_marked_as_an_estimate(kept):
    _, page, rows = kept
    assert {row["coupling_source"] for row in rows} == {"estimate"}
    assert {row["position_2_exit_source"] for row in rows} == {"measured"}
    assert re.search(r'class="estimate"[^>]*>≈10\.4<', page.read_text("utf-8"))


def test_the_page_has_every_section_and_its_own_table(kept):
    text = kept[1].read_text("utf-8")
    sections = dict(re.findall(r"<h3>([^<]*)</h3>(.*?)(?=<h3>|$)", text, re.DOTALL))
    drawn = {title for title, body in sections.items() if 'class="plot"' in body}
    assert drawn == sections.keys() - {"Needs a look", "Cuts", "Alerts and commands"} and len(drawn) == 9
    assert "refused: the yard has no track" in sections["Alerts and commands"]
    embedded = base64.b64decode(re.search(r'base64,([^"]*)"', text)[1])
    assert embedded == kept[1].with_name("cuts.csv").read_bytes()


def test_names_stay_text_in_the_browser_and_in_a_spreadsheet(tmp_path):
    strings = {json.dumps(old): json.dumps(new) for old, new in NAMES.items()}
    _, path, rows = report(tmp_path, rewritten(tmp_path / "<u>.mcap", strings))
    assert (rows[1]["train"], rows[1]["cut"]) == ("'=HYPERLINK(\"x\");'+1", MARKUP)
    assert rows[1]["wagon_numbers"].startswith("'@SUM") and rows[1]["skateman"] == "'-1<i x"
    assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in row.values())

    with chromium() as browser:
        page, asked = browser.new_page(viewport={"width": 800, "height": 600}), []
        page.on("request", lambda request: asked.append(request.url))
        page.goto(path.as_uri())
        text = page.inner_text("body")
        assert all(name in text for name in (*NAMES.values(), "<u>.mcap"))
        assert page.locator("img, script, b, i, u").count() == 0 and asked == [path.as_uri()]
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        targets = page.eval_on_selector_all("[href^='#']", "links => links.map(a => a.getAttribute('href'))")
        assert targets and all(page.locator(target).count() == 1 for target in set(targets))
        assert page.pdf().startswith(b"%PDF")


def test_stages_that_were_not_as_advised_are_named(tmp_path):
    stages = {'"R3-20","stage":2': '"R3-20","stage":4', '"R3-12","stage":4': '"R3-12","stage":1'}
    summary, _, _ = report(tmp_path, rewritten(tmp_path / "disobeyed.mcap", stages))
    hard, lifted = summary["findings"]
    assert any("R3-12 was at stage 1, advised 4" in cause for cause in hard["causes"])
    assert (lifted["cut"], lifted["what"]) == ("3", "was braked above its allowed stage in R3-20.")


def test_cuts_that_part_or_stay_coupled_show_no_false_impact_or_interval(tmp_path, reference):
    def cut(name, head_m, now, length_m=14.0):
        place = {
            "id": name,
            "track": "3",
            "state": "rolling",
            "position_m": head_m + 4 * now,
            "speed_mps": 4.0,
        }
        return place | {
            "length_m": length_m,
            "braking": [],
            "coupling_speed_mps": None,
            "separation": [],
            "stability": None,
        }

    recorder = FileRecorder(tmp_path / "odd.mcap")
    recorder.begin(reference.yard, AdvisorSettings(), None, 0)
    for now in range(50):
        parted = [cut("1b", 45, now)] if now > 2 else []
        coupled = [cut("2", 0, now), cut("3", -14, now)] if now < 8 else [cut("2", 0, now, 28.0)]
        recorder.record(now, [], plain_advice(now, now, [cut("1", 90, now), *parted, *coupled]))
    recorder.close()
    summary, _, rows = report(tmp_path, tmp_path / "odd.mcap")
    assert [(f["cut"], f["what"]) for f in summary["findings"]] == [
        ("3", "ran on as one with cut 2 from ≈14 m.")
    ]
    assert {row["cut"]: row["interval_leader"] for row in rows} == {"1": "", "1b": "1", "2": "1b", "3": ""}


def test_a_cut_off_file_is_reported_up_to_the_cut(tmp_path):
    (tmp_path / "cut.mcap").write_bytes(KEPT.read_bytes()[: KEPT.stat().st_size // 2])
    summary, page, rows = report(tmp_path, tmp_path / "cut.mcap")
    assert "cut off" in summary["warnings"][0] and "cut off" in page.read_text("utf-8")
    assert {(row["outcome"], row["coupling_speed_mps"]) for row in rows} == {("still rolling", "")}


def test_a_file_with_no_train_gives_a_page_that_says_so(tmp_path, reference):
    summary, page, rows = report(tmp_path, write_plain(tmp_path / "idle.mcap", reference.yard, 5))
    assert (summary["findings"], rows) == ([], []) and "No cut was listed." in page.read_text("utf-8")


def test_a_report_is_never_written_over_a_recording(tmp_path, reference):
    first, second = (write_plain(tmp_path / name, reference.yard, 5) for name in ("a.mcap", "b.mcap"))
    for output in (first, second):
        with pytest.raises(InputError, match="would be lost"):
            command("report", first, "-o", output)
    with pytest.raises(InputError, match="unknown train"):
        command("report", first, "--train", "9", "-o", tmp_path / "page.html")
