"""Each input stream under each kind of signal fault, in closed loop. The operator resumes blindly."""

import math
from typing import NamedTuple

from hump_advisor.safety.alerts import alert_table
from hump_advisor.safety.streams import STREAMS
from hump_advisor.studies.closed_loop import run_closed_loop
from hump_config.yard_file import load_yard
from hump_hwio.sim.hump import SimulatedHump
from hump_hwio.sim.scenario import Scenario
from hump_hwio.sim.score import DAMAGING_COUPLING_MPS

HARMS = ("climb", "misroute", "catch_up", "side_contact", "no_hump_rolled", "overrun")
MOST_OTHER_ALERTS = 3
ONSET_CUT = 3  # a fault in mid-train begins as this cut passes the crest
_OFFSETS = {
    "pusher": (-0.5, 0.5),
    "weather": (8.0,),
    "train": (-30.0, -15.0, -5.0, 5.0, 15.0, 30.0),
    "circuit": (0.6,),  # seconds
    "switch": (1.5,),  # seconds
    "retarder": (-1.0, 1.0),
    "track": (-35.0, 35.0),
    "radar": (-0.6, 0.6),
    "weigher": (-5.0, 5.0),
}
_EDGES = ("circuit", "switch")
_SHOWS_IN_S = 3.0
_STOOD_S = 45.0  # a pause and a blind resume fit in this
_TRAIN = {
    "title": "A short train",
    "traffic": {"wagons": 26, "mean_cut_wagons": 1.8, "max_cut_wagons": 4, "free_m": [30, 120]},
    "staff": {"resumes_blindly": True},
}


class Case(NamedTuple):
    stream: str
    mode: str
    amount: float
    scope: str  # "all" devices, or "one"
    when: str  # "before" the train, or in "mid" train

    def __str__(self):
        return "-".join((self.stream, self.mode + (f"{self.amount:+g}" if self.amount else ""), *self[3:]))


class Result(NamedTuple):
    harms: list  # to cuts released after the fault could be noticed
    excused: list  # to earlier ones
    naming: list  # warnings and alarms that name the signal
    others: list
    released: int
    cuts: int

    @property
    def named(self):
        return bool(self.naming)

    @property
    def quiet(self):
        return len(self.naming) + len(self.others) <= 1 + MOST_OTHER_ALERTS


def cases():
    """`silent` before the train is a signal that never arrives, and in mid-train one that dies."""
    for name, stream in STREAMS.items():
        kinds = [("silent", 0.0)]
        if name == "train":
            kinds += [("zero", 0.0), ("scaled", -1.0)]  # the head's position has lost its sign
        elif name != "tick":
            kinds += [("stuck", 0.0), ("zero", 0.0), ("bounces", 0.0)]
        if name != "tick":
            kinds += [("scaled", factor) for factor in (0.5, 1.5) if name not in _EDGES]
            kinds += [("offset", amount) for amount in _OFFSETS[name]]
        several = stream.on_route is not None and name != "weigher"
        for when in ("before",) if stream.cadence == "per_train" else ("before", "mid"):
            yield from (Case(name, *kind, "all", when) for kind in kinds)
            if several:
                yield from (Case(name, *kind, "one", when) for kind in kinds if kind[0] != "bounces")
                yield Case(name, "swapped", 0.0, "one", when)


def _spoiled_devices(case, hump, seed):
    """One on the route of the first cut that the fault can touch; for a swap, also its like elsewhere."""
    if case.scope == "all":
        return ()
    on_route = STREAMS[case.stream].on_route
    bodies = hump.run.consist.bodies
    own = list(on_route(bodies[ONSET_CUT if case.when == "mid" else 0].route))
    place = seed % len(own)
    if case.mode != "swapped":
        return (own[place],)
    routes = [*(body.route for body in bodies), *hump.layout.routes.values()]
    likes = (device for route in routes for device in list(on_route(route))[place : place + 1])
    return own[place], next((like for like in likes if like != own[place]), own[place - 1])


def _shows_at_m(case, devices, route):
    """Where a cut's tail is once it has put a spoiled device to the test; None if it meets none."""
    ends_m = {
        "circuit": {each.id: each.to_m for each in route.circuits},
        "radar": {each.id: each.to_m for each in route.radars},
        "retarder": {each.id: each.to_m for each in route.retarders},
        "switch": {each.switch.id: each.switch.fouling_m for each in route.turnouts},
        "track": {route.track.id: route.track.fill_from_m},
    }[case.stream]
    return min((end_m for name, end_m in ends_m.items() if not devices or name in devices), default=None)


def run(case, seed, yard="reference-32", on_step=None):
    yard = load_yard(yard)
    devices = _spoiled_devices(case, SimulatedHump(yard, Scenario(**_TRAIN), seed), seed)
    fault = {"kind": "signal", "stream": case.stream, "mode": case.mode, "amount": case.amount}
    fault |= {"devices": devices, "cut": str(ONSET_CUT) if case.when == "mid" else None}
    stream = STREAMS[case.stream]
    never_arrives = (case.mode, case.when, stream.cadence) == ("silent", "before", "on_change")
    shows_at_once = stream.on_route is None or case.stream == "weigher" or never_arrives
    noticed_t, moved_t, untested = math.inf, 0.0, {}

    def watch(hump, advisor, advice):
        nonlocal noticed_t, moved_t
        if on_step:
            on_step(hump, advisor, advice)
        if advice["seq"] % 10:
            return
        bodies, started_t = hump.run.consist.bodies, hump.truth.fault_started_t
        if started_t is not None and shows_at_once:
            noticed_t = started_t + _SHOWS_IN_S
        elif started_t is not None and noticed_t == math.inf:
            for body in bodies:
                at_m = _shows_at_m(case, devices, body.route)
                if at_m is not None and untested.setdefault(body.index, body.head_m < at_m - 30):
                    noticed_t = min(noticed_t, hump.now + _SHOWS_IN_S) if body.tail_m > at_m else noticed_t
        moved_t = hump.now if hump.truth.pusher_speed_mps else moved_t
        if hump.now > moved_t + _STOOD_S and all(cut.state != "rolling" for cut in hump.truth.cuts()):
            hump.done = True

    score = run_closed_loop(Scenario(**_TRAIN, faults=[fault]), seed, yard=yard, trains=1, on_step=watch)
    rolled = {cut.id: cut for cut in score.cuts if cut.released_t is not None}
    harms = [(f.cuts[-1], f.kind) for f in score.faults if f.kind in HARMS]
    harms += [(c.id, f"{c.coupling_speed_mps:.1f} m/s") for c in rolled.values() if _crashed(c)]
    late = {name for name, cut in rolled.items() if cut.released_t > noticed_t}
    warnings = score.trains[0].warnings
    naming = [alert for alert in warnings if case.stream in alert_table()[alert[0]].signals]
    return Result(
        [harm for harm in harms if harm[0] in late],
        [harm for harm in harms if harm[0] not in late],
        naming,
        [alert for alert in warnings if alert not in naming],
        len(rolled),
        len(score.cuts),
    )


def _crashed(cut):
    return cut.coupling_speed_mps > DAMAGING_COUPLING_MPS


def case_named(name):
    return next(case for case in cases() if str(case) == name)
