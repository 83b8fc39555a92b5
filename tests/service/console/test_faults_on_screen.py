"""Frames of fault scenarios, drawn in Chromium: the screen must agree with the advice."""

import os
import re
from itertools import cycle

import pytest
from playwright.sync_api import expect

from hump_hwio.sim.scenario import bundled_scenarios
from tests.support.console import visit
from tests.support.console_frames import FedPage, frames_of

SECONDS = {"greasy-shoes": 90, "stall-in-switches": 141}
if os.environ.get("CONSOLE_SCENARIOS") == "all":
    SECONDS = dict.fromkeys(bundled_scenarios(), 180)
ENGLISH_OR_KMH = re.compile(r"(?<![\w-])[A-Za-z]{4,}|км/")  # an id such as C-crest is no word
READ = """() => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const text = (selector, within = document) => within.querySelector(selector)?.textContent;
  const words = [];
  for (const element of all("main *")) {
    words.push(...[...element.childNodes].filter((node) => node.nodeType === 3).map((node) => node.data));
  }
  return {
    kind: document.querySelector("#order").classList[1],
    figure: text("#order .figure"),
    reason: text("#reason"),
    rows: all(".position tbody tr").map((row) => [
      Number(row.closest("section").dataset.position),
      row.dataset.cut,
      row.classList[0],
      Number(text(".stage", row)),
    ]),
    listed: all("#cuts tr.cut").map((row) => [
      row.dataset.cut,
      row.dataset.state,
      [...row.querySelectorAll(".stage")].map((cell) => cell.textContent),
    ]),
    drawn: all("#yard g.cut.is-rolling").map((cut) => cut.dataset.cut),
    words: words.join(" "),
  };
}"""


def check_order(screen, advice):
    speed_mps, pause = advice["humping"]["speed_mps"], advice["humping"]["pause"]
    assert (screen["kind"] == "stop") == (advice["mode"] == "stopped")
    assert (screen["kind"] == "push") == (speed_mps > 0)
    if speed_mps > 0:
        assert float(screen["figure"].replace(",", ".")) == pytest.approx(speed_mps, abs=0.006)
    elif pause and pause["reason"] in ("locomotive", "route_blocked") and pause["duration_s"] is None:
        assert re.search(rf"(?i)(відчеп|отцеп)\w* {re.escape(pause['before_cut'])}\b", screen["reason"])


def check_stages(screen, advice):
    cuts = {cut["id"]: cut for cut in advice["cuts"]}
    for position, name, phase, stage in screen["rows"]:
        if name in cuts and phase != "coming":
            braking = next(each for each in cuts[name]["braking"] if each["position"] == position)
            orders = [advice["retarders"].get(each, {}) for each in braking["retarders"]]
            is_ordered = any(order.get("cut") == name and order["stage"] for order in orders)
            assert (phase == "brake") == (is_ordered and braking["stage"] > 0)
            assert (phase == "release") == (braking["act"] == "release")
            assert stage == (braking["stage"] if braking["act"] == "brake" else 0)
    for name, state, stages in screen["listed"]:
        if name in cuts:
            assert state == cuts[name]["state"]
            advised = [str(each["stage"]) for each in cuts[name]["braking"]]
            assert [each for each in stages if each != "–"] == (
                [] if state in ("held", "stalled") else advised
            )
    assert screen["drawn"] == [cut["id"] for cut in advice["cuts"] if cut["state"] == "rolling"]


@pytest.mark.parametrize(("name", "language"), list(zip(SECONDS, cycle(["uk", "ru"]))))
def test_the_screen_agrees_with_the_advice_and_has_no_english(browser, url, name, language):
    (yard, frames), fed = frames_of(name, SECONDS[name]), FedPage()
    with visit(browser, f"{url}?lang={language}&unit=mps", before=fed.attach) as page:
        for frame in frames[len(frames) // 3 :]:
            fed.show(yard, frame)
            screen, advice = page.evaluate(READ), frame["advice"]
            check_order(screen, advice)
            check_stages(screen, advice)
            assert ENGLISH_OR_KMH.findall(screen["words"]) == [], advice["t"]
        if name == "stall-in-switches" and SECONDS[name] == 141:
            page.click("#order [data-opens=remove]")
            page.click("dialog [type=submit]")
            expect(page.locator("dialog")).to_be_hidden()
            assert fed.commands == [{"action": "remove_cut", "cut": "1", "train": advice["train"]}]


def test_a_locomotive_is_called_only_for_a_cut_that_is_held():
    def slow_to_restart(advice):
        return advice["humping"].get("why", {}).get("code") == "min_pause"

    quick = {"staff": {"locomotive_s": 2}}
    advices = [frame["advice"] for frame in frames_of("no-hump-inside", 75, changes=quick)[1]]
    pauses = [pause for advice in advices if (pause := advice["humping"]["pause"])]
    assert {pause["before_cut"] for pause in pauses if pause["reason"] == "locomotive"} == {"2"}
    assert any(map(slow_to_restart, advices))
