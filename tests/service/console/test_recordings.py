import shutil
import urllib.error
import urllib.request

import pytest
from playwright.sync_api import expect

from tests.support.console import console_url, expect_advice, visit
from tests.support.recordings import KEPT
from tests.support.services import Running


def console_over(tmp_path, broker, settings=""):
    (folder := tmp_path / "kept").mkdir()
    shutil.copy(KEPT, folder)
    (path := tmp_path / "console.toml").write_text(f"[recording]\nfolder = '{folder}'\n{settings}")
    return Running(tmp_path, ["console", "--http-port", 0, "--mqtt-port", broker.port, "--settings", path])


def test_a_wagon_is_found_and_its_report_and_replay_open(browser, embedded, tmp_path):
    with console_over(tmp_path, embedded) as console, visit(browser, url := console_url(console)) as page:
        page.goto(url + page.locator("#open-recordings").get_attribute("href"))
        while page.locator(".file-warning").count():
            page.reload()
        page.fill("[name=wagon]", "57507386")
        page.click("text=Find a wagon")
        expect(page.locator("tbody tr")).to_contain_text("≈10.4")
        page.click("a:text('Report')")
        expect(page.locator(".findings")).to_contain_text("greasy")
        page.go_back()
        page.click("button:text('Replay')")
        expect_advice(page, "live")
        page.click("#replay-pause")
        expect(page.locator("#replay-pause")).to_have_text("Play")
        page.select_option("#replay-cut", label="1-1 / 3")
        expect(page.locator("#cuts .picked")).to_contain_text("20")
        page.fill("#replay-seek", "20")
        expect(page.locator("#replay .time")).to_contain_text("0:20 /")
        expect(page.locator("#replay-clock")).to_contain_text(":20")
        page.evaluate("""() => [1, 2, 3].forEach(() => dispatchEvent(
            new KeyboardEvent("keydown", { code: "ArrowRight" })))""")
        expect(page.locator("#replay .time")).to_contain_text("0:50 /")


def test_recordings_are_only_for_those_who_have_signed_in(embedded, tmp_path):
    passwords = "[console]\noperator_password = 'one long password'\nviewer_password = 'another password'\n"
    with console_over(tmp_path, embedded, passwords) as console:
        url = console_url(console)
        for path, body in (("", None), ("/report?train=1", None), ("/replay?train=1&from=0", b"")):
            request = urllib.request.Request(f"{url}recordings{path}", body, {"Origin": url.rstrip("/")})
            with pytest.raises(urllib.error.HTTPError, match="403"):
                urllib.request.urlopen(request, timeout=30)
