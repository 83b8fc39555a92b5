"""Chromium against a console that has only a broker, on which the test plays the advisor."""

import json
import re
from itertools import takewhile
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support.console import console_in_thread, console_url, expect_advice, visit
from tests.support.console_moment import alert
from tests.support.services import Running, session_lines

EXAMPLES = Path(__file__).parents[3] / "examples"
# Everything that must be read whole, and does not fit its box. Null while the page is blank.
CLIPPED = """() => {
  const boxes = "html, #header, #header *, .panel, .panel h2, #order p, h3, .position :is(th, td, td span)";
  const isClipped = (box) => box.clientWidth > 0 && box.scrollWidth > box.clientWidth + 1;
  const isTooTall = (box) => box.scrollHeight > box.clientHeight + 1;
  const clipped = [
    ...[...document.querySelectorAll(`${boxes}, .scrolling`)].filter(isClipped),
    ...[...document.querySelectorAll("html, .panel")].filter(isTooTall),
  ];
  return document.body.dataset.advice === "live" && { clipped: clipped.map((box) => box.textContent) };
}"""
COUNT_TONES = (
    "window.tones = 0; OscillatorNode.prototype.start = OscillatorNode.prototype.stop = () => tones++"
)


@pytest.fixture
def page(browser, url):
    with visit(browser, url) as page:
        expect_advice(page, "live")
        yield page


def test_the_screen_shows_the_order_the_stages_the_marks_and_a_picked_cut(page):
    expect(page.locator("#order .order")).to_have_text("Push5.4km/h")
    expect(page.locator("#next-pause")).to_have_text(
        "Pause in 1:05 for 0:30, before cut 104: the skateman is busy"
    )
    first = page.locator("[data-position='1'] tbody tr").first.locator("th, td")
    expect(first).to_have_text(["2", "track 12brake", "2", "3", "14.4", "18.0"])
    expect(page.locator("#cuts .mark")).to_have_text(["! 9.0", "conflict", "light", "careful", "no hump"])
    expect(page.locator("#yard .forecast .label")).to_have_text(["1 strikes at 9.0 km/h", "2 nears 1: 20%"])
    expect(page.locator("#detail .intervals td")).to_have_text(["1", "S1-1 fouling", "0.8", "0.5", "! 20%"])
    expect(page.locator("#detail .stability td")).to_have_text(["50000002", "24", "2.1", "1.6", "3.0"])
    expect(page.locator("#detail .reasons")).to_contain_text("Stage 2 to 14.4 km/h, to keep the cuts apart.")
    page.click("#cuts [data-cut='104']")
    expect(page.locator("#detail .name")).to_have_text("Cut 104 to track 9")
    page.keyboard.press("ArrowUp")
    expect(page.locator("#detail .name")).to_have_text("Cut 3 to track 4")


def test_a_stand_counts_down_and_an_older_plan_adds_no_earlier_pause(page, advisor):
    pause = {"before_cut": "3", "duration_s": 27.0, "reason": "separation"}
    advisor.advice = advisor.advice | {"humping": {"speed_mps": 0.0, "pause": pause}}
    expect(page.locator("#order .order")).to_have_text("Stand0:27")
    expect(page.locator("#cuts .pause")).to_have_count(2)
    advisor.advice = advisor.advice | {"humping": {"speed_mps": 1.0, "pause": None}}
    expect(page.locator("#order")).to_contain_text("No pause is planned.")
    assert page.locator("#cuts .pause").count() == 0


def test_language_unit_and_theme_are_chosen_and_kept(page):
    page.keyboard.press("u")
    page.keyboard.press("n")
    page.select_option("#choose-lang", "ru")
    page.reload()
    expect(page.locator("#order .order")).to_have_text("Надвиг1,50м/с")
    expect(page.locator("html")).to_have_attribute("data-theme", "night")


def test_nothing_is_cut_off_at_any_size_in_any_language(page, advisor):
    advisor.advice = advisor.advice | {"mode": "degraded", "alerts": [alert("stop_ignored")]}
    expect(page.locator("#alerts [data-code=stop_ignored]")).to_be_visible()
    for width, height in ((1920, 1080), (1366, 768), (1366, 650)):
        page.set_viewport_size({"width": width, "height": height})
        page.evaluate("async () => { for (let k = 0; k < 3; k++) await new Promise(requestAnimationFrame); }")
        for language in ("en", "uk", "ru"):
            page.select_option("#choose-lang", language)
            assert page.wait_for_function(CLIPPED).json_value() == {"clipped": []}, (width, language)


