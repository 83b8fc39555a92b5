"""`hump-advisor replay`: feed a recording, or a log of field events, to the advisor again."""

import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hump_advisor.cli.common import JsonOption, new_app
from hump_advisor.cli.recorded import (
    FileArgument,
    HeadOption,
    ListOption,
    open_file,
    refuse_overwriting,
    warn,
)
from hump_config.errors import InputError

if TYPE_CHECKING:
    from hump_advisor.recording.source import StepSource
    from hump_advisor.replay.feed import WhatIf
    from hump_advisor.replay.outline import Outline
    from hump_advisor.replay.run import Window
    from hump_config.settings.file import Settings
    from hump_config.settings.service import MqttSettings
    from hump_config.yard import Yard

app = new_app()

DIFFERENT_STATUS = 1
MOMENT = "seconds from the start, a time of day, or a date and time"


@app.command(help="Replay a recording or a log of field events. The wagons always move as recorded.")
def replay(
    file: FileArgument,
    yard: Annotated[str | None, typer.Option(help="Ask with this yard. A log needs one.")] = None,
    settings: Annotated[
        Path | None, typer.Option(help="Ask with the values that this file sets; also names the broker.")
    ] = None,
    calibration: Annotated[Path | None, typer.Option(help="Ask with this calibration.")] = None,
    speed: Annotated[
        float | None, typer.Option(help="Times real time. By default as fast as possible; 1 with --publish.")
    ] = None,
    from_: Annotated[str | None, typer.Option("--from", help=f"Begin here: {MOMENT}.")] = None,
    from_cut: Annotated[str | None, typer.Option(help="Begin just before this cut is released.")] = None,
    train: Annotated[str | None, typer.Option(help="The train of --from-cut, if there are several.")] = None,
    to: Annotated[str | None, typer.Option(help=f"End here: {MOMENT}.")] = None,
    verify: Annotated[
        bool, typer.Option("--verify", help="Compare with the recorded advice; exit 1 if it differs.")
    ] = False,
    tolerance: Annotated[float, typer.Option(help="Fractional numbers may differ by this much.")] = 0.0,
    advice: Annotated[bool, typer.Option("--advice", help="Print each advice as a JSON line.")] = False,
    as_json: JsonOption = False,
    record: Annotated[Path | None, typer.Option(help="Write the replay as a new recording.")] = None,
    publish: Annotated[bool, typer.Option("--publish", help="Publish under hump-replay/v1/.")] = False,
    mqtt_host: Annotated[
        str | None, typer.Option(help="The broker. By default this machine's, or a new one.")
    ] = None,
    mqtt_port: Annotated[int | None, typer.Option(min=0, max=65535, help="Its port.")] = None,
    hold: Annotated[bool, typer.Option("--hold", help="With --publish: stay on at the end.")] = False,
    cut_list: ListOption = None,
    head_m: HeadOption = None,
    recompute: Annotated[
        bool, typer.Option("--recompute", help="With --publish: this release's advice, not the recorded one.")
    ] = False,
) -> None:
    from hump_advisor.cli.replay.output import line_printer, print_tally
    from hump_advisor.replay.outline import read_outline
    from hump_advisor.replay.run import Window, run_replay
    from hump_config.settings.file import load_settings
    from hump_config.yard_file import load_yard

    if speed is not None and not 0.001 <= speed < math.inf:
        raise InputError("--speed must be 0.001 or more")
    if not tolerance >= 0:
        raise InputError("--tolerance must be 0 or more")
    for clash, names in (
        (from_ is not None and from_cut is not None, "--from and --from-cut"),
        (advice and as_json, "--advice and --json"),
        (
            publish and (verify or advice or as_json or record),
            "--publish and --verify, --advice, --json or --record",
        ),
    ):
        if clash:
            raise InputError(f"{names} do not go together")
    if publish or record:  # nothing else logs
        from hump_advisor.runtime.logs import configure_logs

        configure_logs()
    loaded = load_settings(settings) if settings else None
    other_yard = load_yard(yard) if yard else None
    source = open_file(file, other_yard, loaded, cut_list, head_m)
    what_if = _what_if(source, other_yard, loaded, calibration)
    if verify and not source.has_advice:
        raise InputError(f"{file}: a log of field events holds no advice to verify")
    with_cuts = publish or from_cut is not None
    outline = read_outline(source, with_cuts=with_cuts) if with_cuts or (from_, to) != (None, None) else None
    window = _window(outline, from_, from_cut, train, to) if outline else Window()
    if publish:
        warn(source.warnings)
        if outline:
            mqtt = _broker((loaded or load_settings()).mqtt, mqtt_host, mqtt_port)
            from hump_advisor.replay.player import Control, Player
            from hump_advisor.replay.publishing import publish_until_stopped
            from hump_advisor.replay.reels import reel_of

            chosen = None if from_cut is None else outline.mark_of(from_cut, train)
            reel = reel_of(source, what_if, outline, recompute=recompute)
            player = Player(reel, outline, speed or 1.0, window.to_t, chosen)
            player.control(Control(seek=window.from_t))
            publish_until_stopped(player, what_if.yard or outline.first_start.yard, mqtt, hold=hold)
        return
    recorder = None
    if record:
        from hump_advisor.recording.recorder import FileRecorder

        refuse_overwriting(record, (file, cut_list, settings, calibration))
        recorder = FileRecorder(record)
    show = None if as_json or (verify and not advice) else line_printer(advice, outline)
    try:
        tally = run_replay(
            source, what_if, window, speed=speed, tolerance=tolerance, show=show, recorder=recorder
        )
    finally:
        if recorder:
            recorder.close()
    warn(source.warnings)
    print_tally(source, tally, outline, as_json=as_json, to_stderr=advice)
    if recorder and recorder.failure:
        raise InputError(f"{record}: cannot write the recording: {recorder.failure}")
    if verify and tally.differing_steps:
        sys.exit(DIFFERENT_STATUS)


def _what_if(
    source: "StepSource", yard: "Yard | None", settings: "Settings | None", calibration: Path | None
) -> "WhatIf":
    from hump_advisor.calibration.file import load_calibration
    from hump_advisor.recording.source import PartStart
    from hump_advisor.replay.feed import WhatIf

    calibration = calibration or (settings.calibration if settings else None)
    start = next(iter(source), None) if calibration else None
    yard_name = start.yard.name if isinstance(start, PartStart) else None
    return WhatIf(
        yard=yard,
        settings=settings.advisor.model_dump(exclude_unset=True) if settings else {},
        learned=load_calibration(calibration, yard_name) if calibration else None,
    )


def _window(
    outline: "Outline", from_: str | None, from_cut: str | None, train: str | None, to: str | None
) -> "Window":
    from hump_advisor.recording.times import parse_moment
    from hump_advisor.replay.run import Window

    from_t = outline.start_t if from_ is None else parse_moment(from_, outline.start_t)
    if from_cut is not None:
        from_t = outline.mark_of(from_cut, train).t
    to_t = math.inf if to is None else parse_moment(to, outline.start_t)
    if from_t > outline.end_t:
        raise InputError(
            f"--from {from_}: the file ends {outline.end_t - outline.start_t:.1f} s after its start"
        )
    if to_t < max(from_t, outline.start_t):
        raise InputError(f"--to {to}: that is before the replay begins")
    return Window(from_t, to_t, outline.part_at(from_t))


def _broker(mqtt: "MqttSettings", host: str | None, port: int | None) -> "MqttSettings":
    given = {"host": host, "port": port}
    return mqtt.model_copy(update={key: value for key, value in given.items() if value is not None})
