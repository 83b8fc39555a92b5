"""Field events from the yard's `field` topic."""

import asyncio
from collections.abc import AsyncIterator, Sequence

from aiomqtt import Message, MqttError

from hump_config.settings.drivers import MqttDriverSettings
from hump_hwio.drivers.base import DriverContext
from hump_hwio.drivers.gateway import Gateway
from hump_hwio.drivers.inbox import Inbox
from hump_hwio.events import FieldEvent
from hump_hwio.mqtt_client import Client, keep_connected
from hump_hwio.topics import Topics


class MqttDriver:
    def __init__(self, settings: MqttDriverSettings, context: DriverContext) -> None:
        self._mqtt = context.mqtt
        self._topic = Topics(context.layout.yard.name, context.mqtt.prefix).field
        self._gateway = Gateway("field topic", context, settings.max_clock_drift)
        self._inbox = Inbox()
        self._subscribed = asyncio.Event()

    async def ready(self) -> None:
        await self._subscribed.wait()

    async def batches(self) -> AsyncIterator[Sequence[FieldEvent]]:
        link = asyncio.create_task(keep_connected(self._mqtt, "field", self._listen, on_message=self._take))
        link.add_done_callback(lambda _: self._inbox.wake())
        try:
            while not link.done():
                if events := await self._inbox.take():
                    yield events
            link.result()
        finally:
            link.cancel()
            await asyncio.wait((link,))

    async def _listen(self, client: Client) -> None:
        granted = await client.subscribe(self._topic, qos=1)
        if any(getattr(code, "is_failure", False) for code in granted):
            raise MqttError(f"the broker refuses a subscription to {self._topic}")
        self._subscribed.set()
        await client.closed()

    def _take(self, message: Message) -> None:
        if message.retain:
            self._gateway.reject("a retained message is of unknown age, and was not used")
        elif isinstance(message.payload, bytes) and message.payload:
            self._inbox.put(self._gateway.events(message.payload))
