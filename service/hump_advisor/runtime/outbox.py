"""What is to be published next. The newest of each topic wins, so nothing piles up behind a slow broker."""

import math
import time
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import structlog

from hump_advisor.advice import ADVICE_FORMAT, VALID_FOR_S, Advice, Alert, Health, Plan, RetarderAdvice
from hump_advisor.runtime.advice_encoding import encode_advice
from hump_advisor.runtime.clock import WallTime
from hump_advisor.runtime.encoding import encode
from hump_config.yard import Yard
from hump_hwio.topics import Topics

REFRESH_S = 0.2  # a part that has not changed is sent again this often
_PLAN_EVERY_S = 0.5
_HEALTH_EVERY_S = 0.2
_COUNTERS_EVERY_S = 1.0
_LEAST_LIFE_S = 0.05
_MAX_WAITING_ANSWERS = 1_000
_RELEASED: RetarderAdvice = {"stage": 0, "cut": None, "max_stage": 0, "exit_speed_mps": None}

log = structlog.get_logger()


class Source(Protocol):
    @property
    def plan_revision(self) -> int: ...
    def plan(self) -> Plan: ...
    def health(self) -> Health: ...


class Outgoing(NamedTuple):
    topic: str
    payload: bytes
    qos: int = 0
    retain: bool = False


@dataclass(slots=True)
class _Sent:
    content: Any = None
    at: float = -math.inf


class Outbox:
    def __init__(self, yard: Yard, topics: Topics, *, parts: bool, wall_time: WallTime | None) -> None:
        self.expired = 0  # advice that was dropped for its age
        self._topics = topics
        self._wall_time = wall_time
        self._with_parts = parts
        self._retarder_topics = {r.id: topics.retarder(r.id) for s in yard.segments for r in s.retarders}
        self._advice: Advice | None = None
        self._source: Source | None = None
        self._unsent = False
        self._expires_at = 0.0
        self._retained: dict[str, bytes] = {}
        self._retained_due: dict[str, None] = {}
        self._answers: deque[bytes] = deque(maxlen=_MAX_WAITING_ANSWERS)
        self._parts: dict[str, _Sent] = {}
        # Of the advice that was taken last, until its parts are refreshed: its stamp, and when it expires.
        self._taken: tuple[dict[str, float], float] | None = None
        self._alerts: list[Alert] | None = None
        self._plan, self._health = _Sent(), _Sent()
        self._health_read_at = -math.inf
        self._failed_sources: set[str] = set()
        self.retain(topics.yard, yard.model_dump(mode="json"))

    def offer(self, advice: Advice, source: Source, age_s: float = 0.0) -> None:
        self._advice, self._source, self._unsent = advice, source, True
        # Advice in shadow is never valid, but is worth showing for the usual time.
        life_s = VALID_FOR_S if advice.get("shadow") else advice["valid_until"] - advice["t"]
        self._expires_at = time.monotonic() - age_s + life_s

    def retain(self, topic: str, document: Any) -> None:
        self._retained[topic] = encode(document)
        self._retained_due[topic] = None

    def answer(self, document: Any) -> None:
        self._answers.append(encode(document))

    def start_over(self) -> None:
        """The broker may have lost, or been told otherwise, all that we sent."""
        self._retained_due = dict.fromkeys(self._retained)
        self._parts.clear()

    def take(self) -> Iterator[Outgoing]:
        """What moves equipment comes first."""
        now = time.monotonic()
        if self._advice and self._source:
            advice = self._wall_time.restamp(self._advice) if self._wall_time else self._advice
            if self._unsent:
                self._unsent = False
                if now < self._expires_at - _LEAST_LIFE_S:
                    yield from self._live_messages(advice, now)
                else:
                    self.expired += 1
            if self._advice["alerts"] != self._alerts:
                self._alerts = self._advice["alerts"]
                header = {"format": ADVICE_FORMAT, "yard": advice["yard"], "t": advice["t"]}
                self.retain(self._topics.alerts, {**header, "alerts": advice["alerts"]})
        while self._answers:
            yield Outgoing(self._topics.command_result, self._answers.popleft(), qos=1)
        # The status last: whoever sees "online" finds the rest in place.
        for topic in sorted(self._retained_due, key=lambda topic: topic == self._topics.status):
            del self._retained_due[topic]
            yield Outgoing(topic, self._retained[topic], qos=1, retain=True)

    def take_refreshes(self) -> Iterator[Outgoing]:
        """The parts that the advice just taken has left unchanged, if they are due again."""
        now, (stamp, expires_at), self._taken = time.monotonic(), self._taken or ({}, -math.inf), None
        if now < expires_at - _LEAST_LIFE_S:
            for topic, sent in self._parts.items():
                if now - sent.at >= REFRESH_S:
                    sent.at = now
                    yield Outgoing(topic, encode({**sent.content, **stamp}))

    def gather(self) -> bool:
        """Ask for plan and health when they are due, and tell whether there is anything to take."""
        if self._source:
            for name, read in (("plan", self._read_plan), ("health", self._read_health)):
                try:
                    read(self._source, time.monotonic())
                except Exception:  # these are for display: the advice must go on without them
                    if name not in self._failed_sources:
                        self._failed_sources.add(name)
                        log.exception("not_published", topic=name)
        return bool(self._retained_due)

    def _live_messages(self, advice: Advice, now: float) -> Iterator[Outgoing]:
        stamp = {"seq": advice["seq"], "t": advice["t"], "valid_until": advice["valid_until"]}
        self._taken = stamp, self._expires_at
        parts: dict[str, Mapping[str, Any]] = {}
        if self._with_parts:
            parts[self._topics.humping] = advice["humping"]
            parts[self._topics.uncoupling] = {"uncoupling": advice.get("uncoupling", [])}
            for retarder, topic in self._retarder_topics.items():
                parts[topic] = advice["retarders"].get(retarder, _RELEASED)
        for topic, part in parts.items():
            sent = self._parts.get(topic)
            if sent is None or part != sent.content:
                self._parts[topic] = _Sent(part, now)
                yield Outgoing(topic, encode({**part, **stamp}))
        speed = self._wall_time and self._wall_time.speed
        yield Outgoing(
            self._topics.advice, encode_advice({**advice, "time_scale": speed} if speed else advice)
        )

    def _read_plan(self, source: Source, now: float) -> None:
        revision = (id(source), source.plan_revision)
        if revision != self._plan.content and now - self._plan.at >= _PLAN_EVERY_S:
            self._plan = _Sent(revision, now)
            self._retain_stamped(self._topics.plan, source.plan())

    def _read_health(self, source: Source, now: float) -> None:
        if now - self._health_read_at < _HEALTH_EVERY_S:
            return
        self._health_read_at = now
        health = source.health()
        field = encode({**health, "t": None, "counters": None})
        if field != self._health.content or now - self._health.at >= _COUNTERS_EVERY_S:
            self._health = _Sent(field, now)
            self._retain_stamped(self._topics.health, health)

    def _retain_stamped(self, topic: str, document: Plan | Health) -> None:
        t = self._wall_time.of(document["t"]) if self._wall_time else document["t"]
        self.retain(topic, {**document, "t": t})
