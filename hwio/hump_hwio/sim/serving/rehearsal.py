"""The simulated hump as a service's field: events out by Modbus and MQTT, advice in from the broker."""

import asyncio
import contextlib
import json
import secrets
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from aiomqtt import Message, MqttError

from hump_config.errors import InputError
from hump_config.places import printable
from hump_config.settings.service import MqttSettings
from hump_hwio.events import FieldEvent
from hump_hwio.mqtt_client import Client, keep_connected
from hump_hwio.sim.serving.devices import SimulatedDevices
from hump_hwio.sim.serving.live import LiveHump
from hump_hwio.topics import Topics

_WATCH_S = 1.0  # so long the service must have no field, or have one, for either to be believed
_RESEND_S = 1.0


class Rehearsal:
    """What no device carries goes to the `field` topic, or, without one, as the operator's commands."""

    def __init__(
        self,
        live: LiveHump,
        mqtt: MqttSettings,
        devices: SimulatedDevices,
        *,
        field_topic: bool,
        say: Callable[[str], None],
    ) -> None:
        self._live, self._mqtt, self._devices = live, mqtt, devices
        self._field_topic, self._say = field_topic, say
        self._topics = Topics(live.hump.layout.yard.name, mqtt.prefix)
        self._client: Client | None = None
        self._has_field: bool | None = None
        self._same_since = 0.0
        self._believed = asyncio.Event()
        self._is_heard = self._states_wanted = False
        self._commands: deque[dict[str, Any]] = deque()
        self._command_sent_at = 0.0

    async def run(self) -> None:
        """Until the last train is done. Raises InputError if the service already has a field."""
        link = asyncio.create_task(
            keep_connected(self._mqtt, "rehearsal", self._listen, on_message=self._hear)
        )
        work = asyncio.create_task(self._work())
        try:
            done, _ = await asyncio.wait((link, work), return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            link.cancel()
            work.cancel()
            await asyncio.wait((link, work))

    async def _work(self) -> None:
        self._say("Waiting for advice on {} at {}:{}.".format(self._topics.advice, *self._mqtt.address))
        await self._believed.wait()
        if self._has_field:
            raise InputError(
                f"the service on {self._topics.root} already has a live field; "
                "simulated events must never be mixed with real ones"
            )
        async with contextlib.AsyncExitStack() as servers:
            is_first = True
            async for events in self._live.batches():
                self._pass_on(self._devices.take(events), is_first)
                if is_first:  # only now do the registers hold the yard's state
                    await servers.enter_async_context(self._devices.served())
                    is_first = False

    def _pass_on(self, events: list[FieldEvent], is_first: bool) -> None:
        hump = self._live.hump
        if self._states_wanted and not is_first:
            events = [*events[:-1], *self._devices.take(hump.snapshot()), *events[-1:]]
        self._states_wanted = False
        for event in events:
            if event.type == "train":
                self._say(f"Train {event.id}: {len(event.cuts)} cuts.")
        if self._field_topic:
            self._send(self._topics.field, [event.model_dump(mode="json") for event in events])
        else:
            self._queue([command for event in events if (command := _as_command(event))])
        self._queue([c.model_dump(mode="json", exclude_none=True) for c in hump.operator_commands()])
        if self._commands and time.monotonic() - self._command_sent_at > _RESEND_S:
            self._command_sent_at = time.monotonic()
            self._send(self._topics.command, self._commands[0])

    def _queue(self, commands: Sequence[dict[str, Any]]) -> None:
        self._commands += ({**command, "id": f"rehearsal-{secrets.token_hex(6)}"} for command in commands)

    def _send(self, topic: str, document: object) -> None:
        if self._client:
            with contextlib.suppress(MqttError):  # a gateway loses its events too; states are sent again
                self._client.send(topic, json.dumps(document).encode(), qos=1)

    async def _listen(self, client: Client) -> None:
        topics = self._topics
        await client.subscribe([(topics.advice, 0), (topics.status, 1), (topics.command_result, 1)])
        self._client = client
        try:
            await client.closed()
        finally:
            self._client = None

    def _hear(self, message: Message) -> None:
        try:
            document = json.loads(message.payload)
            if message.topic.value == self._topics.status:
                self._states_wanted |= document["state"] == "online"
            elif message.topic.value == self._topics.command_result:
                self._take_answer(document)
            elif not message.retain and not document.get("replay"):
                self._take_advice(document)
        except (ValueError, KeyError, TypeError, AttributeError):
            self._say(f"A message on {message.topic.value} was not understood.")

    def _take_answer(self, answer: dict[str, Any]) -> None:
        if self._commands and answer["id"] == self._commands[0]["id"]:
            action, self._command_sent_at = self._commands.popleft()["action"], 0.0
            if not answer["ok"]:
                self._say(f"The service refused {action}: {printable(str(answer.get('error')), 300)}")

    def _take_advice(self, advice: dict[str, Any]) -> None:
        has_field = not any(alert["code"] == "field_silent" for alert in advice["alerts"])
        if self._believed.is_set():
            # The silence before the first tick is no warning about this train.
            self._is_heard |= has_field
            if self._is_heard:
                self._live.follow(advice)
        elif has_field != self._has_field:
            self._has_field, self._same_since = has_field, time.monotonic()
        elif time.monotonic() - self._same_since >= _WATCH_S:
            self._believed.set()


def _as_command(event: FieldEvent) -> dict[str, Any] | None:
    match event.type:
        case "train":
            return {"action": "load_train", "train": event.model_dump(mode="json", exclude={"t", "type"})}
        case "crew":
            return {"action": "set_crew", **event.model_dump(mode="json", include={"skatemen"})}
        case "cut":
            return {"action": "remove_cut", "cut": event.id}
    return None
