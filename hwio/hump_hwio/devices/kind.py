"""What there is to say about a kind of device."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import count
from typing import Any, Literal

from hump_config.layout import Layout, Route
from hump_config.register_map import Device, Number
from hump_hwio.events import FieldEvent
from hump_hwio.registers import Registers

Fields = dict[str, Any]
SOLE = ""  # stands for the id of a device that is the only one of its kind


class PolledDevice:
    """One device of the yard, as it is followed from poll to poll."""

    def __init__(self, device_id: str, layout: Layout) -> None:
        self.id, self.layout = device_id, layout
        self.doubt: str | None = None  # why a safe value was put in the place of the one just read
        self._count: float | None = None

    def has_counted(self, counter: Number, registers: Registers) -> bool:
        before, self._count = self._count, registers.raw(counter)
        return before is not None and self._count != before


class Addresses:
    """Gives out the addresses of a first register map."""

    def __init__(self) -> None:
        self._bits, self._registers = count(), count()

    def flag(self) -> Fields:
        return {"discrete": next(self._bits)}

    def number(self, **options: Any) -> Fields:
        return {"input": next(self._registers), **options}


@dataclass(frozen=True, kw_only=True)
class DeviceKind:
    event: type[FieldEvent]
    cadence: Literal["periodic", "on_change", "per_wagon"]
    is_sample: bool = False  # the next one replaces it, so it may wait or be dropped
    value_field: str | None = None  # what a log's `value` column means
    # Neither is given for a kind that has one device, whose events have no id.
    in_layout: Callable[[Layout], Collection[str]] | None = None
    on_route: Callable[[Route], Iterable[str]] | None = None

    # On Modbus.
    map_key: str  # its field of `register_map.Device`
    read: Callable[[Any, Registers, PolledDevice], Fields | None]  # from its points; None if there is no news
    poll_rank: int  # the events of one poll come in this order
    poll_period_s: float = 0.0
    needs_live_link: bool = False  # a dead link would look like a value that does not change
    first_points: Callable[[Addresses], Fields]
    map_note: str = ""  # heads its table in a first map; without one it takes a single line

    @property
    def name(self) -> str:
        return str(self.event.model_fields["type"].default)

    def ids(self, layout: Layout) -> Collection[str]:
        return self.in_layout(layout) if self.in_layout else (SOLE,)

    def reporting(self, layout: Layout) -> list[str]:
        """Without those that the yard declares absent."""
        return [device_id for device_id in self.ids(layout) if layout.reports(self.name, device_id)]

    def mapped_on(self, device: Device) -> Mapping[str, Any]:
        """The points that a Modbus device holds, by id."""
        points = getattr(device, self.map_key)
        return dict(points) if self.in_layout else {SOLE: points} if points else {}
