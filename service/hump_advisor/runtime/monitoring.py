"""`/healthz` and `/metrics`. They run on the service's own loop, so a hung service does not answer."""

import contextlib
import os
import time
from collections.abc import AsyncIterator, Iterator
from typing import Literal

import structlog
from aiohttp import web
from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from hump_advisor.advice import VALID_FOR_S, Health
from hump_advisor.runtime.service import Service
from hump_config.errors import InputError
from hump_config.settings.service import MetricsSettings

_STEP_BUCKETS_S = (0.0005, 0.001, 0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.5)
_COUNTERS = {
    "events": "Events handed to the advisor.",
    "bad_events": "Events that were skipped.",
    "thinned_samples": "Radar samples left out under load.",
    "commands": "Commands received.",
    "failed_steps": "Steps that raised an exception.",
}
_RETARDER_GAUGES: dict[Literal["bite", "bite_sd", "available"], str] = {
    "bite": "Learned share of its rating.",
    "bite_sd": "Standard deviation of that share.",
    "available": "1 while it may be used.",
}

log = structlog.get_logger()


def condition(service: Service) -> dict[str, bool]:
    now = time.monotonic()
    return {
        "stepping": now - service.stepped_at < 2 * VALID_FOR_S,
        "broker_connected": service.publisher.connected.is_set(),
        "field_alive": now - service.ticked_at < VALID_FOR_S,
    }


class _ServiceCollector(Collector):
    def __init__(self, service: Service) -> None:
        self._service = service

    def collect(self) -> Iterator[Metric]:
        session = self._service.session
        for name, text in _COUNTERS.items():
            yield CounterMetricFamily(f"hump_{name}", text, session.counters[name])
        expired = self._service.publisher.outbox.expired
        yield CounterMetricFamily("hump_expired_advice", "Advice that was too old to send.", expired)
        for name, holds in condition(self._service).items():
            yield GaugeMetricFamily(f"hump_{name}", "1 if so, as in /healthz.", holds)
        if advice := session.advice:
            own = CounterMetricFamily("hump_advisor", "The advisor's own counts.", labels=["name"])
            counts = session.earlier_advisor_counters.copy()
            counts.update(session.advisor.counters)
            for name, count in counts.items():
                own.add_metric([name], count)
            yield own
            speed_mps = advice["humping"]["speed_mps"]
            yield GaugeMetricFamily("hump_advised_speed_mps", "The advised humping speed.", speed_mps)
            alerts = GaugeMetricFamily("hump_alerts", "Active alerts.", labels=["severity"])
            for severity in ("info", "warning", "alarm"):
                alerts.add_metric([severity], sum(a["severity"] == severity for a in advice["alerts"]))
            yield alerts
            yield from _wear(session.advisor.health())


def _wear(health: Health) -> Iterator[Metric]:
    for name, text in _RETARDER_GAUGES.items():
        gauge = GaugeMetricFamily(f"hump_retarder_{name}", text, labels=["retarder"])
        for retarder, state in health["retarders"].items():
            gauge.add_metric([retarder], state[name])
        yield gauge
    bias = GaugeMetricFamily("hump_track_bias_n_per_kn", "Learned added resistance.", labels=["track"])
    for track, level in health["tracks"].items():
        bias.add_metric([track], level["bias_n_per_kn"])
    yield bias


@contextlib.asynccontextmanager
async def monitoring(service: Service, settings: MetricsSettings) -> AsyncIterator[None]:
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_ServiceCollector(service))
    steps = Histogram("hump_step_seconds", "Duration of a step.", buckets=_STEP_BUCKETS_S, registry=registry)
    service.listeners.append(lambda _, took_s: steps.observe(took_s))

    async def healthz(_: web.Request) -> web.Response:
        state = condition(service)
        ok = state["stepping"] and state["broker_connected"]
        mode = service.session.advice["mode"] if service.session.advice else "starting"
        body = {"ok": ok, "yard": service.session.yard.name, "mode": mode, **state}
        return web.json_response(body, status=200 if ok else 503)

    async def metrics(_: web.Request) -> web.Response:
        headers = {"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
        return web.Response(body=generate_latest(registry), headers=headers)

    app = web.Application()
    app.add_routes([web.get("/healthz", healthz), web.get("/metrics", metrics)])
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.5)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, settings.host, settings.port).start()
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error
            raise InputError(
                f"metrics.port: cannot listen on {settings.host}:{settings.port}: {cause}. "
                "Each service on a machine needs a port of its own"
            ) from None
        log.info("monitoring", host=settings.host, port=runner.addresses[0][1])
        yield
    finally:
        await runner.cleanup()
