"""Take console.png again, from a simulation: `python -m docs.images.retake`. It needs the `dev` extra."""

import tempfile
from pathlib import Path

from tests.support.brokers import start_mosquitto
from tests.support.console import chromium, console_in_thread, visit
from tests.support.console_frames import FedPage, frames_of


def busyness(frame):
    advice = frame["advice"]
    braked = {order["cut"] for order in advice["retarders"].values() if order["stage"]}
    return 3 * len(braked) + sum(cut["state"] == "rolling" for cut in advice["cuts"])


def main():
    (yard, frames), fed = frames_of("fair", 240), FedPage()
    with (
        tempfile.TemporaryDirectory() as folder,
        start_mosquitto(Path(folder)) as broker,
        console_in_thread(broker.settings) as url,
        chromium() as browser,
        visit(browser, f"{url}?lang=en&theme=day", (1920, 1080), before=fed.attach) as page,
    ):
        page.click("h1")  # allows sound
        fed.show(yard, max(frames, key=busyness) | {"status": {"state": "online", "speed": 1}})
        page.screenshot(path=Path(__file__).with_name("console.png"))


if __name__ == "__main__":
    main()
