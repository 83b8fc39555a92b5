"""The folder of recordings: file names, free room and retention."""

import errno
import itertools
import os
import re
import shutil
import time
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from platformdirs import user_data_path

from hump_config.settings.recording import RecordingSettings

MB = 1_000_000
DAY_S = 86_400


def default_folder() -> Path:
    state = os.environ.get("STATE_DIRECTORY", "").split(":")[0]
    return (Path(state) if state else user_data_path("hump-advisor")) / "recordings"


class RecordingFolder:
    """Humps may share a folder: each deletes only the files that it would have named itself."""

    def __init__(self, settings: RecordingSettings) -> None:
        self.path = settings.folder or default_folder()
        self._settings = settings
        self._prefix = ""
        self._current: Path | None = None

    def create(self, yard_name: str) -> BinaryIO:
        self._prefix = re.sub(r"[^\w-]", "_", yard_name)
        self._current = None
        self.make_room()
        stem = f"{self._prefix}-{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}"
        for repeat in itertools.count():
            self._current = self.path / (f"{stem}_{repeat:03}.mcap" if repeat else f"{stem}.mcap")
            with suppress(FileExistsError):
                return self._current.open("xb")
        raise AssertionError("unreachable")

    def make_room(self) -> None:
        """Apply the retention limits. Raises OSError when the disk is still too full."""
        self.path.mkdir(parents=True, exist_ok=True)
        own_name = re.compile(rf"{re.escape(self._prefix)}-\d{{8}}T\d{{6}}Z(_\d+)?\.mcap")
        files = []
        for path in self.path.iterdir():
            if own_name.fullmatch(path.name):
                with suppress(FileNotFoundError):
                    status = path.stat()
                    files.append((path == self._current, status.st_mtime, path, status.st_size))
        total = 0
        for current, modified, path, size in sorted(files, reverse=True):
            total += size
            too_old = time.time() - modified > self._settings.keep_days * DAY_S
            if not current and (too_old or total > self._settings.keep_mb * MB):
                with suppress(OSError):  # one file that is in use is no reason to stop recording
                    path.unlink()
        self.check_free()

    def check_free(self) -> None:
        if shutil.disk_usage(self.path).free < self._settings.min_free_mb * MB:
            raise OSError(errno.ENOSPC, f"less than {self._settings.min_free_mb:g} MB free on the disk")

    def try_writing(self) -> None:
        """Raises OSError unless a new recording could begin."""
        self.make_room()
        probe = self.path / f".{self._prefix}.probe"
        try:
            probe.write_bytes(bytes(64 * 1024))
        finally:
            probe.unlink(missing_ok=True)
