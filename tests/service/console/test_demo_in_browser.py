"""Chromium against `hump-advisor demo`. Two cuts roll; a no-hump cut then holds the rest of the train."""

import re
import signal

import pytest
from playwright.sync_api import expect

from tests.support.brokers import free_port
from tests.support.console import console_url, expect_advice, visit
from tests.support.services import Running

SCENARIO = """
format = 1
title = "A train that comes to a stand"
traffic = {head_m = -20}
staff = {locomotive_s = 1e5, give_up_s = 1e5}
train = [
  {track = "1", wagons = "gondola:88"},
  {track = "20", wagons = "gondola:85 gondola:80"},
  {track = "9", wagons = "tank:80", no_hump = true},
  {track = "14", wagons = "gondola:86"},
  {track = "27", wagons = "covered:80"},
]
"""
PASSWORD = "for the operator"
CONNECTION_LOST = "ERR_CONNECTION|ERR_EMPTY_RESPONSE|WebSocket connection"


class Demo:
    def __init__(self, folder):
        self.folder, self.port, self.running = folder, free_port(), None
        (folder / "scenario.toml").write_text(SCENARIO)
        (folder / "settings.toml").write_text(f'[console]\noperator_password = "{PASSWORD}"\n')

    @property
    def url(self):
        if self.running is None:
            self.start()
        return console_url(self.running)

    def start(self):
        self.stop()
        files = ["--scenario", self.folder / "scenario.toml", "--settings", self.folder / "settings.toml"]
        options = ["--speed", 2, "--no-browser", "--mqtt-port", 0, "--http-port", self.port]
        self.running = Running(self.folder, ["demo", *files, *options])

    def stop(self):
        if self.running:
            with self.running:
                self.running.terminate()
        self.running = None


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    demo = Demo(tmp_path_factory.mktemp("demo"))
    yield demo
    demo.stop()


@pytest.fixture
def operator(browser, demo):
    with visit(browser, demo.url) as page:
        page.click("#sign-in")
        page.fill("[name=password]", PASSWORD)
        page.keyboard.press("Enter")
        expect_advice(page, "live")
        expect(page.locator("#open-load")).to_be_enabled()
        yield page


def load_list(page, text, train, head_m=""):
    page.click("#open-load")
    page.set_input_files("[type=file]", {"name": "list.csv", "mimeType": "text/csv", "buffer": text.encode()})
    page.fill("[name=train]", train)
    page.fill("[name=head]", head_m)


def test_cuts_move_down_the_yard_and_are_given_stages(browser, demo):
    demo.start()
    with visit(browser, demo.url, (1920, 1080)) as page:
        expect_advice(page, "live")
        cut = page.locator("#yard .cut.is-rolling[data-cut='2'] .body").first
        first_x = float(cut.get_attribute("points").split(",")[0])
        further = """(x) => document.querySelector("#yard .cut[data-cut='2'] .body")?.points[0].x > x + 40"""
        page.wait_for_function(further, arg=first_x)
        row = page.locator("[data-position='3'] tbody tr", has_text="track 20")
        expect(row.locator(".stage")).to_have_text(re.compile(r"^\d$"))
        page.click("#cuts [data-cut='2']")
        expect(page.locator("#detail h2")).to_contain_text("Cut 2 to track 20")
        expect(page.locator("#detail .chart .band")).to_be_visible()
        expect(page.locator("#detail .stability tbody tr")).to_have_count(2)


def test_a_viewer_watches_and_cannot_command(browser, demo):
    with visit(browser, demo.url, allowed="403") as page:
        expect_advice(page, "live")
        expect(page.locator("#header")).to_contain_text("Watching only")
        expect(page.locator("#alerts [data-code=no_hump_cut]")).to_be_visible()
        page.keyboard.press("t")
        assert page.locator("dialog[open], #open-tracks, #alerts [data-code=no_hump_cut] button").count() == 0
        status = page.evaluate(
            """async () => {
              const body = JSON.stringify({action: "close_track", track: "5"});
              return (await fetch("command?yard=reference-32", {method: "POST", body})).status;
            }"""
        )
        assert status == 403


def test_an_alert_is_acknowledged_for_every_page(browser, demo, operator):
    alert = "#alerts [data-code=no_hump_cut]"
    expect(operator.locator(alert)).to_contain_text("Take it away by locomotive.")
    operator.click(f"{alert}.new .acknowledge")
    with visit(browser, f"{demo.url}?lang=uk") as other:
        expect(other.locator(f"{alert}.acknowledged")).to_contain_text("Відчеп 3 заборонено спускати")


