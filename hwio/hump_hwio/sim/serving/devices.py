"""Field events written into registers, as a yard's Modbus devices would hold them."""

import contextlib
from collections import defaultdict
from collections.abc import AsyncIterator, Iterable, Sequence

from hump_config.errors import InputError
from hump_config.layout import Layout
from hump_config.register_map import BIT_TABLES, Device, Flag, Number, RadarPoints
from hump_hwio.drivers.modbus_link import serving
from hump_hwio.events import FieldEvent
from hump_hwio.registers import Registers

_COUNTER_PERIOD = 1 << 15  # every type of number can hold it
_RADAR_HOLDS_S = 0.12


class SimulatedDevice:
    def __init__(self, device: Device, layout: Layout, registers: Registers | None = None) -> None:
        """Devices of a map that are one unit on the wire share the words of their `registers`."""
        self.device, self._layout = device, layout
        self.registers = Registers(device)
        if registers:
            self.registers.words = registers.words
        self._radar_seen_t: dict[str, float] = {}
        for _, point in device.points():
            if isinstance(point, Flag):
                self.registers.set_flag(point, False)
            else:
                self.registers.set_raw(point, 0)
        for radar in device.radars.values():
            self._lose_target(radar)

    def take(self, events: Iterable[FieldEvent]) -> list[FieldEvent]:
        """Returns the events that this device does not carry, and the ticks."""
        return [event for event in events if not self._write(event)]

    def _write(self, event: FieldEvent) -> bool:
        device, registers = self.device, self.registers
        if event.type == "tick":
            self._tick(event.t)
            return False
        if event.type == "circuit" and (circuit := device.circuits.get(event.id)):
            self._set(circuit, event.occupied)
        elif event.type == "switch" and (switch := device.switches.get(event.id)):
            self._set(switch.left, event.position == "left")
            self._set(switch.right, event.position == "right")
        elif event.type == "retarder" and (retarder := device.retarders.get(event.id)):
            if retarder.stage:
                registers.set_number(retarder.stage, event.stage)
            for stage, flag in enumerate(retarder.stage_flags, 1):
                self._set(flag, stage == event.stage)
            self._set(retarder.available, event.available)
        elif event.type == "radar" and (radar := device.radars.get(event.id)):
            registers.set_number(radar.speed_mps, event.speed_mps)
            self._set(radar.valid, True)
            self._count(radar.counter)
            self._radar_seen_t[event.id] = event.t
        elif event.type == "weigher" and (weigher := device.weighers.get(event.id)):
            registers.set_number(weigher.axle_load_t, event.axle_load_t)
            self._count(weigher.counter)
        elif event.type == "track" and (track := device.tracks.get(event.id)):
            if event.occupied_from_m is None:
                self._set_nothing(track.occupied_from_m, self._layout.routes[event.id].end_m)
            else:
                registers.set_number(track.occupied_from_m, event.occupied_from_m)
            self._set(track.closed, event.closed)
        elif event.type == "pusher" and device.pusher_speed_mps:
            registers.set_number(device.pusher_speed_mps, event.speed_mps)
        elif event.type == "weather" and device.weather:
            for key, point in device.weather:
                registers.set_number(point, getattr(event, key))
        else:
            return False
        return True

    def _tick(self, t: float) -> None:
        self._count(self.device.watchdog)
        for name, seen_t in list(self._radar_seen_t.items()):
            if t - seen_t > _RADAR_HOLDS_S:
                del self._radar_seen_t[name]
                self._lose_target(self.device.radars[name])

    def _lose_target(self, radar: RadarPoints) -> None:
        self._set_nothing(radar.speed_mps, 0)
        self._set(radar.valid, False)

    def _set(self, flag: Flag | None, value: bool) -> None:
        if flag:
            self.registers.set_flag(flag, value)

    def _set_nothing(self, point: Number, stand_in: float) -> None:
        if point.no_value is None:
            self.registers.set_number(point, stand_in)
        else:
            self.registers.set_raw(point, point.no_value)

    def _count(self, counter: Number | None) -> None:
        if counter:
            period = 2 if counter.table in BIT_TABLES else _COUNTER_PERIOD
            self.registers.set_raw(counter, (self.registers.raw(counter) + 1) % period)


class SimulatedDevices:
    """Every device of a map, each on its own port and unit."""

    def __init__(self, devices: Sequence[Device], layout: Layout, listen: str | None = None) -> None:
        self._units: dict[tuple[str, int], dict[int, Registers]] = defaultdict(dict)
        self._devices: list[SimulatedDevice] = []
        hosts: dict[tuple[str, int, int], Device] = {}
        for device in devices:
            host = listen or device.host
            if (twin := hosts.setdefault((host, device.port, device.unit), device)).host != device.host:
                raise InputError(
                    f"devices {twin.id!r} and {device.id!r} would both be unit {device.unit} at "
                    f"{host}:{device.port}; give them ports or units of their own"
                )
            units = self._units[host, device.port]
            self._devices.append(SimulatedDevice(device, layout, units.get(device.unit)))
            units[device.unit] = self._devices[-1].registers

    def take(self, events: Iterable[FieldEvent]) -> list[FieldEvent]:
        """Returns the events that no device carries, and the ticks."""
        for device in self._devices:
            events = device.take(events)
        return list(events)

    @contextlib.asynccontextmanager
    async def served(self) -> AsyncIterator[None]:
        async with contextlib.AsyncExitStack() as servers:
            for (host, port), units in self._units.items():
                await servers.enter_async_context(serving(host, port, units))
            yield
