"""Where a replayed advice departs from the recorded one."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from hump_advisor.advice import Advice
from hump_advisor.runtime.advice_encoding import encode_advice

ABSENT = "(absent)"


class Difference(NamedTuple):
    place: str
    recorded: Any
    replayed: Any


def differences(recorded_json: bytes, replayed: Advice, tolerance: float = 0.0) -> list[Difference]:
    """Every field that differs. `tolerance` is absolute, and applies only to numbers with a fraction."""
    replayed_json = encode_advice(replayed)
    if replayed_json == recorded_json:
        return []
    return list(_compare("", json.loads(recorded_json), json.loads(replayed_json), tolerance))


def _compare(place: str, old: Any, new: Any, tolerance: float) -> Iterator[Difference]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in {**old, **new}:
            inner = f"{place}.{key}" if place else key
            yield from _compare(inner, old.get(key, ABSENT), new.get(key, ABSENT), tolerance)
    elif isinstance(old, list) and isinstance(new, list):
        for index in range(max(len(old), len(new))):
            pair = [items[index] if index < len(items) else ABSENT for items in (old, new)]
            name = f"id={pair[0]['id']}" if isinstance(pair[0], dict) and "id" in pair[0] else index
            yield from _compare(f"{place}[{name}]", pair[0], pair[1], tolerance)
    elif old != new and not _close(old, new, tolerance):
        yield Difference(place, old, new)


def _close(old: Any, new: Any, tolerance: float) -> bool:
    return isinstance(old, float) and isinstance(new, float) and abs(old - new) <= tolerance * (1 + 1e-9)
