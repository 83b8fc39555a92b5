"""The index of a folder of recordings. It holds nothing of its own, and can always be made again."""

import contextlib
import hashlib
import os
import sqlite3
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from platformdirs import user_cache_path

from hump_config.errors import InputError

INDEX_NAME = ".index.sqlite"
INDEX_VERSION = 1  # raise it when the tables change, or what goes into them
GROWING_READ_EVERY_S = 60.0
_BUSY_WAIT_S = 60.0
_OF_A_FILE = "file INTEGER NOT NULL REFERENCES files ON DELETE CASCADE"
_OF_A_TRAIN = "train INTEGER NOT NULL REFERENCES trains ON DELETE CASCADE"
# Every `t` is Unix time; `start_t` is the file's start, from which `replay --from` counts.
_TABLES = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS files (id INTEGER PRIMARY KEY, path BLOB UNIQUE,
    size, modified_ns, read_t, problem);
CREATE TABLE IF NOT EXISTS trains (id INTEGER PRIMARY KEY AUTOINCREMENT, {_OF_A_FILE},
    yard, name, t, start_t, humping_s, stops);
CREATE TABLE IF NOT EXISTS cuts (id INTEGER PRIMARY KEY, {_OF_A_TRAIN}, name, t, track, listed_track, wagons,
    rolled, outcome, coupling_mps, hard, held, above_cap, trouble);
CREATE TABLE IF NOT EXISTS wagons (cut INTEGER NOT NULL REFERENCES cuts ON DELETE CASCADE, number);
CREATE TABLE IF NOT EXISTS alerts ({_OF_A_TRAIN}, t, code, subject, severity, text);
CREATE TABLE IF NOT EXISTS stands ({_OF_A_TRAIN}, reason, duration_s);
CREATE TABLE IF NOT EXISTS wear ({_OF_A_TRAIN}, kind, name, learned, t, value, sd);
CREATE INDEX IF NOT EXISTS trains_by_file ON trains (file);
CREATE INDEX IF NOT EXISTS cuts_by_train ON cuts (train);
CREATE INDEX IF NOT EXISTS wagons_by_cut ON wagons (cut);
CREATE INDEX IF NOT EXISTS wagons_by_number ON wagons (number);
CREATE INDEX IF NOT EXISTS alerts_by_train ON alerts (train);
CREATE INDEX IF NOT EXISTS stands_by_train ON stands (train);
CREATE INDEX IF NOT EXISTS wear_by_train ON wear (train);
PRAGMA user_version = {INDEX_VERSION};
COMMIT;
"""


def index_path(folder: Path) -> Path:
    """Beside the recordings; for a user who may only read them, in that user's cache."""
    beside = folder / INDEX_NAME
    if os.access(folder, os.W_OK) and (not beside.exists() or os.access(beside, os.W_OK)):
        return beside
    name = hashlib.sha256(os.fsencode(folder.resolve())).hexdigest()[:16]
    return user_cache_path("hump-advisor", ensure_exists=True) / f"index-{name}.sqlite"


@contextlib.contextmanager
def open_index(folder: Path, *, anew: bool = False) -> Iterator[sqlite3.Connection]:
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder of recordings")
    try:
        path = index_path(folder)
        if anew or not _is_usable(path):
            path.unlink(missing_ok=True)
        with contextlib.closing(sqlite3.connect(path, timeout=_BUSY_WAIT_S)) as index:
            index.row_factory = sqlite3.Row
            index.execute("PRAGMA foreign_keys = ON")
            if index.execute("PRAGMA user_version").fetchone()[0] != INDEX_VERSION:
                index.executescript(_TABLES)
            yield index
    except (sqlite3.DatabaseError, PermissionError) as error:
        raise InputError(f"{folder}: its index fails: {error}. Try `records index --rebuild`") from None


def _is_usable(path: Path) -> bool:
    with contextlib.closing(sqlite3.connect(path, timeout=_BUSY_WAIT_S)) as index:
        try:
            index.execute("SELECT count(*) FROM sqlite_master")
            return index.execute("PRAGMA user_version").fetchone()[0] in (0, INDEX_VERSION)
        except sqlite3.OperationalError:  # busy, or the disk fails: no fault of the file
            raise
        except sqlite3.DatabaseError:
            return False


def update(index: sqlite3.Connection, folder: Path, on_read: Callable[[Path], None] | None = None) -> int:
    """Read the files that are new or changed, forget those that have gone, and tell how many were read."""
    read = 0
    for path in _recordings(folder):
        name = os.fsencode(path.relative_to(folder))
        try:
            status = path.stat()
        except OSError:
            continue
        known = index.execute("SELECT * FROM files WHERE path = ?", (name,)).fetchone()
        if known and _is_current(known, path, status):
            continue
        from hump_advisor.archive.entries import enter  # slow to import, and seldom needed

        if on_read:
            on_read(path)
        enter(index, path, name, status)
        read += 1
    with index:
        index.create_function("is_there", 1, lambda name: os.path.isfile(folder / os.fsdecode(name)))
        if index.execute("SELECT 1 FROM files WHERE NOT is_there(path)").fetchone():
            index.execute("DELETE FROM files WHERE NOT is_there(path)")
    return read


def _is_current(known: sqlite3.Row, path: Path, status: os.stat_result) -> bool:
    if (known["size"], known["modified_ns"]) == (status.st_size, status.st_mtime_ns):
        return True
    from hump_advisor.recording.repair import is_finished

    # The file that is being recorded would else be read again for every question.
    growing = status.st_size > known["size"] and 0 <= time.time() - known["read_t"] < GROWING_READ_EVERY_S
    with contextlib.suppress(OSError):
        return growing and not is_finished(path)
    return False


def _recordings(folder: Path) -> Iterator[Path]:
    """Not those of folders within it: the demo records into one."""
    with os.scandir(folder) as entries:
        yield from (Path(entry.path) for entry in entries if entry.name.endswith(".mcap") and entry.is_file())


def problems(index: sqlite3.Connection, most: int = 20) -> list[str]:
    """Of the files that could not be read, or not to their end."""
    query = "SELECT problem FROM files WHERE problem IS NOT NULL ORDER BY modified_ns DESC LIMIT ?"
    return [row[0] for row in index.execute(query, (most,))]
