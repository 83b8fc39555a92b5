"""The newest message of each topic that the console shows, for every yard on the broker."""

import asyncio
import json
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NoReturn
from urllib.parse import unquote

from aiomqtt import Message, MqttError

from hump_advisor.advice import ADVICE_FORMAT, VALID_FOR_S
from hump_advisor.console.freshness import Freshness
from hump_config.settings.service import MqttSettings
from hump_hwio.mqtt_client import Client, keep_connected
from hump_hwio.topics import Topics, topic_level

REPLAY_PREFIX = "hump-replay/v1"
PARTS = ("yard", "status", "health", "plan", "replay", "advice")
_RESULT = "command/result"
_MAX_SOURCES = 256
_MAX_PAYLOAD_BYTES = 8 << 20


@dataclass(eq=False)
class YardSource:
    """One yard, live or replayed."""

    yard: str
    replay: bool
    topics: Topics
    parts: dict[str, str] = field(default_factory=dict)  # JSON objects, as they came
    state: str = "unknown"
    advice_expires_s: float = -math.inf  # on the monotonic clock
    freshness: Freshness = field(default_factory=Freshness)

    def drop_advice(self) -> None:
        self.parts.pop("advice", None)
        self.advice_expires_s = -math.inf


def _refuse_constant(name: str) -> NoReturn:
    raise ValueError(f"{name} is not JSON")


def _decode(payload: bytes) -> tuple[str, dict[str, Any]] | None:
    if len(payload) > _MAX_PAYLOAD_BYTES:
        return None
    try:
        text = payload.decode()
        document = json.loads(text, parse_constant=_refuse_constant)
    except (ValueError, RecursionError):
        return None
    return (text, document) if isinstance(document, dict) else None


def _is_time(value: Any) -> bool:
    return isinstance(value, int | float) and abs(value) < 1e12


class Feed:
    def __init__(self, mqtt: MqttSettings, yard: str | None) -> None:
        self.sources: dict[tuple[str, bool], YardSource] = {}
        self.listeners: set[Callable[[YardSource | None], None]] = set()  # None: the broker came or went
        self._mqtt = mqtt
        self._yard_level = "+" if yard is None else topic_level(yard)
        self._client: Client | None = None
        self._awaited: dict[str, asyncio.Future[dict[str, Any]]] = {}

    @property
    def connected(self) -> bool:
        return self._client is not None

    async def run(self) -> None:
        await keep_connected(
            self._mqtt, "console", self._session, on_message=self._receive, on_lost=self._on_lost
        )

    def publish(self, topic: str, document: dict[str, Any]) -> None:
        """Send now or raise MqttError: a command that waited for the broker would come as a surprise."""
        if self._client is None:
            raise MqttError("no connection")
        self._client.send(topic, json.dumps(document).encode(), qos=1)

    async def ask(self, source: YardSource, command: dict[str, Any]) -> dict[str, Any]:
        """Publish a command and wait for the result that has its id."""
        answer = self._awaited[command["id"]] = asyncio.Future[dict[str, Any]]()
        try:
            self.publish(source.topics.command, command)
            return await answer
        finally:
            del self._awaited[command["id"]]

    async def _session(self, client: Client) -> None:
        live, replay = (f"{prefix}/{self._yard_level}" for prefix in (self._mqtt.prefix, REPLAY_PREFIX))
        # At QoS 0 the broker keeps no backlog for us, and only the newest message matters.
        filters = [(f"{root}/{part}", 0) for root in (live, replay) for part in PARTS]
        await client.subscribe([*filters, (f"{live}/{_RESULT}", 1)])
        self._client = client
        self._notify(None)
        await client.closed()

    def _on_lost(self, _reason: str) -> None:
        self._client = None
        for source in self.sources.values():
            source.drop_advice()
            source.freshness.forget()
        self._notify(None)

    def _notify(self, source: YardSource | None) -> None:
        for listener in self.listeners:
            listener(source)

    def _receive(self, message: Message) -> None:
        topic, payload = str(message.topic), bytes(message.payload)
        replay = topic.startswith(f"{REPLAY_PREFIX}/")
        prefix = REPLAY_PREFIX if replay else self._mqtt.prefix
        level, _, part = topic.removeprefix(f"{prefix}/").partition("/")
        decoded = _decode(payload)
        if part == _RESULT:
            answer = self._awaited.get(str(decoded[1].get("id"))) if decoded else None
            if decoded and answer and not answer.done():
                answer.set_result(decoded[1])
            return
        key = (unquote(level), replay)
        if key not in self.sources:
            if decoded is None or len(self.sources) >= _MAX_SOURCES:
                return
            self.sources[key] = YardSource(key[0], replay, Topics(key[0], prefix))
        source = self.sources[key]
        if part == "advice":
            self._take_advice(source, None if message.retain else decoded)
        elif decoded is None:
            source.parts.pop(part, None)
        else:
            source.parts[part] = decoded[0]
        if part == "status":
            source.state = str(decoded[1].get("state"))[:20] if decoded else "unknown"
            if source.state != "online":
                source.drop_advice()
                source.freshness.forget()
        self._notify(source)

    def _take_advice(self, source: YardSource, decoded: tuple[str, dict[str, Any]] | None) -> None:
        text, advice = decoded or ("", {})
        t, valid_until = advice.get("t", ""), advice.get("valid_until", "")
        readable = advice.get("format") == ADVICE_FORMAT and _is_time(t) and _is_time(valid_until)
        if not readable or (advice.get("replay") and not source.replay):
            source.drop_advice()
            return
        now_s = time.monotonic()
        source.parts["advice"] = text
        if advice.get("shadow"):  # it is never valid, and has no orders: only the cuts are shown
            valid_until = t + VALID_FOR_S
        # A replay's times are the recording's, and stand still while it is paused.
        source.advice_expires_s = (
            now_s + VALID_FOR_S if source.replay else source.freshness.expiry(t, valid_until, now_s)
        )
