"""Opening a file as what its first bytes say it is."""

from pathlib import Path

from mcap.writer import MCAP0_MAGIC

from hump_advisor.recording.field_log import FieldLog
from hump_advisor.recording.reader import Recording
from hump_advisor.recording.source import PartStart, StepSource
from hump_config.cut_lists import load_cut_list
from hump_config.errors import InputError
from hump_config.layout import Layout
from hump_config.settings.advisor import AdvisorSettings
from hump_config.yard import Yard


def is_recording(path: Path) -> bool:
    """True also of a recording that was cut off within its first bytes."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: not a regular file")
    try:
        with path.open("rb") as file:
            return MCAP0_MAGIC.startswith(file.read(len(MCAP0_MAGIC)))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def open_source(
    path: Path,
    yard: Yard | None = None,
    settings: AdvisorSettings | None = None,
    cut_list: Path | None = None,
    head_m: float | None = None,
) -> StepSource:
    """All but the path is for a log of field events: a recording brings its own."""
    if is_recording(path):
        if cut_list:
            raise InputError(f"{path}: a recording holds its own cut lists; --list is for logs")
        return Recording(path)
    if yard is None:
        raise InputError(f"{path}: not a recording; to read it as a log of field events, give --yard")
    start = PartStart(yard, settings or AdvisorSettings())
    if cut_list is None:
        return FieldLog(path, start)
    listed = load_cut_list(cut_list, Layout(yard))
    head_m = listed.head_m if head_m is None else head_m
    if head_m is None or not -20_000 <= head_m <= 2_000:
        raise InputError(f"{cut_list}: give --head-m, where the train's head stands when the log begins")
    return FieldLog(path, start, (listed.train_id or cut_list.stem[:64], head_m, listed.cuts))
