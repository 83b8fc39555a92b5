"""One cut's true state and plan at a place of the hump, for tests of the parts that read them."""

from dataclasses import replace

from hump_advisor.studies.closed_loop import run_closed_loop
from hump_hwio.sim.scenario import Scenario


def planned_at(head_m, wagons="gondola:88", follower="automatic"):
    """The advisor's `YardState` and `TrainPlan` as a lone cut for track 3 passes a place."""
    found = []

    def watch(hump, advisor, advice):
        if advisor._state.near_cuts[0].position_m >= head_m:
            found[:] = advisor._state, advisor._plan
            hump.done = True

    train = {"train": [{"track": "3", "wagons": wagons}], "traffic": {"head_m": -20, "free_m": 60}}
    run_closed_loop(Scenario(title="One cut", follower=follower, **train), on_step=watch)
    return tuple(found)


def with_cut(state, after_s=0.0, **changes):
    """The first cut changed, and with a renewed estimate of how it rolls."""
    cut = state.near_cuts[0]
    return state._replace(
        t=state.t + after_s, near_cuts=(cut._replace(rolling=cut.rolling._replace(), **changes),)
    )


def with_forecast(plan, **changes):
    cut = plan.cuts[0]
    return replace(plan, cuts=(cut._replace(forecast=cut.forecast._replace(**changes)),))