def test_alarms_come_first_sound_and_are_acknowledged_by_key(browser, url, advisor):
    with visit(browser, url, before=lambda page: page.add_init_script(COUNT_TONES)) as page:
        expect_advice(page, "live")
        page.click("h1")
        advisor.advice = advisor.advice | {"alerts": [alert("no_hump_cut", "4"), alert("stop_ignored")]}
        expect(page.locator("#alerts .notes")).to_have_text([re.compile("^Alarm"), re.compile("^Notice")])
        page.wait_for_function("() => tones > 8")  # more than once
        page.wait_for_function(
            """() => document.body.dataset.advice === "live" &&
                 !document.body.dispatchEvent(
                   new KeyboardEvent("keydown", {code: "KeyA", key: "ф", bubbles: true, cancelable: true}))"""
        )
        assert advisor.answer("acknowledge") == {
            "action": "acknowledge",
            "code": "stop_ignored",
            "subject": "",
        }


def test_dialogs_send_their_commands_and_show_a_refusal(page, advisor):
    page.keyboard.press("r")
    page.check("[value=R1-1a]")
    page.keyboard.press("Enter")
    assert advisor.answer("retarder_out", ok=False, error="<i>busy</i>")["retarder"] == "R1-1a"
    expect(page.locator("dialog .refusal")).to_have_text("Not done: <i>busy</i>")
    page.fill("[name=power]", "62,5")
    page.keyboard.press("Enter")
    assert advisor.answer("declare_retarder")["power"] == 0.625
    expect(page.locator("dialog")).to_be_hidden()

    page.keyboard.press("c")
    page.locator("[name=tracks]").first.fill("1-5")
    expect(page.locator("dialog .hint")).to_have_text("Track 5 has two skatemen.")
    page.get_by_role("button", name="Remove").nth(1).click()
    page.get_by_role("button", name="Set the crew").click()
    assert advisor.answer("set_crew")["skatemen"][0] == {"id": "K1", "tracks": ["1", "2", "3", "4", "5"]}
    expect(page.locator("dialog")).to_be_hidden()

    page.keyboard.press("g")
    page.click("dialog [type=submit]")
    assert advisor.answer("resume") == {"action": "resume"}


def test_taken_away_names_its_train_and_never_reaches_the_next(page, advisor):
    pause = {"before_cut": "104", "duration_s": None, "reason": "locomotive"}
    cuts = [*advisor.advice["cuts"][:-1], advisor.advice["cuts"][-1] | {"state": "held"}]
    advisor.advice = advisor.advice | {"humping": {"speed_mps": 0.0, "pause": pause}, "cuts": cuts}
    page.click("#order [data-opens=remove]")
    page.click("dialog [type=submit]")
    assert advisor.answer("remove_cut") == {"action": "remove_cut", "cut": "104", "train": "T1"}
    expect(page.locator("dialog")).to_be_hidden()
    page.click("#order [data-opens=remove]")
    advisor.advice = advisor.advice | {"train": "T2"}
    expect(page.locator("dialog .problem")).to_contain_text("The hump has changed")
    expect(page.locator("dialog [type=submit]")).to_be_disabled()


def test_a_signal_is_reported_as_repaired_from_its_alert(page, advisor):
    advisor.advice = advisor.advice | {"alerts": [alert("pusher_unreliable"), alert("pusher_silent")]}
    expect(page.locator("#alerts [data-opens=repaired]")).to_have_count(1)
    page.click("#alerts [data-opens=repaired]")
    expect(page.locator("dialog")).to_contain_text("speed of the locomotive")
    page.click("dialog [type=submit]")
    assert advisor.answer("signal_repaired") == {"action": "signal_repaired", "signal": "pusher"}


def test_a_list_shows_how_it_was_read_or_why_it_was_not(page, advisor):
    page.keyboard.press("l")
    bad = {"name": "bad.csv", "mimeType": "text/csv", "buffer": b"cut,track,type,mass_t\n1,99,tank,80\n"}
    page.set_input_files("[type=file]", bad)
    expect(page.locator("dialog .refusal")).to_contain_text(re.compile("bad.csv.*row 2.*99"))
    expect(page.locator("dialog [type=submit]")).to_be_disabled()
    page.set_input_files("[type=file]", EXAMPLES / "sorting-sheet.csv")
    expect(page.locator("#preview .reading")).to_contain_text("Колія = track")
    expect(page.locator("#preview .mark")).to_have_text(["no hump"])
    expect(page.locator("[name=train]")).to_have_value("2104")
    page.fill("[name=head]", "−40 m")
    page.keyboard.press("Enter")
    train = advisor.answer("load_train")["train"]
    assert (train["head_m"], [cut["track"] for cut in train["cuts"]][:3]) == (-40, ["12", "3", "15"])


