"""The list of recordings, with each train's report and replay.

The console may share its process with the advisor, so all that is slow runs in another, at a low priority.
"""

import asyncio
import contextlib
import math
import multiprocessing
import os
import tempfile
from collections.abc import Callable
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from aiohttp import web

from hump_advisor.archive.index import open_index, update
from hump_advisor.archive.period import Period
from hump_advisor.archive.search import find, train_at
from hump_advisor.report.rendering import render
from hump_advisor.report.words import LANGUAGES, Words
from hump_config.errors import InputError
from hump_config.settings.service import MqttSettings

MOST_LISTED = 200
INDEX_WAIT_S = 5.0
REPORT_WAIT_S = 300.0
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; form-action 'self'; frame-ancestors 'none'"


class RecordingPages:
    def __init__(self, folder: Path, mqtt: MqttSettings, yard: str | None) -> None:
        self._folder, self._mqtt, self._period = folder, mqtt, Period(yard=yard)
        self._jobs: dict[str, BaseProcess] = {}
        self._reporting, self._replaying = asyncio.Lock(), asyncio.Lock()

    def add_to(self, app: web.Application, role_of: Callable[[web.Request], str | None]) -> None:
        self._role_of = role_of
        app.router.add_get("/recordings", self._list)
        app.router.add_get("/recordings/report", self._report)
        app.router.add_post("/recordings/replay", self._replay)
        app.on_shutdown.append(self._end_jobs)

    async def _list(self, request: web.Request) -> web.Response:
        may_replay = self._role(request) == "operator"
        wagon, indexing = request.query.get("wagon", "").strip() or None, False
        hits: list[dict[str, Any]] = []
        if self._folder.is_dir():
            if "index" not in self._jobs or not self._jobs["index"].is_alive():
                self._start("index", _update_index, self._folder)
            indexing = not await self._has_ended("index", INDEX_WAIT_S)
            hits = await self._ask(
                lambda index: find(index, self._folder, self._period, MOST_LISTED, wagon=wagon)
            )
        shown = {"hits": hits, "wagon": wagon, "indexing": indexing, "may_replay": may_replay}
        page = await asyncio.to_thread(render, "recordings.html", _words(request), limit=MOST_LISTED, **shown)
        return _page(page.encode())

    async def _report(self, request: web.Request) -> web.Response:
        self._role(request)
        path, _, train = await self._train(request)
        async with self._reporting:
            with tempfile.TemporaryDirectory() as folder:
                page = Path(folder, "report.html")
                job = self._start("report", _write_report, path, train, _words(request), page)
                try:
                    await self._has_ended("report", REPORT_WAIT_S)
                finally:
                    await self._end("report")
                if job.exitcode != 0:
                    raise web.HTTPInternalServerError(
                        text="No report was made. `hump-advisor report` tells why."
                    )
                return _page(page.read_bytes())

    async def _replay(self, request: web.Request) -> web.Response:
        """One at a time: a new replay ends the last."""
        if self._role(request) != "operator":
            raise web.HTTPForbidden(text="Only an operator can start a replay.")
        path, yard, _ = await self._train(request)
        from_s = _number(request, "from")
        async with self._replaying:
            await self._end("replay")
            self._start("replay", _publish_replay, path, from_s, self._mqtt)
        raise web.HTTPSeeOther(f"../?{urlencode({'yard': yard, 'replay': 1})}")

    def _role(self, request: web.Request) -> str:
        if (role := self._role_of(request)) is None:
            raise web.HTTPForbidden(text="Sign in first.")
        return role

    async def _train(self, request: web.Request) -> tuple[Path, str, str]:
        row = int(_number(request, "train"))
        found: tuple[Path, str, str] | None = await self._ask(
            lambda index: train_at(index, self._folder, row)
        )
        if found is None or self._period.yard not in (None, found[1]):
            raise web.HTTPNotFound(text="That recording has changed or gone. Load the list again.")
        return found

    async def _ask(self, question: Callable[[Any], Any]) -> Any:
        def ask() -> Any:
            with open_index(self._folder) as index:
                return question(index)

        try:
            return await asyncio.to_thread(ask)
        except InputError as error:
            raise web.HTTPServiceUnavailable(text=str(error)) from None

    def _start(self, name: str, work: Callable[..., None], *arguments: Any) -> BaseProcess:
        context = multiprocessing.get_context("spawn")
        job = self._jobs[name] = context.Process(target=_humbly, args=(work, *arguments), daemon=True)
        job.start()
        return job

    async def _has_ended(self, name: str, wait_s: float) -> bool:
        job = self._jobs[name]
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(wait_s):
                while job.is_alive():
                    await asyncio.sleep(0.05)
        return not job.is_alive()

    async def _end(self, name: str) -> None:
        if (job := self._jobs.get(name)) and job.is_alive():
            job.terminate()
            if not await self._has_ended(name, 3.0):
                job.kill()

    async def _end_jobs(self, _: web.Application) -> None:
        await asyncio.gather(*map(self._end, self._jobs))


def _number(request: web.Request, name: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 <= (number := float(request.query.get(name, ""))) < 1e15:
            return number
    raise web.HTTPBadRequest(text=f"`{name}` must be a number.")


def _words(request: web.Request) -> Words:
    return Words(
        next((language for language in LANGUAGES if language == request.query.get("language")), "en")
    )


def _page(body: bytes) -> web.Response:
    headers = {"Content-Security-Policy": _POLICY}
    return web.Response(body=body, content_type="text/html", charset="utf-8", headers=headers)


def _humbly(work: Callable[..., None], *arguments: Any) -> None:
    if hasattr(os, "nice"):
        os.nice(5)
    with contextlib.suppress(KeyboardInterrupt):
        work(*arguments)


def _update_index(folder: Path) -> None:
    with open_index(folder) as index:
        update(index, folder)


def _write_report(path: Path, train: str, words: Words, page: Path) -> None:
    from hump_advisor.recording.reader import Recording
    from hump_advisor.report.page import report_html
    from hump_advisor.report.train import read_trains

    source = Recording(path)
    page.write_bytes(report_html(source, read_trains(source, words, train)).encode())


def _publish_replay(path: Path, from_s: float, mqtt: MqttSettings) -> None:
    from hump_advisor.recording.reader import Recording
    from hump_advisor.replay.outline import read_outline
    from hump_advisor.replay.player import Control, Player
    from hump_advisor.replay.publishing import publish_until_stopped
    from hump_advisor.replay.reels import RecordedReel

    if outline := read_outline(source := Recording(path)):
        player = Player(RecordedReel(source), outline, 1.0, math.inf)
        player.control(Control(seek=outline.start_t + from_s))
        publish_until_stopped(player, outline.first_start.yard, mqtt, hold=True)
