"""The way in for JSON messages from a gateway, whatever carries them: limits, refusals and time."""

from collections.abc import Callable
from typing import Any

from hump_config.errors import InputError
from hump_hwio.drivers.base import DriverContext
from hump_hwio.drivers.gateway_time import GatewayTime
from hump_hwio.drivers.json_lines import events_of, items_in
from hump_hwio.events import FieldEvent
from hump_hwio.refused_lists import opening_of, refused_list

# With this many seconds' worth of the rate overdrawn by edges alone, the sender is out of order.
_MAX_DEBT_S = 2.0
_MAX_REASONS_PER_MESSAGE = 20


class Gateway:
    def __init__(self, name: str, context: DriverContext, max_clock_drift: float) -> None:
        self.reject: Callable[[str], None] = lambda reason: context.reject(f"{name}: {reason}")
        self._clock, self._limits = context.clock, context.limits
        self._time = GatewayTime(context.clock, self.reject, max_clock_drift)
        self._allowance = float(self._limits.events_per_s)
        self._allowance_at = context.clock()
        self._flooded = False

    def events(self, message: str | bytes) -> list[FieldEvent]:
        if len(message) > self._limits.message_bytes:
            limit = self._limits.message_bytes
            return self.unread(message, f"a message of {len(message)} bytes; the limit is {limit}")
        try:
            items = items_in(message)
        except InputError as error:
            return self.unread(message, str(error))
        events, reasons = events_of(self._within_rate(items), self._time.sender_t)
        field_events = [event for event in events if event.type not in ("command", "notice")]
        if len(field_events) < len(events):
            reasons.insert(0, "commands and notices are not accepted from the field")
        for reason in reasons[:_MAX_REASONS_PER_MESSAGE]:
            self.reject(reason)
        return self._time.take(field_events)

    def unread(self, message: str | bytes, reason: str) -> list[FieldEvent]:
        self.reject(reason)
        refusal = refused_list(opening_of(message), reason, self._time.sender_t)
        return self._time.take([refusal]) if refusal and refusal.announced else []

    def _within_rate(self, items: list[Any]) -> list[Any]:
        """Past the rate radar is thinned. In a flood all is refused, ticks too, so that pushing stops."""
        rate, now = self._limits.events_per_s, self._clock()
        self._allowance = min(rate, self._allowance + (now - self._allowance_at) * rate)
        self._allowance_at = now
        kept = items
        if len(items) > self._allowance:
            kept = [item for item in items if not (isinstance(item, dict) and item.get("type") == "radar")]
        least = -_MAX_DEBT_S * rate
        self._flooded = self._allowance - len(kept) < (0 if self._flooded else least)
        if self._flooded:
            self._allowance = max(least, self._allowance - len(kept))
            self.reject(f"far more than {rate} events a second: all are refused")
            # A list is not sent again, and without it an older one would be humped after the flood.
            return [item for item in kept if isinstance(item, dict) and item.get("type") == "train"][-1:]
        if len(kept) < len(items):
            self.reject(f"more than {rate} events a second: radar samples are thinned")
        self._allowance -= len(kept)
        return kept
