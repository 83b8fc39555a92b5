"""Reading a recording front to back, as far as it is whole."""

import json
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO

from mcap.data_stream import ReadDataStream
from mcap.exceptions import InvalidMagic
from mcap.opcode import Opcode
from mcap.records import Channel, Chunk, Message, Statistics
from mcap.stream_reader import StreamReader, get_chunk_data_stream
from pydantic import ValidationError
from pydantic_core import from_json

from hump_advisor.recording.channels import ADVICE, EVENTS, RECORDING_FORMAT, START, STEP
from hump_advisor.recording.source import PartStart, Step, Warnings
from hump_config.errors import InputError
from hump_config.settings.advisor import AdvisorSettings
from hump_config.yard_file import yard_from_data
from hump_hwio.events import EVENT_ADAPTER, Event

MAX_RECORD_BYTES = 256_000_000
_RECORD_HEAD = struct.Struct("<BQ")  # opcode and length
_MESSAGE_HEAD = struct.Struct("<HI16x")  # the channel and the sequence number; then two times


@dataclass
class Cursor:
    """How far a reading has got. From a copy that was made after a step, another reading can go on."""

    offset: int = 0  # of the record, mostly a chunk, that is being read
    taken: int = 0  # messages of that record
    topics: dict[int, str] = field(default_factory=dict)


class Recording:
    has_advice = True

    def __init__(self, path: Path) -> None:
        self.path = path
        self.warnings = Warnings()

    def __iter__(self) -> Iterator[PartStart | Step]:
        return self.read_on(Cursor())

    def read_on(self, cursor: Cursor) -> Iterator[PartStart | Step]:
        """Moves the cursor along."""
        events: list[Event] = []
        now: float | None = None
        started = cursor.offset > 0
        parse = EVENT_ADAPTER.validator.validate_json
        for topic, data in self._messages(cursor):
            if topic == START:
                started, events, now = True, [], None
                yield self._start(data)
            elif not started:
                raise InputError(f"{self.path}: an MCAP file, but not a recording of hump-advisor")
            elif topic.startswith(EVENTS):
                try:
                    events.append(parse(data))
                except ValidationError as error:
                    self.warnings.add(f"{self.path}: skipped an event: {error.errors()[0]['msg']}")
            elif topic == STEP:
                now = self._now(data)
            elif topic == ADVICE and now is not None:
                yield Step(now, events, data)
                events, now = [], None

    def _messages(self, cursor: Cursor | None = None) -> Iterator[tuple[str, bytes]]:
        try:
            stream = self.path.open("rb")
        except OSError as error:
            raise InputError(f"{self.path}: {error.strerror}") from None
        with stream:
            try:
                yield from _messages_in(stream, cursor or Cursor())
            except Exception as error:  # the library and the decompressors raise many kinds on bad bytes
                at = stream.tell()
                if isinstance(error, InvalidMagic) and at <= 8:
                    raise InputError(f"{self.path}: not an MCAP file") from None
                harm = "is damaged before" if stream.read(1) else "is cut off at"
                self.warnings.add(f"{self.path} {harm} byte {at}; it was read up to there", always=True)

    def _now(self, data: bytes) -> float:
        try:
            return float(from_json(data)["now"])
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{self.path}, {STEP}: a step has no time") from None

    def _start(self, data: bytes) -> PartStart:
        try:
            start = json.loads(data)
            if start["format"] > RECORDING_FORMAT:
                raise InputError(f"{self.path}: recording format {start['format']} needs a newer release")
            return PartStart(
                yard=yard_from_data(start["yard"], f"the yard in {self.path}"),
                settings=self._settings(start["settings"]),
                state=None if start["state"] is None else dict(start["state"]),
                seed=int(start["seed"]),
                made_by={str(key): str(value) for key, value in start["made_by"].items()},
            )
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise InputError(f"{self.path}, {START}: cannot be read: {error!r}") from None

    def _settings(self, settings: dict[str, Any]) -> AdvisorSettings:
        """A setting that this release no longer takes must not lock an old recording away."""
        while True:
            try:
                return AdvisorSettings.model_validate(settings)
            except ValidationError as error:
                place = [str(key) for key in error.errors()[0]["loc"][:2]]
            section = settings[place[0]]
            if isinstance(section, dict) and place[-1] in section:
                del section[place[-1]]
            else:
                del settings[place[0]]
            self.warnings.add(f"{self.path}: this release does not take the setting {'.'.join(place)}")


def _messages_in(stream: BinaryIO, cursor: Cursor) -> Iterator[tuple[str, bytes]]:
    """The library's own readers keep every index record, which grows with the file; this keeps none."""
    topics, last, count, from_the_start = cursor.topics, 0, 0, not cursor.offset
    reader = StreamReader(
        stream,
        skip_magic=stream.seek(cursor.offset) > 0,
        emit_chunks=True,
        record_size_limit=MAX_RECORD_BYTES,
    )
    for record in reader.records:
        messages = []
        if isinstance(record, Chunk):
            messages = _messages_of(record, topics)
            # The library skips a chunk whose opcode is damaged. Only the numbers then show the gap.
            if messages and last and messages[0][0] > last + 1:
                raise ValueError("messages are missing")
            last = messages[-1][0] if messages else last
        elif isinstance(record, Message):
            messages = [(record.sequence, topics[record.channel_id], record.data)]
        elif isinstance(record, Channel):
            topics[record.id] = record.topic
        elif isinstance(record, Statistics) and from_the_start and count < record.message_count:
            raise ValueError("the last messages are missing")
        count += len(messages)
        for _, topic, data in messages[cursor.taken :]:
            cursor.taken += 1
            yield topic, data
        cursor.offset, cursor.taken = stream.tell(), 0


def _messages_of(chunk: Chunk, topics: dict[int, str]) -> list[tuple[int, str, bytes]]:
    """Adds the chunk's channels to `topics`. The library's `breakup_chunk` reads field by field: slow."""
    if chunk.uncompressed_size > MAX_RECORD_BYTES:
        raise ValueError("a chunk is too large")
    stream, size = get_chunk_data_stream(chunk, validate_crc=True)
    data, at, messages = stream.read(size), 0, []
    while at < size:
        opcode, length = _RECORD_HEAD.unpack_from(data, at)
        begin = at + _RECORD_HEAD.size
        at = begin + length
        if at > size:
            raise ValueError("a record is longer than its chunk")
        if opcode == Opcode.MESSAGE:
            channel_id, sequence = _MESSAGE_HEAD.unpack_from(data, begin)
            messages.append((sequence, topics[channel_id], data[begin + _MESSAGE_HEAD.size : at]))
        elif opcode == Opcode.CHANNEL:
            channel = Channel.read(ReadDataStream(BytesIO(data[begin:at])))
            topics[channel.id] = channel.topic
    return messages
