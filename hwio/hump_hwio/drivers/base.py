"""The shape of every source of field events, simulated or real."""

from collections.abc import AsyncIterator, Callable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from hump_config.layout import Layout
from hump_config.settings.service import LimitSettings, MqttSettings
from hump_hwio.devices import DEVICE_KINDS
from hump_hwio.events import FieldEvent

TICK_S = 0.05
# Older than this, a tick no longer shows that its link is alive.
MAX_TICK_AGE_S = 0.3
# Measurements that the next one replaces. All other events are edges, and are never dropped.
SAMPLES = frozenset(name for name, kind in DEVICE_KINDS.items() if kind.is_sample)


class Driver(Protocol):
    def batches(self) -> AsyncIterator[Sequence[FieldEvent]]:
        """Yield events as they come, and a tick at 20 Hz for as long as the source is known to be alive.

        A driver reconnects by itself and yields nothing while it cannot read. Cancelling closes it.
        """
        ...


@dataclass(frozen=True)
class DriverContext:
    """What the service gives to every driver."""

    layout: Layout
    clock: Callable[[], float]  # the time in which events are stamped
    reject: Callable[[str], None]  # counts and logs why an input was skipped
    mqtt: MqttSettings = field(default_factory=MqttSettings)
    limits: LimitSettings = field(default_factory=LimitSettings)
