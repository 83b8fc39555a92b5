"""The commands of a shift, each from where the operator is looking, and the pages of the posts."""

import copy
import json

import pytest
from playwright.sync_api import expect

from hump_config.cut_lists import read_cut_list
from tests.support.console import console_in_thread, expect_advice, visit
from tests.support.console_moment import alert, moment

SUBMIT = "dialog [type=submit]"
TO_TRACK_7 = {"action": "amend_cut", "cut": "3", "train": "T1", "track": "7"}


@pytest.fixture
def page(browser, url):
    with visit(browser, url, (1366, 650)) as page:
        expect_advice(page, "live")
        yield page


def holding_cut_3(advice):
    advice = copy.deepcopy(advice)
    why = {"code": "cannot_brake", "text": "", "cuts": ["3"], "subject": "3", "values": {"track": "4"}}
    remedies = [{"kind": "other_track", "gain_s": 300.0, "command": TO_TRACK_7}]
    advice["cuts"][2] |= {"state": "held", "why": why, "remedies": remedies}
    pause = {"before_cut": "3", "duration_s": None, "reason": "locomotive", "why": why}
    alerts = [alert("cannot_brake", "104", track="9"), alert("cannot_brake", "3", track="4")]
    return advice | {"humping": {"speed_mps": 0.0, "pause": pause}, "alerts": alerts}


def sent(page, advisor, action, button=SUBMIT):
    page.click(button)
    command = advisor.answer(action)
    expect(page.locator("dialog")).to_be_hidden()
    return command


def test_a_held_cut_has_its_own_reason_first_and_its_remedies_and_can_be_changed(page, advisor):
    advisor.advice = holding_cut_3(advisor.advice)
    words = "Cut 3 cannot be braked enough for track 4."
    expect(page.locator("#reason")).to_have_text(words)
    expect(page.locator("#alerts .text").first).to_have_text(words)
    page.click("#alerts [data-opens=other_track]")
    assert sent(page, advisor, "amend_cut") == TO_TRACK_7

    page.click("#order [data-opens=amend]")
    page.fill("[name=mass]", "2")
    expect(page.locator("dialog .problem")).to_contain_text("from 5 to 1000")
    page.fill("[name=mass]", "61,5 t")
    page.uncheck("[name=careful]")
    page.select_option("[name=track]", "7")
    wagon = {"number": "50000003", "type": "flat", "mass_t": 61.5}
    assert sent(page, advisor, "amend_cut") == TO_TRACK_7 | {"wagons": [wagon]}


def test_hold_fill_shunting_and_weather_are_sent(page, advisor, skates_yard):
    assert sent(page, advisor, "hold", "#hold") == {"action": "hold"}
    page.click("#yard [data-track='5']")
    page.fill("[name=free]", "120 m")
    expected_m = skates_yard.routes["5"].track.fill_from_m + 120
    assert sent(page, advisor, "set_fill")["occupied_from_m"] == expected_m
    page.click("#yard [data-track='5']")
    shunting = sent(page, advisor, "shunting", "#shunting")
    assert shunting == {"action": "shunting", "tracks": ["5"], "active": True}

    advisor.advice = advisor.advice | {"alerts": [alert("weather_unknown")]}
    page.click("#alerts [data-opens=weather]")
    for name, typed in (("temperature_c", "–12"), ("wind_mps", "4"), ("wind_from_deg", "270°")):
        page.fill(f"[name={name}]", typed)
    assert list(sent(page, advisor, "set_weather").values()) == ["set_weather", -12, 4, 270]


def test_a_yard_without_fill_signals_says_so_and_has_its_tracks_stated_in_turn(page, advisor, skates_yard):
    now = moment(skates_yard)
    now["yard"]["sensors"]["absent"] = ["track"]
    advisor.retain("health", now["health"] | {"unknown": {"track": ["5", "9"]}})
    advisor.retain("yard", now["yard"])
    expect(page.locator("#absent")).to_have_text("Not reported: track fill")
    page.click("#yard [data-track='5']")
    page.fill("[name=free]", "0")
    page.keyboard.press("Enter")
    assert advisor.answer("set_fill")["track"] == "5"
    expect(page.locator("[name=choice]:checked")).to_have_value("9")
    page.keyboard.press("Enter")
    page.keyboard.type("30\n")
    assert advisor.listener.wait_for(advisor.topics.command)["action"] == "set_fill"


