"""Checks on raw events and on the orders given. They run whatever the tracker and the planner do."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from hump_advisor.control.orders import Orders
from hump_advisor.findings import Finding
from hump_advisor.safety.monitors.arrivals import ArrivalMonitor
from hump_advisor.safety.monitors.crest import CrestMonitor
from hump_advisor.safety.monitors.pusher import PusherMonitor
from hump_advisor.safety.monitors.stages import StageMonitor
from hump_advisor.safety.radar_braking import RadarBraking
from hump_advisor.tracking.state import Signals, TrackedCut
from hump_config.layout import Layout
from hump_config.settings.advisor import AdvisorSettings
from hump_hwio import events as ev


class Monitors:
    def __init__(self, layout: Layout, settings: AdvisorSettings, empty_caps: Mapping[str, int]) -> None:
        self.arrivals = ArrivalMonitor(layout, settings.tracking.sensor_silence_s)
        self.pusher = PusherMonitor(layout, settings.planning.follower_reaction_s)
        self.radar_braking = RadarBraking(layout, settings.stability.fallback_release_mps, empty_caps)
        self._crest, self._stages = CrestMonitor(layout, self.pusher.see_movement), StageMonitor()
        self._listeners: dict[str, tuple[Callable[[Any], None], ...]] = {
            "pusher": (self.arrivals.hear, self.pusher.hear),
            "weigher": (self.pusher.hear,),
            "radar": (self.radar_braking.hear,),
            "circuit": (self.arrivals.hear, self._crest.hear, self.radar_braking.hear),
            "retarder": (self.arrivals.hear, self._stages.hear),
        }

    def hear(self, event: ev.FieldEvent) -> None:
        for listener in self._listeners.get(event.type) or (self.arrivals.hear,):
            listener(event)

    def signals(self, now: float, orders: Orders, cuts: Sequence[TrackedCut]) -> Signals:
        """What the tracker is to believe of the link and the pusher. Orders and cuts are the last step's."""
        self.arrivals.step(now)
        self.pusher.step(now, orders.speed_mps, cuts)
        return Signals(
            self.arrivals.link_is_up, self.arrivals.gap_s, self.pusher.believed, self.pusher.reckoning
        )

    def findings(self, now: float, orders: Orders, cuts: Sequence[TrackedCut]) -> list[Finding]:
        """The cuts are where they are supposed to be; there are none while the tracker fails."""
        found = (
            self.arrivals.findings(humping=bool(cuts)) + self.pusher.findings() + self._crest.step(now, cuts)
        )
        return found + self._stages.step(now, orders.retarders) if self.arrivals.link_is_up else found

    def unknown(self) -> dict[str, set[str]]:
        return self.arrivals.unknown() | ({"pusher": {""}} if self.pusher.unreliable else {})
