"""The `status` topic, and the rule that only one instance publishes for a yard."""

import asyncio
import contextlib
import secrets
import time
from importlib.metadata import version
from typing import Literal

from aiomqtt import Message
from pydantic import Field, ValidationError

from hump_config.base import MessageModel
from hump_config.settings.service import MqttSettings
from hump_hwio.mqtt_client import connect
from hump_hwio.topics import Topics

# A live instance publishes advice, or else its status, well within this time.
_LISTEN_S = 1.2

State = Literal["starting", "online", "offline"]


class AnotherInstanceError(RuntimeError):
    """Another advisor already serves this yard."""


class Status(MessageModel):
    state: State
    instance: str | None = Field(None, description="Changes with every start of the service.")
    since: float | None = Field(None, description="When this instance started.")
    version: str | None = None
    speed: float | None = Field(None, description="Only for a simulated hump: its seconds per real second.")
    shadow: bool = Field(False, description="It only watches: others control the hump.")


def _read(message: Message) -> Status | None:
    try:
        return Status.model_validate_json(message.payload)
    except ValidationError:
        return None


class Presence:
    def __init__(self, topics: Topics, speed: float | None, *, shadow: bool = False) -> None:
        self.state: State = "starting"
        self._topics = topics
        self._instance = secrets.token_hex(6)
        self._since = time.time()
        details = {"version": version("hump-advisor"), "speed": speed, "shadow": shadow}
        self._details = {key: value for key, value in details.items() if value}

    def status(self, state: State | None = None) -> dict[str, object]:
        return {
            "state": state or self.state,
            "instance": self._instance,
            "since": self._since,
            **self._details,
        }

    async def refuse_if_taken(self, settings: MqttSettings) -> None:
        """Listen before speaking, on a connection with no will: a refused instance leaves no trace."""
        claimed, alive = asyncio.Event(), asyncio.Event()

        def hear(message: Message) -> None:
            if message.topic.value == self._topics.status:
                status = _read(message)
                if not status or status.state == "offline" or status.instance == self._instance:
                    return
                claimed.set()
            if not message.retain:
                alive.set()

        async with connect(settings, "probe", on_message=hear) as client:
            await client.subscribe([(self._topics.status, 0), (self._topics.advice, 0)])
            await client.round_trip()
            # A retained "online" alone proves nothing: the broker may have been down when its owner died.
            if claimed.is_set():
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(_LISTEN_S):
                        await alive.wait()
        if claimed.is_set() and alive.is_set():
            raise self.refusal()

    def judge(self, message: Message) -> Literal["ignore", "reclaim", "yield"]:
        """What to do about a status heard while we publish. Of two instances, the older one stays."""
        status = _read(message)
        if message.retain or (status and status.instance == self._instance and status.state != "offline"):
            return "ignore"
        if not status or status.state == "offline" or status.instance is None or status.since is None:
            return "reclaim"
        return "yield" if (status.since, status.instance) < (self._since, self._instance) else "reclaim"

    def refusal(self) -> AnotherInstanceError:
        return AnotherInstanceError(f"another instance already publishes on {self._topics.root}/")