def test_a_list_is_saved_and_a_correction_says_what_it_changes(page, advisor, skates_yard):
    page.keyboard.press("l")
    with page.expect_download() as saving:
        page.click("#save-list")
    saved = saving.value.path().read_bytes()
    listed = read_cut_list(saved, "T1.json", skates_yard)
    assert [(cut.id, cut.track, cut.must_not_roll) for cut in listed.cuts] == [
        ("3", "4", False),
        ("104", "9", True),
    ]
    train = json.loads(saved)
    train["cuts"] = [train["cuts"][0] | {"track": "6"}]
    file = {"name": "T1.json", "mimeType": "application/json", "buffer": json.dumps(train).encode()}
    page.set_input_files("[type=file]", file)
    expect(page.locator("#changes li")).to_have_text(
        ["Cut 3. Track: 4 → 6.", "Not in this list, and kept: 104."]
    )
    expect(page.locator("[name=head]")).to_be_in_viewport()
    page.fill("[name=head]", "40")
    expect(page.locator("dialog .problem")).to_have_text("40 m is past the crest. Did you mean −40?")
    expect(page.locator(SUBMIT)).to_be_disabled()


def test_a_stop_whose_cause_has_gone_is_no_alarm_and_a_shadow_gives_no_order(page, advisor):
    pause = {"before_cut": "3", "duration_s": 12.0, "reason": "alarm"}
    advisor.advice = advisor.advice | {
        "humping": {"speed_mps": 0.0, "pause": pause},
        "waiting_trains": ["T2"],
    }
    expect(page.locator("#order.stand .order")).to_have_text("Stand0:12")
    expect(page.locator("#queue")).to_have_text("Waiting their turn: T2.")
    advisor.advice = advisor.advice | {"shadow": True, "valid_until": advisor.advice["t"]}
    expect(page.locator("#order .order")).to_have_text("Shadow mode")


def test_each_post_has_its_page(browser, url, advisor):
    pin = {"cut": "104", "wagons": 2, "last_wagon": "61396438", "in_s": 6.0}
    with visit(browser, f"{url}post") as page:
        page.get_by_role("link", name="Retarder position I", exact=True).click()
        cells = page.locator("tbody tr").first.locator("th, td")
        expect(cells).to_have_text(["2track 12", "2brake", "3", "14.4", "18.0"])
        page.goto(f"{url}post?post=driver")
        expect(page.locator("main b")).to_have_text("5.4")
        advisor.advice = holding_cut_3(advisor.advice) | {"uncoupling": [pin]}
        expect(page.locator("main b")).to_have_text("Stand")
        page.goto(f"{url}post?post=uncoupler")
        expect(page.locator("tbody tr")).to_have_text(["3Held: do not uncouple", "104261396438–"])
        advisor.silent = True
        expect(page.locator("main .stop b")).to_have_text("No advice")


def test_a_viewers_password_is_named_and_signing_out_reaches_other_tabs(browser, embedded, advisor):
    passwords = {"viewer_password": "only to watch", "operator_password": "for the operator"}
    with console_in_thread(embedded.settings, **passwords) as url, visit(browser, url) as page:

        def sign_in(password):
            page.fill("[name=password]", password)
            page.keyboard.press("Enter")

        sign_in("only to watch")
        page.click("#sign-in")
        sign_in("only to watch")
        expect(page.locator("dialog .problem")).to_contain_text("the viewer's password")
        sign_in("for the operator")
        expect(page.locator("#hold")).to_be_enabled()
        phone = page.context.new_page()
        phone.goto(f"{url}skateman?id=K9")
        expect(phone.locator("main")).to_contain_text("K9 is not in the crew now.")
        phone.click("#sign-out")
        expect(page.locator("#hold")).to_have_count(0)


def test_a_yard_that_has_taken_the_place_of_the_shown_one_is_offered(page, advisor):
    advisor.retain("status", {"state": "offline"})
    advisor.listener.publish("hump/v1/other/status", {"state": "online"}, retain=True)
    expect(page.locator("#other-yard")).to_have_attribute("href", "?yard=other&replay=0")
