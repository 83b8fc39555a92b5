import numpy as np
import pytest

from hump_advisor.physics.retarder import force_shares, stage_share
from hump_advisor.tracking.sensors.valves import Valves
from hump_advisor.tracking.tracker import Tracker
from hump_config.settings.advisor import AdvisorSettings
from hump_config.trains import Cut, Wagon
from hump_hwio.events import RetarderEvent
from tests.support.tracking import follow, session


def test_a_long_list_makes_no_tables_and_a_repeat_of_it_changes_no_cut(reference):
    wagons = (Wagon(type="gondola", mass_t=80),)
    cuts = [Cut(id=str(k), track="1", wagons=wagons) for k in range(1000)]
    tracker = Tracker(reference, AdvisorSettings())
    tracker.correct_train("T", cuts, -100.0)
    makeups = tracker.state().waiting.makeups
    tracker.correct_train("T", cuts, None)

    assert tracker.state().waiting.makeups is makeups
    assert len(makeups) == 1000 and not any("tables" in vars(makeup) for makeup in makeups[1:])


def test_a_coasting_cut_is_renewed_seldom_but_stays_near_its_place(reference):
    shown, lags_m = [], []

    def note(t, tracker):
        first = next((cut for cut in tracker.state().near_cuts if cut.id == "1"), None)
        if first and first.position_m > first.route.track.fill_from_m + first.body.length_m + 60:
            shown.append((t, first))
            lags_m.append(tracker.cuts[0].position_m - first.position_m)

    follow(reference, session(), on_tick=note)
    renewals = len({id(cut) for _, cut in shown})

    assert 2 < renewals / (shown[-1][0] - shown[0][0]) < 3
    assert max(lags_m) < 1.0  # 0.4 s at up to 2.5 m/s


def test_valves_and_recordings_ramp_alike_when_a_command_overtakes_another(reference):
    valves, name = Valves(reference), "R1-1a"
    kind, times, live = valves.retarders[name].type, np.arange(0.0, 5.0, 0.05), []
    commands = {20: kind.top_stage, 24: 1, 70: 0}
    for step, t in enumerate(times):
        if step in commands:
            valves.apply(RetarderEvent(t=t, id=name, stage=commands[step]))
        valves.advance(t)
        live.append(valves.statuses[name].force_share)
    history = [(-10.0, 0), *((times[step], stage) for step, stage in commands.items())]

    assert force_shares(kind, history, times, 1.0) == pytest.approx(live)
    assert (live[20], live[69], live[-1]) == (0.0, stage_share(kind, 1), 0.0)
