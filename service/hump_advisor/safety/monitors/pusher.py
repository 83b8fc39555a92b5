"""The pusher's reading against the orders and the weigher's axles, and the speed that is then believed."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise

from hump_advisor.findings import Finding
from hump_advisor.safety.tuning import TUNING
from hump_advisor.tracking.state import TrackedCut
from hump_config.layout import Layout
from hump_hwio.events import PusherEvent, WeigherEvent


class PusherMonitor:
    def __init__(self, layout: Layout, follower_reaction_s: float) -> None:
        self._humping = layout.yard.humping
        self._measured = layout.reports("pusher")
        # Without a reading the orders stand in for it, so the time is the expected one and not the longest.
        self._reaction_s = self._humping.reaction_s + follower_reaction_s * self._measured
        ahead = (weigher for weigher in layout.weighers.values() if weigher.at_m < 0)
        self._weigher = min(ahead, key=lambda weigher: weigher.at_m, default=None)
        self._orders: deque[tuple[float, float]] = deque([(-math.inf, 0.0)])
        self._heard: list[PusherEvent | WeigherEvent] = []
        self._last: PusherEvent | None = None
        self._now = self._believed_t = self._moved_t = self._axle_t = -math.inf
        self._reckoned_mps = 0.0  # by the orders, since the last reading that was believed
        self._ordered_mps = self._highest_mps = self._lowest_mps = 0.0  # by the orders alone
        self._fast_since_t = self._slow_since_t = self._doubted_since_t = math.inf
        self._repeats = self._agreements = 0
        self._jitter = self._change_mps = self._before_last_mps = self._travel_m = 0.0
        self._axles_m: deque[float] = deque(maxlen=TUNING.axles)  # the reading's travel at each
        self.believed: list[PusherEvent] = []  # in this step
        self.reckoning = False

    @property
    def unreliable(self) -> bool:
        return self._now - self._doubted_since_t > TUNING.unreliable_after_s

    @property
    def disobeys(self) -> bool:
        return self._now - self._fast_since_t >= TUNING.disobeys_after_s

    def hear(self, event: PusherEvent | WeigherEvent) -> None:
        if self._measured or event.type != "pusher":
            self._heard.append(event)

    def take_up(self, speed_mps: float) -> None:
        """The train still moves by an order of the last advisor."""
        self._reckoned_mps = speed_mps

    def see_movement(self, t: float) -> None:
        """A circuit and the orders outvote a reading by which the train has stood for some time."""
        if (
            self._last
            and self._last.speed_mps < TUNING.agrees_mps
            and t - self._slow_since_t > TUNING.lags_after_s
        ):
            self._outvote(t)

    def trust_again(self) -> None:
        self._doubted_since_t, self._last, self._jitter = math.inf, None, 0.0
        self._axles_m.clear()

    def step(self, now: float, order_mps: float, cuts: Sequence[TrackedCut]) -> None:
        self._follow_orders(now, order_mps)
        heard, self._heard, self.believed = self._heard, [], []
        for event in heard:
            if event.type == "pusher":
                self._read(event)
            elif self._weigher and event.id == self._weigher.id:
                self._count_axle(event.t, self._weigher.at_m, cuts)
        last = self._last
        silent = last is not None and now - last.t > TUNING.silent_s
        self.reckoning = silent or self._doubted_since_t < math.inf or not self._measured
        if self.reckoning and now - self._believed_t > TUNING.reckoned_every_s:
            self._believe(PusherEvent.model_construct(t=now, speed_mps=self._reckoned_mps))
        if self.reckoning:  # only axles can show that the train goes on
            self._slow_since_t = math.inf
            if now - self._axle_t > TUNING.longest_axle_gap_s:
                self._fast_since_t = math.inf
        elif last is not None:
            self._compare(now, last.speed_mps)

    def findings(self) -> list[Finding]:
        found = [Finding("pusher_unreliable")] if self.unreliable else []
        if self.disobeys:
            found.append(Finding("pusher_too_fast" if self._orders[-1][1] else "stop_ignored", "pusher"))
        if self._now - self._slow_since_t > TUNING.lags_after_s:
            found.append(Finding("pusher_lagging"))
        return found

    def _follow_orders(self, now: float, order_mps: float) -> None:
        orders, humping = self._orders, self._humping
        elapsed_s = now - self._now if self._now > -math.inf else 0.0
        if order_mps != orders[-1][1]:
            orders.append((now - elapsed_s, order_mps))
        self._now = now
        while len(orders) > 1 and orders[1][0] < now - self._reaction_s - TUNING.tolerated_delay_s:
            orders.popleft()
        due_mps = orders[0][1]
        for given_t, speed_mps in orders:
            due_mps = speed_mps if given_t <= now - self._reaction_s else due_mps
        up_mps, down_mps = humping.acceleration_mps2 * elapsed_s, humping.deceleration_mps2 * elapsed_s
        self._reckoned_mps = min(max(due_mps, self._reckoned_mps - down_mps), self._reckoned_mps + up_mps)
        self._ordered_mps = min(max(due_mps, self._ordered_mps - down_mps), self._ordered_mps + up_mps)
        speeds_mps = [speed_mps for _, speed_mps in orders]
        self._highest_mps = max(self._highest_mps - TUNING.tolerated_rate * down_mps, *speeds_mps)
        self._lowest_mps = min(self._lowest_mps + TUNING.tolerated_rate * up_mps, *speeds_mps)
        self._moved_t = now if self._reckoned_mps else self._moved_t

    def _compare(self, now: float, speed_mps: float) -> None:
        self._highest_mps = max(min(self._highest_mps, speed_mps), *(order for _, order in self._orders))
        too_fast = speed_mps > self._highest_mps + TUNING.tolerated_mps
        too_slow = speed_mps < self._lowest_mps - TUNING.tolerated_mps
        self._fast_since_t = min(self._fast_since_t, now) if too_fast else math.inf
        self._slow_since_t = min(self._slow_since_t, now) if too_slow else math.inf

    def _read(self, event: PusherEvent) -> None:
        last, speed_mps = self._last, event.speed_mps
        if last is None:  # it may still follow an order of the last advisor
            self._orders.appendleft((-math.inf, max(speed_mps, 0.0)))
            self._orders[1] = max(self._orders[1][0], self._now), self._orders[1][1]
            last, self._ordered_mps = event, speed_mps
        elif event.t <= last.t:
            return
        self._last, change_mps, elapsed_s = event, speed_mps - last.speed_mps, event.t - last.t
        self._travel_m += abs(speed_mps + last.speed_mps) / 2 * elapsed_s
        self._repeats = self._repeats + 1 if speed_mps and not change_mps else 0
        # Measured from the sample before the last too, so that the return from a small spike is no jump.
        jump_mps = min(abs(change_mps), abs(speed_mps - self._before_last_mps))
        self._before_last_mps = last.speed_mps
        if change_mps:
            self._jitter += 0.05 * ((change_mps * self._change_mps < 0) - self._jitter)
            self._change_mps = change_mps
        off_mps, frozen = (
            abs(speed_mps - self._reckoned_mps),
            self._repeats * (self._jitter > TUNING.jitter_share),
        )
        if self._doubted_since_t == math.inf:
            jumped = jump_mps > TUNING.jump_mps + TUNING.hardest_mps2 * elapsed_s
            if jumped or (frozen >= TUNING.stuck_samples and off_mps > TUNING.agrees_mps):
                self._doubt(event.t)
                return
        elif off_mps > TUNING.agrees_mps or frozen:
            self._agreements = 0
            return
        elif self.unreliable and self._agreements < TUNING.agreements:
            self._agreements += (
                speed_mps > TUNING.telling_mps
            )  # a dead sensor agrees with a train that stands
            return
        self._doubted_since_t = math.inf
        self._reckoned_mps = self._reckoned_mps if frozen else speed_mps
        self._believe(event)

    def _believe(self, event: PusherEvent) -> None:
        self.believed.append(event)
        self._believed_t = event.t

    def _doubt(self, since_t: float) -> None:
        self._doubted_since_t, self._agreements, self._fast_since_t = since_t, 0, math.inf

    def _outvote(self, t: float) -> None:
        self._doubt(t - TUNING.unreliable_after_s)
        self._reckoned_mps = self._ordered_mps

    def _count_axle(self, t: float, weigher_m: float, cuts: Sequence[TrackedCut]) -> None:
        """The two axles of a bogie measure the reading's scale. Where they disagree, the orders decide."""
        loose = any(cut.position_m > 0 > cut.position_m - cut.body.length_m - weigher_m - 3 for cut in cuts)
        # With no cut waiting, the axles may be the next train's, which comes up by its own orders.
        watched = self._measured or any(cut.phase == "waiting" for cut in cuts)
        if self.reckoning and watched and not loose and t > self._moved_t + TUNING.stands_after_s:
            self._fast_since_t, self._axle_t = min(self._fast_since_t, t), t
        if loose or self.reckoning or self._last is None or not cuts:
            self._axles_m.clear()
            return
        self._axles_m.append(self._travel_m + abs(self._last.speed_mps) * (t - self._last.t))
        if len(self._axles_m) < TUNING.axles:
            return
        read_m = sum(sorted(later - earlier for earlier, later in pairwise(self._axles_m))[:2]) / 2
        near = (cut for cut in cuts if abs(cut.position_m - weigher_m) < cut.body.length_m + 60)
        bases_m = [s.axle_offsets_m[1] - s.axle_offsets_m[0] for cut in near for s in cut.body.shapes]
        scale = read_m / min(max(read_m, min(bases_m)), max(bases_m)) if bases_m else 1.0
        by_orders = (abs(self._last.speed_mps) + 0.01) / (abs(self._ordered_mps) + 0.01)
        if abs(scale - 1) > TUNING.scale_tolerance and (by_orders - 1) / (scale - 1) > 0.5:
            self._outvote(t)
