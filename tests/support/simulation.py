"""Small trains on the simulated hump, under crude advice that a test can reason about."""

from functools import cache

from hump_config.yard_file import load_yard
from hump_hwio.sim.conventional import ConventionalController
from hump_hwio.sim.hump import SimulatedHump
from hump_hwio.sim.scenario import NO_HIDDEN_EFFECTS, load_scenario

yard = cache(load_yard)


def hump_with(*cuts, on="reference-32", seed=0, trains=1, exact=True, **changes):
    """A cut is (track, wagons) or a table of a scenario's train. `exact` turns off all that is hidden."""
    train = [cut if isinstance(cut, dict) else {"track": cut[0], "wagons": cut[1]} for cut in cuts]
    scenario = load_scenario("fair").with_changes(
        {
            "train": train,
            "traffic": {"head_m": -20, "free_m": 20},
            "weather": {"temperature_c": 15, "wind_mps": 0},
            "hidden": NO_HIDDEN_EFFECTS.model_dump() if exact else {},
        }
    )
    return SimulatedHump(yard(on), scenario.with_changes(changes), seed, trains)


def steady(hump, speed_mps=1.7, stages=None, pause=None, **more):
    """The same advice at every tick."""
    advice = {
        "humping": {"speed_mps": speed_mps, "pause": pause},
        "retarders": {retarder: {"stage": stage} for retarder, stage in (stages or {}).items()},
        **more,
    }
    return lambda: {"valid_until": hump.now + 0.5, **advice}


def conventional(hump, speed_mps=1.7):
    return ConventionalController(hump, speed_mps).advise


def drive(hump, advise, until=lambda: False, limit_s=1500):
    """The events up to `until`, or to the end of the run."""
    events = []
    while not (hump.done or until()):
        assert hump.now < limit_s, "the run does not end"
        events += hump.step(advise())
    return events


def passed(hump, cut, at_m):
    return lambda: hump.truth.cut(cut).position_m >= at_m


def of_type(events, kind, id_=None):
    return [event for event in events if event.type == kind and id_ in (None, getattr(event, "id", None))]


def fault_kinds(hump):
    return {fault.kind for fault in hump.score.faults}
