"""The parts of `demo`, put together."""

import asyncio
import contextlib
import os
import shlex
import sys
import tempfile
import threading
import time
import webbrowser
from collections import Counter
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from rich.console import Console

from hump_advisor import advisor
from hump_advisor.cli.demo.screen import show
from hump_advisor.cli.wiring import calibrated_state
from hump_advisor.console.server import run_console
from hump_advisor.recording.folder import default_folder
from hump_advisor.recording.recorder import FolderRecorder
from hump_advisor.runtime.commands import Request
from hump_advisor.runtime.embedded_broker import claim_port, embedded_broker
from hump_advisor.runtime.logs import configure_logs
from hump_advisor.runtime.service import Service
from hump_advisor.runtime.session import Session
from hump_advisor.runtime.startup import in_background, warm_up
from hump_advisor.studies.closed_loop import settings_for
from hump_config.places import printable
from hump_config.settings.file import Settings
from hump_config.settings.recording import RecordingSettings
from hump_config.yard import Yard
from hump_hwio.events import Command, FieldEvent
from hump_hwio.sim import hump as simulation
from hump_hwio.sim.driver import SimulatedDriver
from hump_hwio.sim.scenario import Scenario

_USUAL_MQTT_PORT = 1883
_KEEP_MB = 500


@dataclass(frozen=True)
class DemoOptions:
    speed: float
    trains: int | None
    seed: int
    mqtt_port: int | None
    http_port: int | None
    browser: bool


class _DemoHump:
    """The simulated hump and its operator. It is built late, once its kernels are ready."""

    def __init__(self) -> None:
        self.driver: SimulatedDriver | None = None
        self.start_t = time.time()

    def now(self) -> float:
        return self.driver.hump.now if self.driver else self.start_t


class _OverheardSession(Session):
    """The simulated yard hears the commands of the console, and of any other client."""

    hump: simulation.SimulatedHump | None = None

    def submit(self, request: Request, now: float) -> None:
        if self.hump and request.command and request.fingerprint not in self.desk.remembered:
            self.hump.overhear(request.command)
        super().submit(request, now)


class _WithOperator:
    def __init__(self, driver: SimulatedDriver, service: Service) -> None:
        self._driver, self._service = driver, service

    async def batches(self) -> AsyncIterator[Sequence[FieldEvent]]:
        async for batch in self._driver.batches():
            for event in self._driver.hump.operator_commands():
                self._service.submit(Request(event.id, Command.model_validate(event.model_dump())))
            yield batch


def _port(given: int | None, usual: int) -> int:
    if given is not None:
        return given
    try:
        return claim_port(usual)
    except OSError:
        return 0


def _recorder(settings: RecordingSettings) -> FolderRecorder | None:
    """In a folder of its own, so that a demo never pushes a real hump's recordings out."""
    if not settings.enabled:
        return None
    if settings.folder is None:
        folder = default_folder() / "demo"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            folder = Path(tempfile.mkdtemp(prefix="hump-advisor-demo-"))
        settings = settings.model_copy(update={"folder": folder, "keep_mb": min(settings.keep_mb, _KEEP_MB)})
    return FolderRecorder(settings)


def _open_browser(url: str) -> None:
    # Without a desktop, a text browser would take over the terminal.
    if sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & os.environ.keys():
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()


async def run_demo(
    settings: Settings, yard: Yard, scenario: Scenario, options: DemoOptions, stop: asyncio.Event
) -> None:
    terminal = Console(markup=False, highlight=False, emoji=False, soft_wrap=False)

    def say(text: str) -> None:
        terminal.print(text, soft_wrap=True)

    # Alerts are in the table. Whatever else is logged must not tear it.
    level = settings.service.log_level if "log_level" in settings.service.model_fields_set else "error"
    configure_logs(level, "text", say if terminal.is_terminal and sys.stderr.isatty() else None)
    state, _ = calibrated_state(settings, yard.name)
    demo_hump = _DemoHump()
    async with contextlib.AsyncExitStack() as parts:
        broker = embedded_broker(_port(options.mqtt_port, _USUAL_MQTT_PORT))
        mqtt = await parts.enter_async_context(broker)
        console = settings.console.model_copy(
            update={"port": _port(options.http_port, settings.console.port)}
        )
        recorder = _recorder(settings.recording)
        folder = recorder.folder if recorder else None
        url = await parts.enter_async_context(run_console(console, mqtt, yard=yard.name, recordings=folder))
        session = _OverheardSession(yard, settings_for(scenario, settings.advisor), recorder=recorder)
        parts.callback(session.close)
        service = Service(session, demo_hump.now, mqtt, settings.limits, speed=options.speed)
        say(f"Humping simulated trains on {yard.name} ({printable(scenario.title, 200)}). Ctrl-C stops.")
        say(f"  Console    {url}")
        topic = shlex.quote(service.topics.all)
        say(f"  Subscribe  mosquitto_sub -h {mqtt.host} -p {mqtt.port} -v -t {topic}")
        if recorder:
            say(f"  Recordings {recorder.folder}")
        if options.browser:
            _open_browser(url)

        async def open_field() -> _WithOperator:
            await in_background(lambda: warm_up(advisor.warm_up, simulation.warm_up, say=say))
            session.begin(state)
            hump = simulation.SimulatedHump(yard, scenario, options.seed, options.trains, start_t=time.time())
            session.hump = hump
            driver = demo_hump.driver = SimulatedDriver(hump, options.speed)
            service.listeners.append(lambda advice, _: driver.follow(advice))
            await service.publisher.connected.wait()
            return _WithOperator(driver, service)

        showing = asyncio.create_task(show(terminal, lambda: session.advice))
        try:
            await service.run(open_field, stop)
        finally:
            showing.cancel()
            await asyncio.wait((showing,))
    if demo_hump.driver:
        say(_summary(demo_hump.driver.hump))


def _summary(hump: simulation.SimulatedHump) -> str:
    score = hump.score
    faults = Counter(fault.kind.replace("_", " ") for fault in score.faults)
    listed = ", ".join(f"{kind} {count}" for kind, count in faults.items()) or "none"
    released = sum(cut.released_t is not None for cut in score.cuts)
    return f"\nTrains: {len(score.trains)}. Cuts released: {released}. Faults: {listed}."
