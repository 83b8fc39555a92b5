"""Checks on raw events and on the orders given. They run whatever the tracker and the planner do."""

from collections.abc import Mapping, Sequence

from hump_advisor.advice import RetarderAdvice
from hump_advisor.findings import Finding
from hump_advisor.safety.monitors.arrivals import ArrivalMonitor
from hump_advisor.safety.monitors.crest import CrestMonitor
from hump_advisor.safety.monitors.pusher import PusherMonitor
from hump_advisor.safety.monitors.stages import StageMonitor
from hump_advisor.tracking.state import TrackedCut
from hump_config.layout import Layout
from hump_config.settings.advisor import AdvisorSettings
from hump_hwio import events as ev


class Monitors:
    def __init__(self, layout: Layout, settings: AdvisorSettings) -> None:
        reaction_s = settings.planning.follower_reaction_s
        self.arrivals = ArrivalMonitor(layout, settings.tracking.sensor_silence_s)
        self.pusher = PusherMonitor(layout, reaction_s)
        self.crest = CrestMonitor(layout)
        self._stages = StageMonitor()

    def hear(self, event: ev.FieldEvent) -> None:
        self.arrivals.hear(event)
        if event.type == "pusher" or event.type == "weigher":
            self.pusher.hear(event)
        elif event.type == "circuit":
            if self.crest.hear(event):
                self.pusher.see_movement(event.t)
        elif event.type == "retarder":
            self._stages.hear(event)

    def step(
        self, now: float, order_mps: float, stages: Mapping[str, RetarderAdvice], cuts: Sequence[TrackedCut]
    ) -> list[Finding]:
        """The orders are the last ones given, and the cuts are where they are supposed to be, if anywhere."""
        found = self.arrivals.step(now, humping=bool(cuts)) + self.pusher.step(now, order_mps, cuts)
        found += self.crest.step(now, cuts)
        return found + self._stages.step(now, stages) if self.arrivals.link_is_up else found
