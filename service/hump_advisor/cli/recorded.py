"""Options and checks that `replay`, `report` and `calibrate` share."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hump_config.errors import InputError
from hump_config.places import printable

if TYPE_CHECKING:
    from hump_advisor.recording.source import StepSource
    from hump_config.settings.file import Settings
    from hump_config.yard import Yard

FileArgument = Annotated[
    Path, typer.Argument(metavar="FILE", help="A recording, or field events as JSON lines or CSV.")
]
LogYardOption = Annotated[str | None, typer.Option("--yard", help="The yard of a log of field events.")]
ListOption = Annotated[Path | None, typer.Option("--list", help="The cut list, for a log that has none.")]
HeadOption = Annotated[
    float | None, typer.Option("--head-m", help="With --list: the train's head when the log begins.")
]
LanguageOption = Annotated[str, typer.Option("--language", help="en, uk or ru.")]
LINE_LIMIT = 1000
_OTHER_FORMATS = {".html", ".htm", ".csv", ".pdf", ".docx", ".odt", ".xls", ".xlsx", ".ods", ".png", ".svg"}


def open_file(
    path: Path,
    yard: "Yard | None",
    settings: "Settings | None",
    cut_list: Path | None = None,
    head_m: float | None = None,
) -> "StepSource":
    from hump_advisor.recording.opening import is_recording, open_source
    from hump_config.yard_file import load_yard

    if yard is None and settings and "yard" in settings.model_fields_set and not is_recording(path):
        yard = load_yard(settings.yard)
    return open_source(path, yard, settings.advisor if settings else None, cut_list, head_m)


def refuse_overwriting(output: Path, inputs: Iterable[Path | None]) -> None:
    if output.exists() and any(path and path.exists() and output.samefile(path) for path in inputs):
        raise InputError(f"{output}: is also an input, and would be lost")


def check_suffix(path: Path, kind: str, *suffixes: str) -> None:
    """A name that promises another format would give a file that its program cannot open."""
    if path.suffix.lower() in _OTHER_FORMATS - set(suffixes):
        hint = "; for a PDF, print the page from a browser" if path.suffix.lower() == ".pdf" else ""
        raise InputError(f"{path}: this is written as {kind}, so name it {suffixes[0]}{hint}")


def write_output(path: Path, data: bytes) -> None:
    """The old file stays until the new one is whole."""
    from hump_advisor.recording.opening import is_recording

    partial = path.with_name(f".{path.name}.partial") if path.is_file() else path
    if partial != path and path.stat().st_size and is_recording(path):
        raise InputError(f"{path}: is a recording, and would be lost")
    try:
        partial.write_bytes(data)
        if partial != path:
            partial.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror}") from None


def say(line: str) -> None:
    print(printable(line, LINE_LIMIT))


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {printable(warning, LINE_LIMIT)}", file=sys.stderr)
