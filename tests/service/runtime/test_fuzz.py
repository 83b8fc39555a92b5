"""Whatever the field says, the advisor answers every tick, and within the guard's bounds."""

import json
import math

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from hump_advisor.runtime.pipe import Pipe
from hump_advisor.runtime.session import Session
from hump_config.layout import Layout
from hump_config.settings.advisor import AdvisorSettings
from hump_config.yard_file import load_yard
from hump_hwio.events import Action
from tests.support.services import opening_events

LAYOUT = Layout(load_yard("reference-32"))
TRACKS = ["1", "2", "17", "32"]
ROUTE = LAYOUT.routes["1"]
EXCEPTIONS = {"step_failed", "planner_failed"}


def one_of(known):
    return st.sampled_from([*known, "unknown"])


def event(kind, **fields):
    return st.fixed_dictionaries({"type": st.just(kind), **fields})


def number(low, high):
    return st.floats(low, high) | st.sampled_from([low, high, 0])


wagons = st.fixed_dictionaries(
    {"type": st.sampled_from(list(LAYOUT.catalogue)), "mass_t": st.sampled_from([5, 22, 24, 60, 92, 1000])},
    optional={"axles": st.sampled_from([2, 8, 32]), "length_m": number(5, 70), "base_m": number(2, 60)},
)
cut = st.fixed_dictionaries(
    {"track": st.sampled_from(TRACKS), "wagons": st.lists(wagons, min_size=1, max_size=3)},
    optional={"no_hump": st.booleans()},
)
train = {
    "id": st.sampled_from(["A", "B"]),
    "head_m": number(-30, 30) | number(-20_000, 2_000),
    "cuts": st.lists(cut, max_size=4).map(lambda cuts: [{"id": str(n), **c} for n, c in enumerate(cuts, 1)]),
}
crew = st.lists(st.fixed_dictionaries({"id": st.just("K"), "tracks": st.lists(one_of(TRACKS))}), max_size=2)
retarders, cut_ids = one_of(r.id for r in ROUTE.retarders), one_of("123")
well_formed = st.one_of(
    event("circuit", id=one_of(c.id for c in ROUTE.circuits), occupied=st.booleans()),
    event("radar", id=one_of(r.id for r in ROUTE.radars), speed_mps=number(-30, 30)),
    event("pusher", speed_mps=number(-30, 30)),
    event("retarder", id=retarders, stage=st.integers(0, 16), available=st.booleans()),
    event(
        "switch", id=one_of(t.switch.id for t in ROUTE.turnouts), position=one_of(["left", "right", "moving"])
    ),
    event("weigher", id=one_of(LAYOUT.weighers), axle_load_t=number(1e-9, 60)),
    event("track", id=one_of(TRACKS), occupied_from_m=st.none() | number(0, 20_000), closed=st.booleans()),
    event("weather", temperature_c=number(-80, 70), wind_mps=number(0, 80), wind_from_deg=number(-720, 720)),
    event("cut", id=cut_ids, state=st.just("removed")),
    event("crew", skatemen=crew),
    event("train", **train),
    event(
        "command",
        action=st.sampled_from(Action.__args__),
        track=one_of(TRACKS),
        retarder=retarders,
        power=number(0, 1.5),
        cut=cut_ids,
        skatemen=crew,
        code=st.just("bad_events"),
        train=st.fixed_dictionaries(train),
    ),
)
junk = st.none() | st.floats() | st.text(max_size=3) | st.integers() | st.just([{}])


@st.composite
def damaged(draw):
    data = draw(well_formed)
    return {**data, draw(st.sampled_from(["t", *data])): draw(junk)}


# Some events, how late they are, and then ticks: how many, and how far apart.
moves = st.tuples(
    st.lists(well_formed | well_formed | damaged() | st.binary(max_size=8), max_size=5),
    st.sampled_from([0, 0, 0, 0.3, 5, -1]),
    st.sampled_from([1, 3, 12]),
    st.sampled_from([0.05, 0.05, 0.3, 0.3, 0, 4, -0.05, 1e4]),
)


def numbers_in(value):
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from numbers_in(item)
    elif isinstance(value, float):
        yield value


def check(advice):
    assert all(map(math.isfinite, numbers_in(advice)))
    assert not EXCEPTIONS & {alert["code"] for alert in advice["alerts"]}
    speed_mps = advice["humping"]["speed_mps"]
    assert 0 <= speed_mps <= LAYOUT.yard.humping.max_speed_mps
    assert speed_mps == 0 or advice["mode"] != "stopped"
    assert advice["valid_until"] - advice["t"] == pytest.approx(0.5, abs=1e-3)
    for name, part in advice["retarders"].items():
        assert 0 <= part["stage"] <= part["max_stage"] <= LAYOUT.retarders[name].type.top_stage
    for braking in (position for each in advice["cuts"] for position in each["braking"]):
        assert 0 <= braking["stage"] <= braking["max_stage"]


def rolling_start():
    """Three cuts at the crest, and pushing, so that the events that follow find cuts on the move."""
    listed = [("1", 24), ("2", 90), ("1", 60)]
    cuts = [
        {"id": str(n), "track": track, "wagons": [{"type": "gondola", "mass_t": mass_t}]}
        for n, (track, mass_t) in enumerate(listed, 1)
    ]
    states = [event for event in opening_events() if event["type"] != "train"]
    return [
        *states,
        {"type": "train", "id": "A", "head_m": 4, "cuts": cuts},
        {"type": "pusher", "speed_mps": 2},
    ]


@settings(max_examples=30, phases=[Phase.generate])  # shrinking a stream would take many minutes
@given(st.lists(moves, min_size=8, max_size=20))
def test_no_stream_of_events_crashes_the_advisor_or_passes_the_guard(stream):
    session = Session(LAYOUT.yard, AdvisorSettings())
    session.begin()
    pipe, t = Pipe(session, 1 << 20), 0.0
    for events, late_s, count, gap_s in [(rolling_start(), 0, 10, 0.3), *stream]:
        for each in events:
            pipe.feed(each if isinstance(each, bytes) else json.dumps({"t": t - late_s, **each}).encode())
        for _ in range(count):
            t += gap_s
            assert pipe.feed(json.dumps({"type": "tick", "t": t}).encode()).count(b"\n") == 1
            check(session.advice)
        json.dumps([session.plan(), session.health(), session.advisor.export_state()], allow_nan=False)
