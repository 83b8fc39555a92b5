import pytest

from hump_advisor.studies.closed_loop import run_closed_loop, run_trains
from hump_config.errors import InputError
from hump_hwio.sim.scenario import load_scenario
from tests.support.forecast_honesty import COUPLING_AT_RELEASE, INTERVALS, ForecastHonesty
from tests.support.simulation import conventional, drive, hump_with

SHORT = load_scenario("fair").with_changes({"traffic": {"wagons": 3, "head_m": -45, "free_m": 30}})


def test_the_advisor_sorts_a_train_and_does_so_alike_every_time():
    seen = []
    score = run_closed_loop(
        SHORT, 1, trains=1, on_step=lambda hump, _, advice: seen.append(advice["t"] == hump.now)
    )
    assert seen and all(seen)
    assert not score.faults
    assert all(cut.outcome in ("coupled", "short") and cut.reached_track == cut.track for cut in score.cuts)
    assert run_closed_loop(SHORT, 1, trains=1) == score


def test_the_score_does_not_depend_on_the_number_of_cores():
    done = []
    one = run_trains(SHORT, 2, trains=3, controller="conventional", workers=1)
    two = run_trains(SHORT, 2, trains=3, controller="conventional", workers=2, progress=done.append)
    assert one == two
    assert [train.id for train in one.trains] == ["2-1", "2-2", "2-3"]
    assert done == [1, 2, 3]


def test_a_recording_that_cannot_be_written_is_refused(tmp_path):
    with pytest.raises(InputError, match="cannot write the recording"):
        run_closed_loop(SHORT, record=tmp_path / "missing" / "run.mcap")


@pytest.mark.parametrize(
    ("low", "high", "beyond"), [(0.01, 0.02, "p95"), (500, 600, "p05"), (0.01, 600, None)]
)
def test_the_honesty_count_sees_a_forecast_that_is_off(low, high, beyond):
    hump, honesty = hump_with(("1", "tank:80"), ("32", "tank:80")), ForecastHonesty()
    band = {"p05": low, "p95": high}
    switch = hump.layout.routes["1"].turnouts[0].switch.id
    separation = [{"leader": "1", "element": switch, "kind": "switch", "interval_s": band}]
    cut = {"id": "2", "state": "rolling", "braking": [], "coupling_speed_mps": band, "separation": separation}
    honesty(hump, None, {"cuts": [cut], "skates": []})
    drive(hump, conventional(hump))
    honesty.finish()
    for name in (INTERVALS, COUPLING_AT_RELEASE):
        for side in ("p05", "p95"):
            assert (honesty.counts[name][side], honesty.counts[name][f"beyond {side}"]) == (1, side == beyond)
