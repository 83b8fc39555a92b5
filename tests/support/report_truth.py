"""A report set beside what the simulated hump knows to have happened."""

from hump_advisor.recording.reader import Recording
from hump_advisor.report.train import findings, read_trains
from hump_advisor.report.words import Words
from hump_advisor.studies.closed_loop import run_closed_loop
from hump_hwio.sim.scenario import load_scenario

PLACE_WITHIN_M = 15.0  # three steps of the track-fill reading
SPEED_WITHIN_MPS = 0.5
ENDINGS = {"coupled": "coupled", "short": "stopped short", "stalled": "stalled", "removed": "removed"}
# Words that the first cause of a finding must have.
CAUSES = {
    "gale": "wind",
    "greasy-wheels": "greasy",
    "cut-parts": "The rest rolled",
    "cuts-stay-coupled": "did not uncouple",
    "hand-brake": "resistance",
    "stall-in-switches": "resistance",
    "switch-astray": "listed for track",
}


def recorded(name, path):
    """One train, of ten wagons where the scenario draws them. Gives the score."""
    scenario = load_scenario(name)
    scenario = scenario if scenario.train else scenario.with_changes({"traffic": {"wagons": 10}})
    return run_closed_loop(scenario, 1, trains=1, record=path)


def untruths(name, path, score):
    train = read_trains(Recording(path), Words())[-1]
    reported = {cut.id: cut for cut in train.cuts}
    for true in (cut for cut in score.cuts if cut.outcome in ENDINGS):
        if not (cut := reported.get(true.id)):
            yield f"cut {true.id} is missing"
            continue
        # A touch and a stop just short of the wagons cannot be told apart.
        gentle = true.outcome in ("coupled", "short") and true.coupling_speed_mps < SPEED_WITHIN_MPS
        if cut.ending not in ({"coupled", "stopped short"} if gentle else {ENDINGS[true.outcome]}):
            yield f"cut {true.id} {true.outcome}, not {cut.ending}"
        if not cut.motion:
            continue
        wagons = sum(len(each.wagons) for each in train.cuts if each is cut or each.carrier is cut)
        if (wagons, cut.track) != (true.wagons, true.reached_track or cut.track):
            yield f"cut {true.id} took {true.wagons} to {true.reached_track}, not {wagons} to {cut.track}"
        place_m = cut.story.last["position_m"] if cut.stalled_m is None else cut.stalled_m
        if true.rest_m is not None and abs(place_m - true.rest_m) > PLACE_WITHIN_M:
            yield f"cut {true.id} ended at {true.rest_m:.0f} m, not {place_m:.0f}"
        if cut.coupling_mps and abs(cut.coupling_mps.value - true.coupling_speed_mps) > SPEED_WITHIN_MPS:
            yield f"cut {true.id} met at {true.coupling_speed_mps:.2f} m/s, not {cut.coupling_mps.value:.2f}"
    first_causes = [why[0] for _, _, why in findings(train) if why]
    if name in CAUSES and not any(CAUSES[name] in cause for cause in first_causes):
        yield f"no finding begins with {CAUSES[name]!r}: {first_causes}"
