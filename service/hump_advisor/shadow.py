"""Shadow mode inside the step: others control the hump, so no order of ours is expected to be obeyed."""

from collections.abc import Iterable, Iterator

from hump_advisor.control.orders import Orders
from hump_advisor.findings import Finding
from hump_config.errors import InputError
from hump_config.layout import Layout
from hump_hwio.events import Event

# Each of these says only that the field did not do as advised.
DISOBEDIENCE = frozenset(
    {"stop_ignored", "pusher_too_fast", "pusher_lagging", "stage_differs", "stage_above_cap"}
)


def check_watchable(layout: Layout) -> None:
    """Where a signal is absent, our own order stands in for it. In shadow that would be learned as fact."""
    unseen = [f"the stage of {name}" for name in sorted(layout.unreported_retarders)[:1]]
    unseen += [] if layout.reports("pusher") else ["the pusher's speed"]
    if unseen:
        raise InputError(f"shadow mode must see what others do, but this yard does not report {unseen[0]}")


class OthersOrders:
    """What stands in for our last orders: the speed that the driver keeps, and no stage or skate."""

    def __init__(self) -> None:
        self.in_force = Orders()

    def heard_in(self, events: Iterable[Event]) -> Iterator[Event]:
        for event in events:
            if event.type == "pusher":
                self.in_force = Orders(speed_mps=max(event.speed_mps, 0.0))
            yield event


def without_disobedience(findings: Iterable[Finding]) -> list[Finding]:
    return [finding for finding in findings if finding.code not in DISOBEDIENCE]
