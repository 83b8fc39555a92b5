"""What is left of the advice and the plan in shadow mode: what was seen, and nothing to act on.

Fields are let through by name, so that one which is added later stays in until someone has thought about it.
"""

from typing import cast

from hump_advisor.advice import Advice, CutAdvice, Plan

_OF_ADVICE = ("format", "yard", "seq", "t", "train", "waiting_trains", "command_results")
_OF_CUT = (
    *("id", "track", "train", "position_m", "speed_mps", "position_sd_m"),
    *("length_m", "mass_t", "resistance_n_per_kn", "no_hump", "careful"),
)
# The watch itself is impaired, and days of recording may be lost unless someone is told.
_SHOWN_ALERTS = frozenset(
    {
        *("bad_events", "clock_stepped", "recording_failed", "state_not_saved", "broker_unreachable"),
        *("field_silent", "no_field_time", "signal_missing", "device_missing", "pusher_silent"),
        *("list_refused", "next_list_refused", "position_unknown", "step_failed", "tracker_failed"),
    }
)


def withheld_advice(advice: Advice) -> Advice:
    """It has expired as it is made: a follower that knows nothing of `shadow` must not take 0 for "stand"."""
    alerts = [{**alert, "action": ""} for alert in advice["alerts"] if alert["code"] in _SHOWN_ALERTS]
    withheld = {
        **{key: value for key, value in advice.items() if key in _OF_ADVICE},
        "shadow": True,
        "valid_until": advice["t"],
        "mode": "degraded" if alerts else "normal" if advice["cuts"] else "idle",
        "humping": {"speed_mps": 0.0, "pause": None},
        "retarders": {},
        "cuts": [_as_seen(cut) for cut in advice["cuts"]],
        "uncoupling": [],
        "skates": [],
        "alerts": alerts,
    }
    return cast(Advice, withheld)


def withheld_plan(plan: Plan) -> Plan:
    return {
        "format": plan["format"],
        "yard": plan["yard"],
        "t": plan["t"],
        "train": plan["train"],
        "cuts": [_as_seen(cut) for cut in plan["cuts"]],
        "duration_s": 0.0,
        "pauses": [],
    }


def _as_seen(cut: CutAdvice) -> CutAdvice:
    seen = {
        **{key: value for key, value in cut.items() if key in _OF_CUT},
        "state": "waiting" if cut["state"] == "held" else cut["state"],
        "braking": [],
        "coupling_speed_mps": None,
        "separation": [],
        "stability": None,
    }
    return cast(CutAdvice, seen)
