"""What survives a restart, in one file that is always whole."""

import contextlib
import json
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

from platformdirs import user_state_path

from hump_advisor.runtime.commands import Answer
from hump_advisor.runtime.presence import AnotherInstanceError
from hump_config.base import MessageModel
from hump_config.errors import InputError
from hump_config.text_files import parse_json, read_text
from hump_hwio.topics import topic_level

_MAX_BYTES = 16 << 20
# More than the steps between two saves, so that `seq` never goes back after a kill.
_SEQ_MARGIN = 100_000


class SavedState(MessageModel):
    format: Literal[1]
    yard: str
    advisor: dict[str, Any]
    commands: dict[str, tuple[float, Answer]] = {}  # noqa: RUF012
    unsettled: bool = False  # cuts were on the move, or a stop was latched: neither is in `advisor`
    calibration: str | None = None  # digest of the calibration that the learned values began from

    def advisor_state(self) -> dict[str, Any]:
        seq = self.advisor.get("seq")
        return {**self.advisor, "seq": seq + _SEQ_MARGIN} if isinstance(seq, int) else dict(self.advisor)


def default_state_folder() -> Path:
    given = os.environ.get("STATE_DIRECTORY")
    return Path(given.split(os.pathsep)[0]) if given else user_state_path("hump-advisor")


class StateFile:
    def __init__(self, folder: Path, yard: str) -> None:
        self._yard = yard
        name = topic_level(yard).replace("\\", "%5C").replace(":", "%3A")
        self.path = folder / f"{name}.state.json"

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other instances off this file. The lock dies with the process."""
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            lock = self.path.with_suffix(".lock").open("ab")
        except OSError as error:
            raise InputError(
                f"{self.path.parent}: cannot hold the state: {error.strerror}; set service.state_folder"
            ) from None
        with lock:
            try:
                _lock(lock.fileno())
            except (BlockingIOError, PermissionError):
                raise AnotherInstanceError(f"another instance already uses {self.path}") from None
            yield

    def load(self) -> SavedState | None:
        """A damaged file is refused and left as it is: starting without it would open closed tracks."""
        if not self.path.exists():
            return None
        try:
            document = parse_json(read_text(self.path, _MAX_BYTES), str(self.path))
            state = document.validate(SavedState)
            if state.yard != self._yard:
                raise document.error([(("yard",), f"this is the state of {state.yard!r}")])
        except InputError as error:
            raise self.refusal(str(error)) from None
        return state

    def refusal(self, cause: str) -> InputError:
        return InputError(
            f"{cause}\nMove {self.path} away to start afresh, and enter closures and faults again."
        )

    def save(self, state: SavedState) -> None:
        draft = self.path.with_suffix(".new")
        with draft.open("w", encoding="utf-8") as file:
            json.dump(state.model_dump(), file, indent=1)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self.path)
        if sys.platform != "win32":
            folder = os.open(self.path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
