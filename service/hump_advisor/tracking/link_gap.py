"""What is assumed while nothing is heard from the field, and what is doubted afterwards."""

from hump_advisor.tracking.consist.train import Train
from hump_advisor.tracking.known_hump import KnownHump
from hump_advisor.tracking.released_cuts import ReleasedCuts
from hump_advisor.tracking.sensors.radars import RadarSamples
from hump_advisor.tracking.sensors.switches import SwitchReports
from hump_advisor.tracking.sensors.weigher import Weighing
from hump_advisor.tracking.tuning import TUNING
from hump_hwio import events as ev


class LinkGap:
    def __init__(
        self,
        hump: KnownHump,
        train: Train,
        released: ReleasedCuts,
        switches: SwitchReports,
        radars: RadarSamples,
        weighing: Weighing,
    ) -> None:
        self._valves, self._train, self._released = hump.valves, train, released
        self._positions, self._radars, self._weighing = switches.positions, radars, weighing
        self._unreported = hump.layout.unreported_retarders  # these follow the advice at all times
        self._assumed: dict[str, ev.RetarderEvent] = {}  # the last true reports, while the link is down
        self._switches_heard: dict[str, str] = {}  # likewise

    def heard(self, retarder_id: str) -> None:
        self._assumed.pop(retarder_id, None)

    def assume_field(self, now: float, link_is_up: bool) -> None:
        """While nothing is heard, the retarders are taken to follow the advice, and the switches the list."""
        if link_is_up:
            while self._assumed:
                self._valves.apply(self._assumed.popitem()[1].model_copy(update={"t": now}))
            while self._switches_heard:
                self._positions.setdefault(*self._switches_heard.popitem())
            return
        self._switches_heard |= self._positions
        self._positions.clear()
        advised = self._valves.advised or {}
        for name, state in self._valves.retarders.items():
            if state.available and state.stage != advised.get(name, 0) and name not in self._unreported:
                self._assumed.setdefault(name, ev.RetarderEvent(t=now, id=name, stage=state.stage))
                self._valves.apply(ev.RetarderEvent(t=now, id=name, stage=advised.get(name, 0)))

    def bridge(self, now: float, gap_s: float) -> None:
        """Events may have been lost, and the advice has expired: nothing is learned from these cuts."""
        for run in self._released.runs:
            if run.x < run.last_device_m:
                run.allow_for_gap(gap_s, braked=bool(run.braking.passages))
        self._radars.listen_from(now - TUNING.gap_listening_s)
        if weighing := self._weighing.export():
            odometer = self._train.odometer
            self._weighing.restore(weighing, odometer.origin_m(now - gap_s), odometer.origin_m(now))
