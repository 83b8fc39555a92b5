"""The parts of `serve`, put together."""

import asyncio
import contextlib

import structlog

from hump_advisor import advisor
from hump_advisor.cli.wiring import calibrated_state
from hump_advisor.recording.recorder import FolderRecorder
from hump_advisor.runtime import systemd
from hump_advisor.runtime.clock import anchored_clock
from hump_advisor.runtime.commands import CommandDesk
from hump_advisor.runtime.embedded_broker import embedded_broker
from hump_advisor.runtime.keeper import StateKeeper
from hump_advisor.runtime.monitoring import monitoring
from hump_advisor.runtime.service import Service
from hump_advisor.runtime.session import Session
from hump_advisor.runtime.startup import in_background, warm_up
from hump_advisor.runtime.state_file import StateFile, default_state_folder
from hump_config.errors import InputError
from hump_config.settings.file import Settings
from hump_config.yard import Yard
from hump_hwio.driver_factory import open_drivers
from hump_hwio.drivers.base import Driver, DriverContext
from hump_hwio.mqtt_client import check_credentials

log = structlog.get_logger()


def _recorder(settings: Settings) -> FolderRecorder | None:
    recording, state_folder = settings.recording, settings.service.state_folder
    if recording.folder is None and state_folder:
        recording = recording.model_copy(update={"folder": state_folder / "recordings"})
    return FolderRecorder(recording) if recording.enabled else None


async def run_service(settings: Settings, yard: Yard, stop: asyncio.Event) -> None:
    check_credentials(settings.mqtt)
    file = StateFile(settings.service.state_folder or default_state_folder(), yard.name)
    async with contextlib.AsyncExitStack() as parts:
        parts.enter_context(file.locked())
        saved = file.load()
        clock = anchored_clock()
        state, calibration = calibrated_state(settings, yard.name, saved, clock())
        mqtt = settings.mqtt
        if mqtt.host is None:
            mqtt = await parts.enter_async_context(embedded_broker(mqtt.address[1], mqtt.prefix))
        recorder = _recorder(settings)
        session = Session(
            yard, settings.advisor, recorder=recorder, desk=CommandDesk(saved.commands if saved else None)
        )
        parts.callback(session.close)
        keeper = StateKeeper(file, session, calibration, unsettled=bool(saved and saved.unsettled))
        service = Service(session, clock, mqtt, settings.limits, keeper=keeper)
        field = open_drivers(
            settings.drivers, DriverContext(session.layout, clock, session.reject, mqtt, settings.limits)
        )
        service.listeners += [systemd.Watchdog(), lambda advice, _: field.follow(advice)]
        if settings.metrics.enabled:
            await parts.enter_async_context(monitoring(service, settings.metrics))
        if settings.service.console:
            from hump_advisor.console.server import run_console
            from hump_advisor.recording.folder import default_folder

            folder = settings.recording.folder or default_folder()
            console = run_console(settings.console, mqtt, yard=yard.name, recordings=folder)
            url = await parts.enter_async_context(console)
            log.info("console", url=url)
        log.info(
            "starting",
            topics=service.topics.all,
            broker="{}:{}".format(*mqtt.address),
            shadow=session.shadow,
            state=str(file.path),
            recordings=recorder and str(recorder.folder),
        )

        async def open_field() -> Driver:
            await in_background(
                lambda: warm_up(advisor.warm_up, say=lambda t: log.info("first_start", text=t))
            )
            try:
                session.begin(state)
            except (InputError, ValueError, KeyError, TypeError) as error:
                if saved is None:
                    raise
                raise file.refusal(f"{file.path}: cannot be used: {error}") from None
            return field

        await service.run(open_field, stop)
        systemd.notify("STOPPING=1")
    log.info("stopped", **session.counters)
