"""Recording format 1: the MCAP channels, and the messages that one step becomes.

A file is one or more parts. A part is a `/start` message and then steps. A step is its events in arrival
order, `/step` with the advisor's clock, and `/advice`; it counts only once its advice is in the file.
"""

import platform
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import Any, NamedTuple

from hump_advisor.advice import Advice
from hump_advisor.runtime.advice_encoding import encode_advice
from hump_advisor.runtime.encoding import encode
from hump_config.settings.advisor import AdvisorSettings
from hump_config.yard import Yard
from hump_hwio.events import Event

RECORDING_FORMAT = 1
START = "/start"
STEP = "/step"
ADVICE = "/advice"
EVENTS = "/events/"  # followed by the event's type


class Message(NamedTuple):
    topic: str
    step_t: float  # MCAP's log time; the same for a whole step, so that viewers keep the arrival order
    t: float  # MCAP's publish time
    data: bytes


def made_by() -> dict[str, str]:
    """What must be the same for a replay to give the same advice, bit for bit."""
    from llvmlite.binding import get_host_cpu_name  # type: ignore[import-untyped]

    return {
        "version": version("hump-advisor"),
        "processor": f"{platform.machine()} {get_host_cpu_name()}",
        "python": platform.python_version(),
        **{library: version(library) for library in ("numpy", "numba", "scipy")},
    }


def start_json(
    yard: Yard, settings: AdvisorSettings, state: Mapping[str, Any] | None, seed: int, maker: dict[str, str]
) -> bytes:
    return encode(
        {
            "format": RECORDING_FORMAT,
            "made_by": maker,
            "seed": seed,
            "yard": yard.model_dump(mode="json"),
            # By name, so that a wider settings object can never bring its passwords along.
            "settings": settings.model_dump(mode="json", include=set(AdvisorSettings.model_fields)),
            "state": state,
        }
    )


def step_messages(now: float, events: Sequence[Event], advice: Advice) -> list[Message]:
    messages = [
        Message(EVENTS + event.type, now, event.t, event.__pydantic_serializer__.to_json(event))
        for event in events
    ]
    messages.append(Message(STEP, now, now, b'{"now":%a}' % float(now)))
    messages.append(Message(ADVICE, now, now, encode_advice(advice)))
    return messages
