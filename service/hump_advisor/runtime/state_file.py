"""What survives a restart, in one file that is always whole."""

import contextlib
import os
import sys
import time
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
_CLOCKS_AGREE_S = 0.1


class Moment(MessageModel):
    """By two clocks that outlive the process: one can be set, and the other begins anew at a boot."""

    wall_s: float
    monotonic_s: float

    @classmethod
    def ago(cls, age_s: float) -> "Moment":
        return cls(wall_s=time.time() - age_s, monotonic_s=time.monotonic() - age_s)

    def age_s(self) -> float | None:
        """None if the clocks disagree."""
        age_s = time.monotonic() - self.monotonic_s
        return age_s if abs(time.time() - self.wall_s - age_s) < _CLOCKS_AGREE_S else None


class StateDocument(MessageModel):
    format: Literal[1]
    yard: str
    advisor: dict[str, Any]
    commands: dict[str, tuple[float, Answer]] = {}  # noqa: RUF012
    unsettled: bool = False  # cuts were on the move, or a stop was latched
    calibration: str | None = None  # digest of the calibration that the learned values began from
    stepped: Moment | None = None  # the step that `advisor` is of

    def advisor_state(self, now: float | None = None) -> dict[str, Any]:
        """`now` is the reading of the next advisor's clock. Without it the state's age is unknown."""
        state, age_s = dict(self.advisor), self.stepped.age_s() if self.stepped else None
        if isinstance(seq := state.get("seq"), int):
            state["seq"] = seq + _SEQ_MARGIN
        if "t" in state:
            state["t"] = None if now is None or age_s is None else now - age_s
        return state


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

    def load(self) -> StateDocument | None:
        """A damaged file is refused and left as it is: starting without it would open closed tracks."""
        if not self.path.exists():
            return None
        try:
            document = parse_json(read_text(self.path, _MAX_BYTES), str(self.path))
            state = document.validate(StateDocument)
            if state.yard != self._yard:
                raise document.error([(("yard",), f"this is the state of {state.yard!r}")])
        except InputError as error:
            raise self.refusal(str(error)) from None
        return state

    def refusal(self, cause: str) -> InputError:
        return InputError(
            f"{cause}\nMove {self.path} away to start afresh, and enter closures and faults again."
        )

    def save(self, state: StateDocument) -> None:
        draft = self.path.with_suffix(".new")
        with draft.open("w", encoding="utf-8") as file:
            file.write(state.model_dump_json())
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
