"""Trains, corrections and refused lists, through the pipe."""

import json
import tracemalloc

import pytest

from hump_advisor.recording.reader import Recording
from hump_advisor.recording.recorder import FileRecorder
from hump_advisor.replay.feed import replay
from hump_advisor.runtime.commands import read_command
from hump_advisor.runtime.pipe import Pipe
from hump_advisor.runtime.session import Session
from hump_advisor.tracking.consist.turns import MAX_WAITING_TRAINS
from hump_config.settings.advisor import AdvisorSettings
from hump_config.trains import Wagon
from tests.support.recordings import DATA
from tests.support.services import session_lines


class Desk:
    def __init__(self, layout, state=None, recorder=None):
        self.session = Session(layout.yard, AdvisorSettings(), recorder=recorder)
        self.session.begin(state)
        self.pipe, self.t = Pipe(self.session, 1 << 16), 0.0

    def feed(self, lines):
        advice = [json.loads(answer) for line in lines if (answer := self.pipe.feed(line))][-1]
        self.t = advice["t"]
        return advice

    def send(self, *events):
        timed = [*events, {"type": "tick"}]
        t = self.t + 0.05
        return self.feed(e if isinstance(e, bytes) else json.dumps({"t": t, **e}).encode() for e in timed)

    def obey(self, action, **fields):
        return self.send(command(action, **fields))["command_results"][0]

    def waiting(self):
        return [cut for cut in self.session.advisor.tracker.cuts if cut.phase == "waiting"]


def command(action, **fields):
    return {"type": "command", "action": action, **fields}


def train(train_id, head_m, *masses_t, track="3"):
    wagons = [{"type": "gondola", "mass_t": mass_t} for mass_t in masses_t]
    cuts = [{"id": str(k), "track": track, "wagons": [wagon]} for k, wagon in enumerate(wagons, 1)]
    return {"type": "train", "id": train_id, "head_m": head_m, "cuts": cuts}


def removed(cut_id):
    return {"type": "cut", "id": cut_id, "state": "removed"}


def alerts(advice):
    return {(alert["code"], alert["subject"]) for alert in advice["alerts"]}


def is_refused(advice):
    return any(code == "list_refused" for code, _ in alerts(advice))


def case(name):
    return (DATA / "cases" / f"{name}.jsonl").read_bytes().splitlines()


@pytest.fixture
def desk(reference):
    return Desk(reference)


@pytest.fixture
def humping(desk):
    """In mid-train: a cut rolls, and a waiting one has been weighed."""
    for line in session_lines():
        if answer := desk.pipe.feed(line):
            advice = json.loads(answer)
            if sum(cut["state"] == "rolling" for cut in advice["cuts"]) > 1 and desk.waiting()[0].weighed:
                desk.t = advice["t"]
                return desk
    raise AssertionError("the sample has no such moment")


def test_the_next_train_waits(desk):
    advice = desk.feed(case("next-train"))
    assert (advice["train"], advice["waiting_trains"]) == ("A", ["B"])
    assert [(cut["track"], cut.get("no_hump", False)) for cut in advice["cuts"]] == [
        ("3", False),
        ("9", True),
    ]


def test_a_bad_correction_stops_the_hump_until_a_good_one(desk):
    advice = desk.feed(case("bad-correction"))
    assert ("list_refused", "A") in alerts(advice) and advice["humping"]["speed_mps"] == 0
    assert is_refused(desk.send(command("resume"), train("B", -400, 80)))
    assert not is_refused(desk.send(train("A", -30, 88, 80)))


def test_an_untyped_wagon_takes_its_type_from_its_number(desk):
    assert desk.feed(case("untyped-train"))["train"] == "1"
    assert desk.waiting()[0].listed.wagons[0].type == "gondola"
    numbers = ["20000006", "40000002", "70000005", "50000009", "600000000007", None]
    assert [Wagon(number=n, mass_t=50).type for n in numbers] == ["covered", "flat", "tank", *["unknown"] * 3]


def test_a_workbook_of_blank_cells_is_refused_unopened(desk, reference):
    advice = desk.feed(case("blank-workbook"))
    assert "50000 cells" in advice["command_results"][0]["error"] and not is_refused(advice)
    tracemalloc.start()
    read_command(json.loads(case("blank-workbook")[1]), reference)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 30e6


def test_a_train_without_a_head_is_not_pushed(desk):
    assert ("position_unknown", "A") in alerts(desk.send(train("A", None, 80)))


def test_a_train_replaces_only_one_that_has_not_begun_and_stands_in_its_place(desk):
    desk.send(train("A", -70, 80, 80))
    assert desk.obey("load_train", train=train("B", -90, 80, 80))["replaced"] == "A"
    assert desk.obey("load_train", train=train("C", -120, 80))["waits"]
    advice = desk.send(removed("1"), train("D", -70, 80))
    assert (advice["train"], advice["waiting_trains"]) == ("B", ["C", "D"])


