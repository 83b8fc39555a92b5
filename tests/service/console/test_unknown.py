"""What the advisor does not know never looks empty, clear, released, standing or calm."""

from playwright.sync_api import expect

from tests.service.console.test_pages import CLIPPED
from tests.support.console import expect_advice, visit
from tests.support.console_moment import moment

WORDS = {
    "en": ("now ? km/h", "Weather: ? (not known)", "not known"),
    "uk": ("зараз ? км/год", "Погода: ? (невідома)", "невідомо"),
    "ru": ("сейчас ? км/ч", "Погода: ? (неизвестна)", "неизвестно"),
}


def test_what_is_unknown_is_marked_until_it_is_reported(browser, url, advisor, skates_yard):
    health = moment(skates_yard)["health"]
    health["tracks"]["5"]["occupied_from_m"] = health["tracks"]["6"]["occupied_from_m"] = None
    circuit, switch = list(skates_yard.circuits)[3], next(iter(skates_yard.switches))
    retarder = next(iter(skates_yard.retarders))
    unknown = {"track": ["5"], "circuit": [circuit], "switch": [switch], "retarder": [retarder]}
    advisor.retain("health", health | {"unknown": unknown | {"pusher": [""], "weather": [""]}})

    with visit(browser, url) as page:
        expect_advice(page, "live")
        hatched = 'url("#hatch")'
        expect(page.locator("[data-track='5'] .free")).to_have_text("?")
        expect(page.locator("[data-track='5'] .fill")).to_have_css("fill", hatched)
        assert float(page.locator("[data-track='5'] .fill").get_attribute("width")) > 100
        assert page.locator("[data-track='6'] .free").text_content().isdigit()
        expect(page.locator(f"[data-circuit='{circuit}'] polyline").first).to_have_css("stroke", hatched)
        expect(page.locator(f"[data-switch='{switch}'] text")).to_have_text("?")
        expect(page.locator(".plan .blade")).to_have_count(len(skates_yard.switches) - 1)
        expect(page.locator(f"[data-retarder='{retarder}'] rect")).to_have_css("fill", hatched)
        expect(page.locator(f"[data-retarder='{retarder}'] title")).to_contain_text("stage ?")
        expect(page.locator(".plan .unknown")).to_have_count(4)
        for language, (pusher, weather, legend) in WORDS.items():
            page.select_option("#choose-lang", language)
            expect(page.locator("#order .aside")).to_have_text(pusher)
            expect(page.locator("#yard .caption p").last).to_have_text(weather)
            expect(page.locator("#yard .legend li").last).to_contain_text(legend)
            assert page.wait_for_function(CLIPPED).json_value() == {"clipped": []}, language
        page.click("#open-tracks")
        expect(page.locator("dialog")).to_contain_text("5?")

        advisor.retain("health", health | {"unknown": {}})
        expect(page.locator(".unknown")).to_have_count(0)
        expect(page.locator("#order .aside")).to_have_text("сейчас 5,4 км/ч")
