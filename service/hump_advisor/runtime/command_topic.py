"""The `command` topic: messages in, checked requests out, in order."""

import asyncio
from collections.abc import Callable

from aiomqtt import Message, MqttError

from hump_advisor.runtime.commands import Request, read_command, refused_request
from hump_advisor.runtime.encoding import decode
from hump_advisor.runtime.publisher import Publisher
from hump_advisor.runtime.rate import RateLimit
from hump_config.errors import InputError
from hump_config.layout import Layout
from hump_config.settings.service import LimitSettings
from hump_hwio.refused_lists import opening_of

_RETAINED = "a retained command is never obeyed: publish it without the retain flag"
_MAX_WAITING = 50


class CommandTopic:
    def __init__(
        self,
        publisher: Publisher,
        topic: str,
        layout: Layout,
        limits: LimitSettings,
        submit: Callable[[Request], None],
    ) -> None:
        self._publisher = publisher
        self._topic = topic
        self._layout = layout
        self._limits = limits
        self._submit = submit
        self._rate = RateLimit(limits.commands_per_s)
        self._refusal_rate = RateLimit(10 * limits.commands_per_s)
        self._waiting: asyncio.Queue[bytes] = asyncio.Queue(_MAX_WAITING)
        self._retained: bytes | None = None
        self._refused: bytes | None = None
        publisher.subscribe(topic, self._hear)

    async def run(self) -> None:
        while True:
            payload = await self._waiting.get()
            try:
                if await self._is_retained(payload):
                    continue  # answered when its retained copy came
            except MqttError:
                self._refuse(payload, "the broker was lost: send it again")
                continue
            # A spreadsheet takes longer to read than a step may wait.
            self._submit(await asyncio.to_thread(self._read, payload))

    def _hear(self, message: Message) -> None:
        payload = message.payload
        if not payload:
            return  # someone clears a retained message
        if len(payload) > self._limits.message_bytes:
            self._refuse(payload, f"longer than the limit of {self._limits.message_bytes} bytes")
        elif message.retain:
            self._retained = payload
            if payload != self._refused:
                self._refused = payload
                self._refuse(payload, _RETAINED)
        elif self._waiting.full() or not self._rate.allows():
            self._refuse(payload, f"more than the limit of {self._limits.commands_per_s} commands a second")
        else:
            if payload == self._refused:
                self._refused = None  # sent anew, so it is owed a new answer
            self._waiting.put_nowait(payload)

    async def _is_retained(self, payload: bytes) -> bool:
        """MQTT 3.1.1 hides the retain flag from those already subscribed. Subscribing again shows it."""
        client = self._publisher.client
        if client is None:
            raise MqttError("not connected")
        self._retained = None
        await client.subscribe(self._topic, qos=1)
        await client.round_trip()
        return self._retained == payload

    def _read(self, payload: bytes) -> Request:
        try:
            return read_command(decode(payload, self._limits.message_bytes), self._layout)
        except InputError as error:
            return refused_request(opening_of(payload), str(error))

    def _refuse(self, payload: bytes, reason: str) -> None:
        if self._refusal_rate.allows():
            request = refused_request(opening_of(payload), reason)
            # A retained list is of unknown age, so it does not outdate the present one.
            self._submit(Request(request.id, error=reason) if reason == _RETAINED else request)
