"""`hump-advisor console`: the operator's console alone, against any broker."""

import asyncio
import contextlib
import signal
import sys
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer
from pydantic import BaseModel

from hump_advisor.cli.common import SettingsOption, new_app
from hump_config.settings.console import ConsoleSettings
from hump_config.settings.service import MqttSettings

app = new_app()
Section = TypeVar("Section", bound=BaseModel)


def _overruled(section: Section, **options: Any) -> Section:
    return section.model_copy(update={name: value for name, value in options.items() if value is not None})


async def _serve(settings: ConsoleSettings, mqtt: MqttSettings, yard: str | None, recordings: Path) -> None:
    from hump_advisor.console.server import run_console

    stopped = asyncio.Event()
    with contextlib.suppress(NotImplementedError):
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stopped.set)
    async with run_console(settings, mqtt, yard=yard, recordings=recordings) as url:
        print(f"Console: {url}", flush=True)
        await stopped.wait()


@app.command(help="Run the operator's console against a broker. Options overrule the settings file.")
def console(
    settings_file: SettingsOption = None,
    mqtt_host: Annotated[str | None, typer.Option(help="The broker. By default 127.0.0.1.")] = None,
    mqtt_port: Annotated[int | None, typer.Option(min=1, max=65535, help="By default 1883.")] = None,
    host: Annotated[str | None, typer.Option(help="Listen here. Off loopback a password is needed.")] = None,
    http_port: Annotated[int | None, typer.Option(min=0, max=65535, help="By default 8080.")] = None,
    yard: Annotated[str | None, typer.Option(help="Show only the yard that has this name.")] = None,
) -> None:
    from hump_advisor.recording.folder import default_folder
    from hump_advisor.runtime.logs import configure_logs
    from hump_config.settings.file import load_settings

    settings = load_settings(settings_file)
    configure_logs(settings.service.log_level, settings.service.log_format)
    serving = _serve(
        _overruled(settings.console, host=host, port=http_port),
        _overruled(settings.mqtt, host=mqtt_host, port=mqtt_port),
        yard,
        settings.recording.folder or default_folder(),
    )
    # The MQTT client needs the selector loop, which is not the default on Windows.
    loop_factory = asyncio.SelectorEventLoop if sys.platform == "win32" else None
    with contextlib.suppress(KeyboardInterrupt), asyncio.Runner(loop_factory=loop_factory) as runner:
        runner.run(serving)
