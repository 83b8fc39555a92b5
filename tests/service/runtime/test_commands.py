import base64

import pytest

from hump_advisor.runtime.commands import REMEMBERED_FOR_S, CommandDesk, read_command

LIST = "відчеп;колія;тип;маса\n1;12;ПВ;88,5\n2;3;КР;24\n"
CLOSE = {"id": "a", "action": "close_track", "track": "5"}


def load(**train):
    return {"id": "x", "action": "load_train", "train": {"id": "2104", "head_m": -90, **train}}


@pytest.mark.parametrize(
    "content", [{"text": LIST}, {"base64": base64.encodebytes(LIST.encode("cp1251")).decode()}]
)
def test_a_list_may_come_as_a_file(reference, content):
    train = read_command(load(file={"name": "2104.csv", **content}), reference).command.train
    assert (train.id, train.head_m) == ("2104", -90)
    assert [(cut.track, cut.wagons[0].mass_t) for cut in train.cuts] == [("12", 88.5), ("3", 24)]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({"id": "x", "action": "close_track"}, "needs 'track'"),
        ({"id": "x", "action": "fly"}, "close_track"),
        (load(file={"name": "a.csv", "base64": "не base64"}), "a.csv: not valid base64"),
        (load(file={"name": "a.csv"}), "either base64 or text"),
        (load(file="a.csv"), "train.file"),
        (load(file={"name": "a.csv", "text": LIST.replace(";12;", ";99;")}), "unknown track '99'"),
        (load(cuts=[{"id": "1", "track": "99", "wagons": [{"type": "flat", "mass_t": 30}]}]), "'99'"),
    ],
)
def test_a_bad_command_is_refused_with_its_id_and_the_cause(reference, data, cause):
    request = read_command(data, reference)
    assert (request.id, request.command) == ("x", None)
    assert cause in request.error


def test_a_repeat_is_answered_again_and_applied_once(reference):
    desk, request = CommandDesk(), read_command(CLOSE, reference)
    assert [desk.admit(request, 0), desk.admit(request, 0)] == [True, False]
    done = {"id": "a", "ok": True}
    assert desk.settle([done], 0) == [done, {**done, "repeated": True}]
    assert not desk.admit(request, 10)
    assert desk.settle([], 10) == [{**done, "repeated": True}]


def test_an_id_used_for_something_else_or_long_ago_is_a_new_command(reference):
    desk = CommandDesk()
    desk.admit(read_command(CLOSE, reference), 0)
    desk.settle([{"id": "a", "ok": True}], 0)
    assert desk.admit(read_command({**CLOSE, "track": "6"}, reference), 1)
    assert desk.admit(read_command(CLOSE, reference), REMEMBERED_FOR_S + 1)


def test_a_command_that_the_advisor_never_answered_may_be_sent_again(reference):
    desk, request = CommandDesk(), read_command(CLOSE, reference)
    desk.admit(request, 0)
    assert desk.settle([], 0) == [{"id": "a", "ok": False, "error": "the advisor failed"}]
    assert desk.admit(request, 1)
