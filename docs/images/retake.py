"""Take console.png again, from the demo: `python docs/images/retake.py`. It needs the `dev` extra."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

DEMO = ["demo", "--no-browser", "--mqtt-port", "0", "--http-port", "0"]
# With cuts all down the hump, a still copy takes the page's place while the picture is taken.
HOLD_WHEN_BUSY = """() => {
  const count = (selector) => document.querySelectorAll(selector).length;
  if (count(".cut.is-rolling") < 10 || count("tr.brake") < 2 || count(".over .badge") < 2) return false;
  const live = document.body;
  live.after(live.cloneNode(true));
  live.style.display = "none";
  return true;
}"""
PATIENCE_MS = 600_000


def photograph(url: str, picture: Path) -> None:
    with sync_playwright() as playwright:
        program = os.environ.get("CHROMIUM") or shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=program)
        page = browser.new_page(viewport={"width": 1920, "height": 1080})
        page.goto(f"{url}?lang=en&theme=day")
        page.click("h1")  # allows sound
        page.wait_for_function(HOLD_WHEN_BUSY, timeout=PATIENCE_MS, polling=100)
        page.screenshot(path=picture)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"STATE_DIRECTORY": folder, "PYTHONUNBUFFERED": "1"}
        command = [sys.executable, "-m", "hump_advisor", *DEMO]
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as demo:
            try:
                assert demo.stdout
                url = next(found[0] for line in demo.stdout if (found := re.search(r"http://\S+", line)))
                photograph(url, Path(__file__).with_name("console.png"))
            finally:
                demo.terminate()
                demo.communicate()


if __name__ == "__main__":
    main()
