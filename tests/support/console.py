"""A real Chromium, and consoles to point it at."""

import asyncio
import contextlib
import json
import os
import re
import shutil
import threading
import time
from concurrent.futures import Future

from playwright.sync_api import expect, sync_playwright

from hump_advisor.console.server import run_console
from hump_advisor.runtime.clock import shifted
from hump_config.settings.console import ConsoleSettings
from hump_hwio.topics import Topics
from tests.support.brokers import wait_until
from tests.support.services import START_TIMEOUT_S

PATIENCE_MS = 60_000
expect.set_options(timeout=PATIENCE_MS)


@contextlib.contextmanager
def chromium():
    program = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    assert program, "these tests need Chromium: install the system's `chromium` package, or set CHROMIUM"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])


@contextlib.contextmanager
def visit(browser, url, size=(1366, 768), allowed=None, before=None, **options):
    """A page whose log must stay clean but for errors that match `allowed`, and that asks no other host."""
    context = browser.new_context(viewport={"width": size[0], "height": size[1]}, locale="en-GB", **options)
    context.set_default_timeout(PATIENCE_MS)
    page, errors = context.new_page(), []
    origin = "/".join(url.split("/")[:3])
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("request", lambda request: request.url.startswith(origin) or errors.append(request.url))
    try:
        if before:
            before(page)
        page.goto(url)
        yield page
    finally:
        context.close()
    assert [error for error in errors if not (allowed and re.search(allowed, error))] == []


def expect_advice(page, state):
    """`state` is "live" or "blank"."""
    expect(page.locator("body")).to_have_attribute("data-advice", state, timeout=1000 * START_TIMEOUT_S)


def console_url(running):
    """The address that `demo` or `console` prints."""

    def find():
        assert running.process.poll() is None, running.log()
        return re.search(r"Console:? +(http\S+/)\s", running.log())

    return wait_until(find, START_TIMEOUT_S, "the console's address")[1]


@contextlib.contextmanager
def console_in_thread(mqtt, **settings):
    started = Future()

    async def serve():
        stop = asyncio.Event()
        try:
            async with run_console(ConsoleSettings(**{"port": 0, **settings}), mqtt) as url:
                started.set_result((url, asyncio.get_running_loop(), stop))
                await stop.wait()
        except Exception as error:
            started.set_exception(error)

    thread = threading.Thread(target=lambda: asyncio.run(serve()), daemon=True)
    thread.start()
    url, loop, stop = started.result(60)
    try:
        yield url
    finally:
        loop.call_soon_threadsafe(stop.set)
        thread.join()


class StillAdvisor:
    """Publishes one moment of a hump over and over, so that a test decides what is on the screen."""

    def __init__(self, listener, moment):
        self.listener, self.advice, self.silent = listener, moment["advice"], False
        self.topics = Topics(moment["yard"]["name"])
        for part in ("yard", "plan", "health"):
            self.retain(part, moment[part])
        self.retain("status", {"state": "online"})
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._thread.join()

    def retain(self, part, document):
        self.listener.publish(self.topics.under(part), document, retain=True)

    def answer(self, action, **result):
        """Wait for a command, answer it, and give its own fields."""
        command = self.listener.wait_for(self.topics.command, lambda command: command["action"] == action)
        self.listener.clear()
        self.listener.publish(self.topics.command_result, {"id": command.pop("id"), "ok": True, **result})
        return command

    def _run(self):
        # Its time must run, or the console would take the advice for one that was held up on its way.
        began_s = time.monotonic()
        while not self._closing.wait(0.1):
            if not self.silent:
                advice = shifted(self.advice, lambda t: t + time.monotonic() - began_s)
                self.listener.client.publish(self.topics.advice, json.dumps(advice))
