"""Field events from one Modbus TCP device, polled at 20 Hz."""

import asyncio
import math
from collections.abc import AsyncIterator, Sequence

from hump_config.register_map import Device
from hump_hwio.drivers.base import MAX_TICK_AGE_S, TICK_S, DriverContext
from hump_hwio.drivers.modbus_link import LinkError, reading_from
from hump_hwio.drivers.outage import Outage
from hump_hwio.drivers.register_events import RegisterEvents
from hump_hwio.events import FieldEvent, TickEvent
from hump_hwio.registers import Registers, plan_requests

_HALTED_AFTER_S = 2.0


class ModbusDriver:
    def __init__(self, device: Device, context: DriverContext) -> None:
        self._device, self._clock = device, context.clock
        self._blocks = plan_requests(device)
        self._registers = Registers(device)
        self._events = RegisterEvents(device, context.layout, context.reject)
        self._read_t = self._beat_t = -math.inf
        self._beat: float | None = None

    async def batches(self) -> AsyncIterator[Sequence[FieldEvent]]:
        outage = Outage(f"{self._device.id} at {self._device.host}:{self._device.port}")
        while True:
            try:
                async with reading_from(self._device) as read:
                    connected_t = due_t = self._clock()
                    self._beat = None  # a change across an outage shows nothing of the present
                    while True:
                        asked_t = self._clock()
                        for block in self._blocks:
                            self._registers.store(block, await read(block))
                        t = (asked_t + self._clock()) / 2
                        if self._is_running(t):
                            outage.over()
                            yield self._batch(t)
                        elif (
                            t - max(self._beat_t, connected_t)
                            > _HALTED_AFTER_S + self._device.watchdog_grace_s
                        ):
                            raise LinkError("its watchdog stands still")
                        due_t = max(due_t + TICK_S, self._clock())
                        await asyncio.sleep(due_t - self._clock())
            except LinkError as error:
                await outage.wait(str(error))

    def _is_running(self, t: float) -> bool:
        if not (watchdog := self._device.watchdog):
            return True
        before, self._beat = self._beat, self._registers.raw(watchdog)
        if before is not None and self._beat != before and not math.isnan(self._beat):
            self._beat_t = t
        return t - self._beat_t <= self._device.watchdog_grace_s

    def _batch(self, t: float) -> list[FieldEvent]:
        # A change came at some time since the last reading: the middle is the best guess.
        changed_t = (t + self._read_t) / 2 if t - self._read_t <= MAX_TICK_AGE_S else t
        self._read_t = t
        return [*self._events.read(self._registers, t, changed_t), TickEvent(t=t)]