def test_closing_a_track_holds_its_cut_and_opening_it_lets_go(operator):
    cut, track = operator.locator("#cuts [data-cut='4']"), operator.locator("#yard [data-track='14']")
    expect(cut).to_have_attribute("data-state", "waiting")
    for verb, state, alerts in (("Close", "held", 1), ("Open", "waiting", 0)):
        track.click()
        operator.get_by_role("button", name=f"{verb} track 14").click()
        expect(cut).to_have_attribute("data-state", state)
        expect(operator.locator("#alerts [data-code=track_closed]")).to_have_count(alerts)
        expect(operator.locator("#yard [data-track='14'].closed")).to_have_count(alerts)


def test_a_list_is_previewed_and_then_corrects_the_train(operator):
    expect(operator.locator("#cuts [data-cut='2'][data-state=waiting]")).to_have_count(0)
    expect(operator.locator("#order")).to_contain_text("Cut 3 must not be humped")
    train = operator.locator("#train").get_attribute("title")
    text = "cut,track,type,mass_t,no_hump\n3,9,tank,80,yes\n4,14,gondola,86,\n5,31,covered,80,\n"
    load_list(operator, text, train)
    expect(operator.locator("#preview")).to_contain_text("Cuts: 3. Wagons: 3. Mass: 246 t.")
    expect(operator.locator("#cuts [data-cut='5']")).to_have_attribute("data-track", "27")
    operator.get_by_role("button", name="Correct the list").click()
    expect(operator.locator("#cuts [data-cut='5']")).to_have_attribute("data-track", "31")


def test_markup_in_a_name_stays_text(demo, operator):
    train, cut = "<img src=x onerror=alert(1)>", "<b>7</b>"
    operator.click("#open-load")
    operator.fill("[name=ending]", operator.locator("#train").get_attribute("title"))
    operator.click("#end-train")
    load_list(operator, f"cut,track,type,mass_t,no_hump\n{cut},9,tank,80,yes\n", train, "-40")
    expect(operator.locator("#preview")).to_contain_text(cut)
    operator.get_by_role("button", name="Load the list").click()
    expect(operator.locator("#train")).to_have_text(f"train {train}")
    expect(operator.locator("#alerts")).to_contain_text(f"Cut {cut} must not be humped")
    assert operator.locator("main img, #toast img, #cuts b, #alerts b").count() == 0
    operator.goto("about:blank")
    demo.stop()  # its list no longer fits the simulated train


def test_a_frozen_or_stopped_service_blanks_the_advice_and_the_page_recovers(browser, demo):
    with visit(browser, demo.url, allowed=CONNECTION_LOST, before=lambda page: page.clock.install()) as page:
        expect(page.locator("#cuts .cut").first).to_be_visible(timeout=200_000)
        demo.running.process.send_signal(signal.SIGSTOP)
        try:
            page.clock.run_for(1000)  # the page's own second, however busy the machine is
            assert "No advice" in page.text_content("#order")
            assert page.locator(".position tbody tr, .cut[data-cut], #detail .columns").count() == 0
        finally:
            demo.running.process.send_signal(signal.SIGCONT)
        expect_advice(page, "live")
        demo.stop()
        expect(page.locator("#order")).to_contain_text("The link to the console's server is lost.")
        expect(page.locator("#alerts [data-code=outage]")).to_be_visible()
        demo.start()
        expect_advice(page, "live")


def test_every_stand_is_ended_from_the_page_and_the_hump_obeys(operator):
    def confirm(opener, button="dialog [type=submit]"):
        operator.click(opener)
        operator.click(button)
        expect(operator.locator("dialog")).to_be_hidden()

    reason, track = operator.locator("#reason"), "#yard [data-track='31']"
    confirm("#yard [data-track='14']")
    confirm(track, "#shunting")
    expect(operator.locator(track)).to_contain_text("shunting")

    expect(reason).to_have_text("Cut 3 must not be humped.")
    expect(operator.locator("#order .aside")).to_have_text("now 0.0 km/h")
    confirm("#order [data-opens=remove]")
    expect(operator.locator("#cuts [data-cut='3']")).to_have_count(0)
    operator.click("#hold")
    expect(reason).to_have_text("The operator holds the hump.")
    operator.click("#alerts [data-code=track_closed] [data-opens=amend]")
    operator.select_option("[name=track]", "6")
    operator.click("dialog [type=submit]")
    confirm("#alerts [data-code=operator_hold] [data-opens=resume]")
    expect(operator.locator("#yard .label.is-rolling[data-cut='4']")).to_have_text("4 → 6")
    expect(operator.locator("[data-position='2'] [data-cut='4']")).to_contain_text("track 6")
    expect(operator.locator("[data-position='1'] [data-cut='4']")).to_have_count(0)
    assert operator.locator("#alerts li:is(.is-alarm, [data-code=cut_misrouted])").all_text_contents() == []
    confirm("#alerts [data-code=shunting] [data-opens=track]", "#shunting")
    expect(operator.locator(track)).not_to_contain_text("shunting")
