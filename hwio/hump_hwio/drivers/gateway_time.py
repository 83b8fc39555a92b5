"""Events stamped by another machine, made safe: on our clock, each once, and none undoing a newer one."""

import math
from collections import OrderedDict
from collections.abc import Callable, Iterable

from hump_hwio.events import FieldEvent, RefusedListEvent

_REMEMBERED_S = 60.0
_MAX_REMEMBERED = 50_000
_LATE_S = 1.0  # an event so far behind the last tick may be the first of a clock that was set back
_TICKS_TO_BELIEVE = 3
_TIME_TO_BELIEVE_S = 0.09  # old ticks that are sent again come in a burst; a clock's come one by one
_MAX_HELD = 10_000

_Subject = tuple[str, str]


class GatewayTime:
    """The offset between the clocks is the least delay seen, so a later message shows as late.

    An event from the past is either late or stamped by a clock that was set back. Only the next ticks
    can tell, so it is held until then, with all that follow it.
    """

    def __init__(self, clock: Callable[[], float], reject: Callable[[str], None], max_drift: float) -> None:
        self._clock, self._reject, self._max_drift = clock, reject, max_drift
        self._offset_s: float | None = None
        self._tick_t = -math.inf
        self._seen: OrderedDict[int, float] = OrderedDict()
        self._newest: OrderedDict[_Subject, tuple[float, float]] = OrderedDict()  # its time, and ours
        self._newest_train = ""
        self._held: list[FieldEvent] = []
        self._past_ticks: list[tuple[float, float]] = []

    @property
    def sender_t(self) -> float:
        """The present on the sender's clock, as far as that is known."""
        return self._clock() - (self._offset_s or 0.0)

    def take(self, events: Iterable[FieldEvent]) -> list[FieldEvent]:
        now = self._clock()
        passed: list[FieldEvent] = []
        for event in events:
            if self._is_repeat(event, now):
                continue
            if event.type == "tick":
                settled = self._take_tick(event.t, now)
            else:
                is_past = event.t < max(self._tick_t - _LATE_S, self._newest_t(event, now))
                settled = self._offset_s is None or not (is_past or self._held)
            self._held.append(event)
            if settled or len(self._held) >= _MAX_HELD:
                passed += self._release(now)
        return passed

    def _is_repeat(self, event: FieldEvent, now: float) -> bool:
        while self._seen and (
            len(self._seen) > _MAX_REMEMBERED or next(iter(self._seen.values())) < now - _REMEMBERED_S
        ):
            self._seen.popitem(last=False)
        fingerprint = hash(event)
        if fingerprint in self._seen:
            return True
        self._seen[fingerprint] = now
        return False

    def _take_tick(self, t: float, now: float) -> bool:
        """Whether the tick settles what the gateway's time is."""
        if t <= self._tick_t:
            if self._past_ticks and t <= self._past_ticks[-1][0]:
                self._past_ticks.clear()
            self._past_ticks.append((t, now))
            if len(self._past_ticks) < _TICKS_TO_BELIEVE or now - self._past_ticks[0][1] < _TIME_TO_BELIEVE_S:
                return False
            self._reject(f"the sender's clock went back by {self._tick_t - t:.1f} s")
            self._offset_s = None
            self._newest.clear()
        if self._offset_s is None:
            self._offset_s = now - t
            self._newest = OrderedDict((key, (min(own, t), at)) for key, (own, at) in self._newest.items())
        else:
            self._offset_s = min(self._offset_s + self._max_drift * (t - self._tick_t), now - t)
        self._tick_t, self._past_ticks = t, []
        return True

    def _newest_t(self, event: FieldEvent, now: float) -> float:
        t, noted_at = self._newest.get(_subject(event), (-math.inf, now))
        # Without ticks a clock that was set back cannot be told, so it is forgiven in time.
        return -math.inf if self._offset_s is None and now - noted_at > _REMEMBERED_S else t

    def _release(self, now: float) -> list[FieldEvent]:
        held, self._held = self._held, []
        passed: list[FieldEvent] = []
        for event in held:
            t = now if self._offset_s is None else min(event.t + self._offset_s, now)
            if event.type == "tick":
                if event.t != self._tick_t:
                    continue
            elif event.t < self._newest_t(event, now):
                self._reject(f"a late {event.type} event was overtaken by a newer one")
                if event.type == "train" and event.id != self._newest_train:
                    # It may have been a correction. Like a command, it counts only for a known train.
                    reason = "it came after a later list of another train"
                    passed.append(RefusedListEvent(t=t, id=event.id, reason=reason, announced=False))
                continue
            else:
                # A stamp from the future must not shut out the true ones after it.
                own_t = event.t if self._offset_s is None else min(event.t, now - self._offset_s)
                self._newest[_subject(event)] = (own_t, now)
                self._newest.move_to_end(_subject(event))
                if event.type == "train":
                    self._newest_train = event.id
                if len(self._newest) > _MAX_REMEMBERED:
                    self._newest.popitem(last=False)
            passed.append(event.model_copy(update={"t": t}))
        return passed


def _subject(event: FieldEvent) -> _Subject:
    # An older train must not displace the present one, whatever its id.
    return event.type, "" if event.type == "train" else getattr(event, "id", "")
