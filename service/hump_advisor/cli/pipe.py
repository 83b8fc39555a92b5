"""`hump-advisor pipe`."""

import contextlib
import gc
import os
import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hump_advisor.cli.common import SettingsOption, new_app
from hump_config.errors import InputError

if TYPE_CHECKING:
    from hump_config.settings.file import Settings
    from hump_config.yard import Yard

app = new_app()


@app.command()
def pipe(
    yard: Annotated[str | None, typer.Option(help="A yard file, or the name of a bundled yard.")] = None,
    record: Annotated[Path | None, typer.Option(help="Record the run into this MCAP file.")] = None,
    settings_file: SettingsOption = None,
    shadow: Annotated[
        bool, typer.Option("--shadow", help="Only watch, learn and record: others control the hump.")
    ] = False,
) -> None:
    """Read field events as JSON lines, and write exactly one line of advice for each tick."""
    gc.disable()  # until the warm-up is over
    from hump_config.settings.file import load_settings
    from hump_config.yard_file import load_yard

    settings = load_settings(settings_file)
    if yard is None and "yard" not in settings.model_fields_set:
        raise InputError("give --yard, or --settings with a yard in it")
    _run(settings.in_shadow() if shadow else settings, load_yard(yard or settings.yard), record)


def _run(settings: "Settings", yard: "Yard", record: Path | None) -> None:
    import structlog

    from hump_advisor import advisor
    from hump_advisor.cli.wiring import calibrated_state
    from hump_advisor.runtime.logs import configure_logs
    from hump_advisor.runtime.pipe import Pipe
    from hump_advisor.runtime.session import Session
    from hump_advisor.runtime.startup import warm_up
    from hump_hwio.drivers.json_lines import read_lines

    configure_logs(settings.service.log_level, settings.service.log_format)
    log = structlog.get_logger()
    state, _ = calibrated_state(settings, yard.name)
    recorder = None
    if record:
        from hump_advisor.recording.recorder import FileRecorder

        recorder = FileRecorder(record)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    session = Session(yard, settings.advisor, recorder=recorder)
    with contextlib.closing(session), contextlib.suppress(KeyboardInterrupt):
        warm_up(advisor.warm_up, say=lambda text: log.info("first_start", text=text))
        session.begin(state)
        lines, output = Pipe(session, settings.limits.message_bytes), sys.stdout.buffer
        try:
            for number, line in read_lines(sys.stdin.buffer, settings.limits.message_bytes):
                if isinstance(line, InputError):
                    lines.skip(getattr(line, "opening", b""), str(line), f"line {number}: ")
                elif answer := lines.feed(line.encode(), f"line {number}: "):
                    output.write(answer)
                    output.flush()
        except BrokenPipeError:
            # The reader has what it wanted. Python would flush, and fail again, on its way out.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    log.info("finished", **session.counters)
