"""The advice for a step that gave none."""

from hump_advisor.advice import ADVICE_FORMAT, VALID_FOR_S, Advice
from hump_advisor.findings import Finding
from hump_advisor.safety.alerts import RaisedAlert, alert_table

STEP_FAILED = "step_failed"


def fallback_advice(yard: str, now: float, previous: Advice | None, code: str = STEP_FAILED) -> Advice:
    """Stop pushing. The last stages hold for as long as they were valid; then the retarders release."""
    alerts = previous["alerts"] if previous else []
    alarm = next((alert for alert in alerts if alert["code"] == code), None)
    alarm = alarm or RaisedAlert(Finding(code), alert_table()[code], now).message()
    advice: Advice = {
        "format": ADVICE_FORMAT,
        "yard": yard,
        "seq": previous["seq"] + 1 if previous else 0,
        "t": now,
        "valid_until": now + VALID_FOR_S,
        "mode": "stopped",
        "humping": {"speed_mps": 0.0, "pause": {"before_cut": None, "duration_s": None, "reason": "alarm"}},
        "retarders": {},
        "cuts": [],
        "skates": [],
        "alerts": [alarm, *(alert for alert in alerts if alert is not alarm)],
    }
    if previous and previous["retarders"] and now < previous["valid_until"]:
        advice["retarders"], advice["valid_until"] = previous["retarders"], previous["valid_until"]
    return advice
