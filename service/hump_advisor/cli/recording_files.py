"""The argument of the commands that read many recordings."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from hump_config.errors import InputError

RecordingsArgument = Annotated[
    list[Path],
    typer.Argument(metavar="FILE...", help="Recordings, folders of them, or logs of field events."),
]


def recordings_in(files: Sequence[Path]) -> list[Path]:
    paths = [path for file in files for path in (sorted(file.glob("*.mcap")) if file.is_dir() else [file])]
    if not paths:
        raise InputError(f"{files[0]}: holds no .mcap file")
    return paths
