"""A replay in words: one line for each change that an operator would have noticed."""

from collections.abc import Iterator, Sequence

from hump_advisor.advice import Advice
from hump_hwio.events import Event

KMH_PER_MPS = 3.6


def changes(before: Advice | None, advice: Advice, events: Sequence[Event]) -> Iterator[str]:
    for event in events:
        if event.type == "train":
            yield f"train {event.id}: {len(event.cuts)} cuts"
        elif event.type == "command":
            subject = event.track or event.retarder or event.cut or event.code or ""
            yield f"command {event.action} {subject}".rstrip()
    for result in advice.get("command_results", ()):
        if not result["ok"]:
            yield f"command refused: {result.get('error', '')}"
    if not before or _humping(before) != _humping(advice):
        yield _humping(advice)
    yield from _cuts(before, advice)
    yield from _stages(before, advice)
    yield from _alerts(before, advice)


def _humping(advice: Advice) -> str:
    humping = advice["humping"]
    if humping["speed_mps"] > 0:
        return f"push at {humping['speed_mps']:.1f} m/s"
    if not (pause := humping["pause"]):
        return "stand"
    return f"stand{' before cut ' + pause['before_cut'] if pause['before_cut'] else ''}: {pause['reason']}"


def _cuts(before: Advice | None, advice: Advice) -> Iterator[str]:
    earlier = {(cut.get("train"), cut["id"]): cut for cut in before["cuts"]} if before else {}
    for cut in advice["cuts"]:
        old = earlier.pop((cut.get("train"), cut["id"]), None)
        if cut["state"] != "waiting" and (not old or old["state"] != cut["state"]):
            yield f"cut {cut['id']} for track {cut['track']}: {cut['state']} at {cut['position_m']:.0f} m"
    for cut in earlier.values():
        if cut["state"] == "rolling":
            speed_kmh = cut["speed_mps"] * KMH_PER_MPS
            yield f"cut {cut['id']}: ends at {cut['position_m']:.0f} m, at an estimated {speed_kmh:.1f} km/h"


def _stages(before: Advice | None, advice: Advice) -> Iterator[str]:
    earlier = {name: part["stage"] for name, part in before["retarders"].items()} if before else {}
    for name, part in advice["retarders"].items():
        if earlier.pop(name, 0) != part["stage"]:
            yield f"{name}: stage {part['stage']}" + (f" for cut {part['cut']}" if part["cut"] else "")
    yield from (f"{name}: stage 0" for name, stage in earlier.items() if stage)


def _alerts(before: Advice | None, advice: Advice) -> Iterator[str]:
    earlier = {(alert["code"], alert["subject"]) for alert in before["alerts"]} if before else set()
    for alert in advice["alerts"]:
        key = (alert["code"], alert["subject"])
        if key not in earlier:
            yield f"{alert['severity'].upper()} {alert['code']}: {alert['text']}"
        earlier.discard(key)
    yield from (f"cleared: {code} {subject}".rstrip() for code, subject in sorted(earlier))
