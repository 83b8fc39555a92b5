"""What limits a cut's release, in words."""

from hump_advisor.advice import PauseReason, Why
from hump_advisor.forecast.elements import Element
from hump_advisor.tracking.state import CutMakeup

OF_THE_LOCOMOTIVE = ("top_speed", "speed_change")
_PAUSE_REASONS: dict[str, PauseReason] = {"skate": "skateman_busy", "route": "route_not_clear"}
MIN_PAUSE: Why = {
    "code": "min_pause",
    "text": "The cause of the stop has gone. The locomotive needs this time to start again.",
    "cuts": [],
    "element": None,
    "margin_s": None,
}


def headway(
    leader: CutMakeup, follower: CutMakeup, element: Element, margin_s: float
) -> tuple[PauseReason, Why]:
    first, second, place = leader.id, follower.id, element.id
    texts = {
        "skate": f"Skateman {place} must finish cut {first} and walk to cut {second}",
        "route": f"Worn retarders could not stop cut {second}, so cut {first} must first clear {place}",
        "gap": f"Cut {second} must not catch up with cut {first} at {place}",
    }
    text = texts.get(
        element.kind, f"Cut {second} must keep {element.least_s:g} s behind cut {first} at {place}"
    )
    reason, margin_s = _PAUSE_REASONS.get(element.kind, "separation"), round(margin_s, 1)
    text = f"{text}; the margin is {margin_s:.1f} s."
    return reason, {
        "code": reason,
        "text": text,
        "cuts": [first, second],
        "element": place,
        "margin_s": margin_s,
    }


def braking_power(cut: CutMakeup) -> Why:
    track = f"track {cut.route.track.id}"
    text = f"Cut {cut.id} must start slowly: the braking that it can get to {track} has nothing to spare."
    return {"code": "braking_power", "text": text, "cuts": [cut.id], "element": track, "margin_s": 0.0}


def speed_change(cut: CutMakeup, later: Why | None) -> Why:
    text = "The locomotive cannot change speed faster."
    if later is None:
        return {"code": "speed_change", "text": text, "cuts": [cut.id], "element": None, "margin_s": None}
    return {**later, "code": "speed_change", "text": f"{text} {later['text']}"}


def top_speed(cut: CutMakeup, speed_mps: float) -> Why:
    text = f"{speed_mps:.1f} m/s is the highest speed allowed."
    return {"code": "top_speed", "text": text, "cuts": [cut.id], "element": None, "margin_s": None}
