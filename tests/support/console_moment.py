"""One made-up moment on skates-16, with every kind of thing that the console marks."""

from hump_advisor.findings import Finding
from hump_advisor.safety.alerts import RaisedAlert, alert_table
from tests.support.recordings import plain_advice

NOW = 1000.0


def alert(code, subject="", **values):
    return RaisedAlert(Finding(code, subject, values), alert_table()[code], NOW).message()


def _spread(middle):
    return {"p05": middle - 0.25, "p50": middle, "p95": middle + 0.25}


def _cut(name, track, position_m, **more):
    limit = {"wagon": f"5000000{name}", "cause": "shoe"}
    braking = {"stage": 2, "max_stage": 3, "exit_speed_mps": 4.0, "limit": limit, "purpose": "separation"}
    return {
        "id": name,
        "track": track,
        "state": "rolling" if position_m > 0 else "waiting",
        "position_m": position_m,
        "speed_mps": 5.0 if position_m > 0 else 1.5,
        "length_m": 14.0,
        "mass_t": 24.0,
        "release_in_s": -position_m,
        "braking": [{"position": position, **braking} for position in (1, 2)],
        "coupling_speed_mps": _spread(1.0),
        "separation": [],
        "stability": None,
        **more,
    }


def _planned(cut):
    stability = {"rail": 2.1, "shoe": 1.6, "squeeze": 3.0}
    wagon = {"number": f"5000000{cut['id']}", "type": "flat", "mass_t": 24.0, "light": cut["id"] == "2"}
    band = {"position_m": [0, 100, 400], "p05": [1, 5, 0], "p50": [2, 6, 1], "p95": [3, 7, 2]}
    wagon["listed"] = {name: wagon[name] for name in ("number", "type", "mass_t")}
    wagon["listed"] |= {"careful": True} if cut.get("careful") else {}
    return {**cut, "wagons": [{**wagon, "stability": stability}], "speed_band_mps": band}


def moment(layout):
    name = layout.yard.name
    conflict = {"leader": "1", "element": "S1-1 fouling", "interval_s": _spread(0.75), "risk": 0.2}
    cuts = [
        _cut("1", "3", 125.0, coupling_speed_mps=_spread(2.5), rest_m=_spread(600.0)),
        _cut("2", "12", 60.0, separation=[conflict]),
        _cut("3", "4", -10.0, careful=True),
        _cut("104", "9", -24.0, no_hump=True),
    ]
    pause = {"before_cut": "104", "duration_s": 30.0, "starts_in_s": 65.0, "reason": "skateman_busy"}
    skates = {"skateman": "K1", "cut": "1", "track": "3", "at": NOW + 42, "count": 2, "exit_speed_mps": 1.0}
    advice = plain_advice(NOW, cuts=cuts) | {"yard": name, "train": "T1", "skates": [skates]}
    at_first = next(each.id for each in layout.routes["12"].retarders if each.position == 1)
    advice["retarders"] = {at_first: {"stage": 2, "cut": "2", "max_stage": 3, "exit_speed_mps": 4.0}}
    advice["humping"] = {"speed_mps": 1.5, "pause": pause}
    health = {
        "retarders": {each: {"bite": 1.0, "available": True, "stage": 0} for each in layout.retarders},
        "tracks": {each: {"occupied_from_m": 600.0, "closed": False} for each in layout.routes},
        "switches": dict.fromkeys(layout.switches, "left"),
        "occupied_circuits": list(layout.circuits)[:2],
        "suspect_sensors": list(layout.radars)[:1],
        "crew": {man.id: list(man.tracks) for man in layout.yard.skatemen},
        "weather": {"temperature_c": -5.0, "wind_mps": 3.0, "wind_from_deg": 90},
        "pusher_speed_mps": 1.5,
    }
    plan = {"t": NOW, "train": "T1", "cuts": [*map(_planned, cuts)], "pauses": [pause]}
    return {"yard": layout.yard.model_dump(mode="json"), "advice": advice, "plan": plan, "health": health}
