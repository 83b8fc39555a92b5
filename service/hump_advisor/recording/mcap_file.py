"""Writing one MCAP file."""

import json
import os
from contextlib import suppress
from typing import BinaryIO

from mcap.writer import Writer

from hump_advisor.recording.channels import ADVICE, START, Message
from hump_advisor.recording.schemas import channel_schemas, with_retarders

_LATEST_NS = 2**64 - 1


def _nanoseconds(t: float) -> int:
    """MCAP has no time before 1970. A replay reads the exact times from the messages themselves."""
    return min(max(round(t * 1e9), 0), _LATEST_NS)


class McapFile:
    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self._writer = Writer(stream)
        self._writer.start()
        self._channels: dict[str, int] = {}
        self._count = 0
        self._retarder_ids: list[str] = []

    def add(self, message: Message) -> None:
        if message.topic == START:
            segments = json.loads(message.data).get("yard", {}).get("segments", ())
            self._retarder_ids = [r["id"] for segment in segments for r in segment.get("retarders", ())]
        if message.topic not in self._channels:
            name, schema = channel_schemas()[message.topic]
            if message.topic == ADVICE:
                schema = with_retarders(schema, self._retarder_ids)
            schema_id = self._writer.register_schema(name, "jsonschema", schema)
            self._channels[message.topic] = self._writer.register_channel(message.topic, "json", schema_id)
        self._count += 1
        self._writer.add_message(
            self._channels[message.topic],
            log_time=_nanoseconds(message.step_t),
            publish_time=_nanoseconds(message.t),
            data=message.data,
            sequence=self._count % 2**32,
        )

    def flush(self) -> None:
        """Hand everything to the operating system, where it outlives this process."""
        self._writer.flush()  # type: ignore[no-untyped-call]

    def finish(self) -> None:
        self._writer.finish()  # type: ignore[no-untyped-call]
        self._stream.flush()
        with suppress(OSError):  # not every kind of file can be synced
            os.fsync(self._stream.fileno())
        self._stream.close()

    def abandon(self) -> None:
        with suppress(OSError):
            self._stream.close()