@pytest.mark.parametrize(("hint_m", "is_used"), [(-400, True), (-20, False), (None, False)])
def test_the_turn_comes_once_the_pusher_stands_and_the_hint_counts_if_it_can_be_checked(
    desk, hint_m, is_used
):
    desk.send(train("A", -70, 80, 80), removed("1"), train("B", hint_m, 60))
    assert desk.send({"type": "pusher", "speed_mps": 0.1}, removed("2"))["train"] == "A"
    advice = desk.send({"type": "pusher", "speed_mps": 0})
    assert advice["train"] == "B" and "waiting_trains" not in advice
    assert (("position_unknown", "B") not in alerts(advice)) == is_used
    assert not is_used or desk.waiting()[0].position_m == pytest.approx(hint_m, abs=0.1)
    assert desk.send(train("B", -65, 60))["cuts"][0]["position_m"] == pytest.approx(-65, abs=0.1)


def test_the_queue_is_bounded_and_saved(desk, reference):
    desk.send(train("A", -70, 80), *(train(f"T{k}", -400, 80) for k in range(MAX_WAITING_TRAINS)))
    assert "wait already" in desk.obey("load_train", train=train("Z", -400, 80))["error"]
    desk.send(train("A", -70, 0), train("T3", -400, 0))
    advice = Desk(reference, json.loads(json.dumps(desk.session.advisor.export_state()))).send()
    assert advice["waiting_trains"] == [f"T{k}" for k in range(MAX_WAITING_TRAINS)]
    assert {("list_refused", "A"), ("next_list_refused", "T3")} <= alerts(advice)


def test_an_ended_train_makes_way_and_does_not_come_back(desk):
    desk.send(train("A", -70, 80, 70, 60), removed("1"), train("B", -400, 50))
    assert desk.obey("end_train", train="A")["dropped"] == ["2", "3"]
    advice = desk.send()
    assert advice["train"] == "B" and ("train_ended", "A") in alerts(advice)
    assert not desk.obey("end_train", train="A")["ok"]
    assert "has gone" in desk.obey("load_train", train=train("A", -70, 80, 70, 60))["error"]


BAD = train("A", -70, 0, 80)
REFUSED = {
    "invalid": BAD,
    "no time": {**BAD, "t": "noon"},
    "no id": {**BAD, "id": None},
    "unknown track": train("A", -70, 80, track="99"),
    "dated ahead": {**train("A", -70, 80), "t": 30},
    "cut short": json.dumps(BAD).encode()[:-9],
    "too long": json.dumps(train("A", -70, *[80] * 999)).encode() + b" " * 9_000,
    "command": command("load_train", train=BAD),
    "file": command("load_train", train={"id": "A", "file": {"name": "a.csv", "text": "track,mass_t\n3,0"}}),
    "in its place": {**BAD, "id": "B"},
}


@pytest.mark.parametrize("name", REFUSED)
def test_any_refused_list_stops_the_hump_and_replays_exactly(reference, tmp_path, name):
    desk = Desk(reference, recorder=FileRecorder(tmp_path / "run.mcap"))
    assert not is_refused(desk.send(train("A", -70, 88, 80)))
    advice = desk.send(REFUSED[name])
    assert is_refused(advice) and advice["humping"]["speed_mps"] == 0
    assert is_refused(desk.send(command("resume")))
    desk.session.close()
    steps = list(replay(Recording(tmp_path / "run.mcap")))
    assert [is_refused(step.advice) for step in steps] == [False, True, True]


def test_a_waiting_train_is_never_humped_on_an_older_list(desk):
    advice = desk.send(train("A", -70, 80), train("B", -400, 80, 70), train("B", -400, 0, 70))
    assert ("next_list_refused", "B") in alerts(advice) and not is_refused(advice)
    advice = desk.send(removed("1"))
    assert ("list_refused", "B") in alerts(advice) and not desk.waiting()
    advice = desk.send(train("B", None, 24))
    assert not is_refused(advice) and [cut.listed.wagons[0].mass_t for cut in desk.waiting()] == [24, 70]


def test_a_correction_in_mid_train_keeps_cuts_and_weighings(humping):
    before = humping.waiting()
    ids, wagons, train_id = [cut.id for cut in before], before[0].wagons, before[0].train_id
    cuts = [{**cut.listed.model_dump(), "id": str(k)} for k, cut in enumerate(before, 1)]
    cuts[0]["track"] = "32"
    changes = humping.obey("load_train", train={"id": train_id, "cuts": cuts})["changes"]
    assert len(changes["changed"]) == 1 and changes["listed_as"]["1"] == ids[0]
    assert [cut.id for cut in humping.waiting()] == ids
    assert ("list_corrected", train_id) in alerts(humping.send())
    assert humping.waiting()[0].wagons == wagons and humping.waiting()[0].route.track.id == "32"


def test_a_rolling_cut_or_one_of_another_train_is_not_removed(humping):
    rolling, last = humping.session.advisor.tracker.cuts[0], humping.waiting()[-1]
    assert "is rolling" in humping.obey("remove_cut", cut=rolling.id)["error"]
    assert "not of 'old'" in humping.obey("remove_cut", cut=last.id, train="old")["error"]
    assert humping.obey("remove_cut", cut=last.id, train=last.train_id)["ok"]
    assert rolling.phase == "rolling" and last not in humping.waiting()