def test_a_train_is_ended_by_its_name(page, advisor):
    page.keyboard.press("l")
    page.fill("[name=ending]", "2104")
    page.click("#end-train")
    assert advisor.answer("end_train") == {"action": "end_train", "train": "2104"}


def test_every_kind_of_outage_blanks_the_advice_and_passes(page, advisor, embedded):
    def expect_blank(words):
        expect(page.locator("#order")).to_contain_text(words)
        assert page.locator(".position tbody tr, .cut[data-cut]").count() == 0

    advisor.silent = True
    expect_blank("The last advice has expired.")
    advisor.silent, good = False, advisor.advice
    expect_advice(page, "live")
    for foreign in ({"format": 2}, {"replay": True}):
        advisor.advice = good | foreign
        expect_blank("The last advice has expired.")
        advisor.advice = good
        expect_advice(page, "live")
    advisor.retain("status", {"state": "offline"})
    expect_blank("The advisor is offline.")
    expect(page.locator("#open-tracks")).to_be_disabled()
    advisor.retain("status", {"state": "online"})
    expect_advice(page, "live")
    embedded.stop()
    expect_blank("no link to the broker")
    embedded.start()
    expect_advice(page, "live")


def test_advice_that_cannot_be_drawn_is_blanked_whole(browser, url, advisor):
    with visit(browser, url, allowed="TypeError") as page:
        expect_advice(page, "live")
        advisor.advice = advisor.advice | {"cuts": [{"id": "1", "track": "3"}]}
        expect(page.locator("#order")).to_contain_text("The advisor's messages cannot be read.")


def test_a_skateman_sees_his_track_the_time_and_the_skates(browser, url, advisor):
    with visit(browser, f"{url}skateman", (360, 640)) as page:
        page.get_by_role("button", name="K1").click()
        expect(page.locator(".figure b")).to_have_text(["3", "0:42", "2"])
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        page.goto(f"{url}skateman?id=K2")
        expect(page.locator("main")).to_contain_text("No cut for you yet")
        advisor.silent = True
        expect(page.locator("main")).to_contain_text("No advice")


def test_with_a_viewer_password_nothing_shows_before_signing_in(browser, embedded, advisor):
    with (
        console_in_thread(embedded.settings, viewer_password="only to watch") as url,
        visit(browser, url, allowed="403") as page,
    ):
        page.fill("[name=password]", "a wrong one")
        page.keyboard.press("Enter")
        expect(page.locator("dialog .refusal")).to_contain_text("Wrong password.")
        assert page.locator("#yard .plan").count() == 0
        page.fill("[name=password]", "only to watch")
        page.keyboard.press("Enter")
        expect(page.locator("#order .order")).to_have_text("Push5.4km/h")
        page.click("#sign-out")
        expect(page.locator("[name=password]")).to_be_visible()
        assert page.locator("#yard .plan").count() == 0


def test_a_replay_is_marked_and_can_be_paused_sped_up_and_sought(browser, embedded, tmp_path):
    log, broker = tmp_path / "start.jsonl", ["--mqtt-port", embedded.port]
    log.write_bytes(b"\n".join(takewhile(lambda line: json.loads(line)["t"] < 120, session_lines())))
    with (
        Running(tmp_path, ["replay", log, "--yard", "reference-32", "--publish", "--hold", *broker]),
        Running(tmp_path, ["console", "--http-port", 0, *broker]) as console,
        visit(browser, console_url(console)) as page,
    ):
        expect_advice(page, "live")
        expect(page.locator("#replay")).to_contain_text("Not live: do not act on it.")
        assert page.locator("#open-tracks").count() == 0
        page.click("#replay-pause")
        expect(page.locator("#replay-pause")).to_have_text("Play")
        page.fill("#replay-seek", "75")
        expect(page.locator("#replay .time")).to_contain_text("1:15 /")
        expect(page.locator("#yard .label.is-rolling")).to_have_text(["1 → 32"])
        statuses = embedded.listen(topic := "hump-replay/v1/reference-32/replay")
        page.select_option("#replay-speed", "4")
        assert statuses.wait_for(topic, lambda status: status["speed"] == 4)["paused"]
