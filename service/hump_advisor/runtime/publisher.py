"""The advisor's connection to the broker. Nothing here ever makes a step wait."""

import asyncio
import contextlib
import time
from collections.abc import Callable, Iterable
from typing import Any

from aiomqtt import Message, MqttError, Will

from hump_advisor.advice import Advice
from hump_advisor.runtime.clock import WallTime
from hump_advisor.runtime.encoding import encode
from hump_advisor.runtime.outbox import Outbox, Outgoing, Source
from hump_advisor.runtime.presence import Presence
from hump_config.settings.service import MqttSettings
from hump_config.yard import Yard
from hump_hwio.mqtt_client import Backoff, Client, OnMessage, connect, keep_trying
from hump_hwio.topics import Topics

_HEARTBEAT_S = 0.4
_GOODBYE_S = 1.0
_SIMULATED_PAUSE_S = 0.03  # a simulated hump may step thousands of times a second
_HEAD_START_S = 0.001  # the advice is written and passed on before refreshes, plan and health are made


def _send(client: Client, messages: Iterable[Outgoing]) -> None:
    for message in messages:
        client.send(message.topic, message.payload, qos=message.qos, retain=message.retain)


class Publisher:
    def __init__(
        self,
        yard: Yard,
        settings: MqttSettings,
        topics: Topics,
        *,
        parts: bool = True,
        shadow: bool = False,
        wall_time: WallTime | None = None,
        on_lost: Callable[[str], None] | None = None,
    ) -> None:
        """Without `parts`, the topics that equipment follows are left out. Without `wall_time`, times are."""
        self.connected = asyncio.Event()
        self.client: Client | None = None
        self.outbox = Outbox(yard, topics, parts=parts and not shadow, wall_time=wall_time)
        self._settings = settings
        self._topics = topics
        self._on_lost = on_lost
        self._speed = wall_time.speed if wall_time else None
        self._presence = Presence(topics, self._speed, shadow=shadow)
        self._listeners: dict[str, OnMessage] = {topics.status: self._hear_status}
        self._wake = asyncio.Event()
        self._offered_at = time.monotonic()
        self._outranked = False
        self.announce()

    def subscribe(self, topic: str, listener: OnMessage) -> None:
        """Call this before `run`."""
        self._listeners[topic] = listener

    def offer(self, advice: Advice, source: Source, age_s: float = 0.0) -> None:
        self.outbox.offer(advice, source, age_s)
        self._offered_at = time.monotonic()
        if self._presence.state == "starting":
            self._presence.state = "online"
            self.outbox.gather()
            self.announce()
        self._wake.set()

    def announce(self) -> None:
        """Publish the status again."""
        self.retain(self._topics.status, self._presence.status())

    def retain(self, topic: str, document: Any) -> None:
        self.outbox.retain(topic, document)
        self._wake.set()

    def answer(self, document: Any) -> None:
        self.outbox.answer(document)
        self._wake.set()

    async def run(self) -> None:
        """Publish until cancelled, and then say "offline". Raises AnotherInstanceError."""
        await keep_trying(self._settings, "advisor", self._attempt, self._on_lost)
        raise self._presence.refusal() if self._outranked else asyncio.CancelledError

    async def _attempt(self, backoff: Backoff) -> None:
        await self._presence.refuse_if_taken(self._settings)
        will = Will(self._topics.status, encode(self._presence.status("offline")), qos=1, retain=True)
        async with connect(self._settings, "advisor", will=will, on_message=self._hear) as client:
            try:
                await client.subscribe([(topic, 1) for topic in self._listeners])
                backoff.connected()
                self.client = client
                self.connected.set()
                self.outbox.start_over()
                await self._publish(client)
            except asyncio.CancelledError:
                await self._say_goodbye(client)
            finally:
                self.client = None
                self.connected.clear()

    async def _publish(self, client: Client) -> None:
        while True:
            self._wake.clear()
            # Hear from the broker first. Whatever we wrote to a frozen one, it would deliver on waking.
            await client.round_trip()
            if self._outranked:
                return
            _send(client, self.outbox.take())
            await asyncio.sleep(_HEAD_START_S)
            _send(client, self.outbox.take_refreshes())
            if self.outbox.gather():
                continue
            if self._speed:
                await asyncio.sleep(_SIMULATED_PAUSE_S)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_HEARTBEAT_S):
                    await self._wake.wait()
            if time.monotonic() - self._offered_at >= _HEARTBEAT_S:
                self.outbox.retain(self._topics.status, self._presence.status())

    async def _say_goodbye(self, client: Client) -> None:
        self._presence.state = "offline"
        try:
            async with asyncio.timeout(_GOODBYE_S):
                await client.round_trip()
                _send(client, self.outbox.take())
                await client.publish(self._topics.status, encode(self._presence.status()), 1, retain=True)
        except (MqttError, TimeoutError):
            raise asyncio.CancelledError from None  # the will says it for us

    def _hear(self, message: Message) -> None:
        if listener := self._listeners.get(message.topic.value):
            listener(message)

    def _hear_status(self, message: Message) -> None:
        verdict = self._presence.judge(message)
        if verdict == "ignore" or self._presence.state == "offline":
            return
        self._outranked |= verdict == "yield"
        self.outbox.start_over()
        self._wake.set()
