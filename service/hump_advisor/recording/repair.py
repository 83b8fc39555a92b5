"""Giving a recording that was cut off its index, so that standard viewers open it."""

import os
import shutil
import time
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from mcap.records import Channel, Message, Schema
from mcap.stream_reader import StreamReader
from mcap.writer import MCAP0_MAGIC, Writer

from hump_advisor.recording.reader import MAX_RECORD_BYTES, Recording
from hump_config.errors import InputError

QUIET_S = 60.0  # a running service writes several times a second


def is_finished(path: Path) -> bool:
    with path.open("rb") as stream:
        size = stream.seek(0, os.SEEK_END)
        stream.seek(max(size - len(MCAP0_MAGIC), 0))
        return size > len(MCAP0_MAGIC) and stream.read() == MCAP0_MAGIC


def repair(path: Path) -> bool:
    """False if it has its index already. The file stays as it is until its copy is known to be whole."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        if is_finished(path):
            return False
        if time.time() - path.stat().st_mtime < QUIET_S:
            raise InputError(f"{path}: may still be recorded; it must be unchanged for {QUIET_S:.0f} s")
        recording = Recording(path)
        items = sum(1 for _ in recording)
        if not items or any(" is damaged before byte " in warning for warning in recording.warnings):
            raise InputError(f"{path}: is damaged or empty, not only cut off; it is left as it is")
        with path.open("rb") as old, partial.open("wb") as new:
            _copy(old, new)
            new.flush()
            os.fsync(new.fileno())
        if sum(1 for _ in Recording(partial)) != items:
            raise InputError(f"{path}: cannot be copied whole; it is left as it is")
        shutil.copystat(path, partial)  # retention goes by its age
        partial.replace(path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    finally:
        with suppress(OSError):
            partial.unlink()
    return True


def _copy(old: BinaryIO, new: BinaryIO) -> None:
    writer = Writer(new)
    writer.start()
    schemas: dict[int, int] = {}
    channels: dict[int, int] = {}
    records = StreamReader(old, record_size_limit=MAX_RECORD_BYTES).records
    while True:
        try:
            record = next(records)
        except Exception:  # the torn end, for which the library raises many kinds
            break
        if isinstance(record, Schema) and record.id not in schemas:
            schemas[record.id] = writer.register_schema(record.name, record.encoding, record.data)
        elif isinstance(record, Channel) and record.id not in channels:
            schema_id = schemas.get(record.schema_id, 0)
            channels[record.id] = writer.register_channel(record.topic, record.message_encoding, schema_id)
        elif isinstance(record, Message):
            channel_id = channels[record.channel_id]
            writer.add_message(channel_id, record.log_time, record.data, record.publish_time, record.sequence)
    writer.finish()  # type: ignore[no-untyped-call]
