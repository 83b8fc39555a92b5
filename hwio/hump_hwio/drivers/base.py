"""The shape of every source of field events, simulated or real."""

from collections.abc import AsyncIterator, Sequence
from typing import Protocol

from hump_hwio.events import FieldEvent


class Driver(Protocol):
    def batches(self) -> AsyncIterator[Sequence[FieldEvent]]:
        """Yield events as they come, and a tick at 20 Hz for as long as the source is known to be alive.

        A driver reconnects by itself and yields nothing while it cannot read. Cancelling closes it.
        """
        ...
