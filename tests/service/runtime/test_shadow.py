"""The sample train was humped by another controller, so it disobeys the advisor all the way."""

import json
import time

import pytest

from hump_advisor.recording.reader import Recording
from hump_advisor.recording.recorder import FileRecorder
from hump_advisor.replay.feed import WhatIf
from hump_advisor.replay.run import Window, run_replay
from hump_advisor.runtime.pipe import Pipe
from hump_advisor.runtime.session import Session
from hump_advisor.shadow import DISOBEDIENCE
from hump_config.errors import InputError
from hump_config.settings.advisor import AdvisorSettings
from tests.support.brokers import start_mosquitto
from tests.support.recordings import steps_of
from tests.support.services import TOPICS, Gateway, Running, check_traffic, session_lines, settings_for

TICKS = 2000


def piped(yard, settings, recorder=None):
    session = Session(yard, settings, recorder=recorder)
    session.begin()
    pipe, advices = Pipe(session, 1 << 20), []
    for line in session_lines():
        if len(advices) < TICKS and (answer := pipe.feed(line)):
            advices.append(json.loads(answer))
    session.close()
    return session, advices


def codes(advices):
    return {alert["code"] for advice in advices for alert in advice["alerts"]}


@pytest.fixture(scope="module")
def watched(reference, tmp_path_factory):
    path = tmp_path_factory.mktemp("shadow") / "watched.mcap"
    return path, *piped(reference.yard, AdvisorSettings().in_shadow(), FileRecorder(path))


def test_nothing_that_could_be_followed_leaves_a_pipe(watched):
    _, session, advices = watched
    for advice in advices:
        assert advice["shadow"] and advice["valid_until"] <= advice["t"]
        assert advice["humping"] == {"speed_mps": 0.0, "pause": None}
        assert not (advice["retarders"] or advice["skates"] or advice["uncoupling"] or advice["alerts"])
    cuts = [cut for message in (*advices, session.plan()) for cut in message["cuts"]]
    assert any(cut["state"] == "rolling" and cut["position_m"] > 100 for cut in cuts)
    assert not any(cut["braking"] or "release_in_s" in cut or "humping_speed_mps" in cut for cut in cuts)


def test_being_disobeyed_raises_nothing_and_the_hump_is_learned(watched, reference):
    path, session, _ = watched
    assert codes(piped(reference.yard, AdvisorSettings())[1]) & DISOBEDIENCE
    recorded = [json.loads(step.advice_json) for step in steps_of(path)]
    assert not codes(recorded) & DISOBEDIENCE
    assert not any(alert["latched"] for advice in recorded for alert in advice["alerts"])
    assert any(order["stage"] for advice in recorded for order in advice["retarders"].values())
    assert any(abs(each["bite"] - 1) > 0.005 for each in session.health()["retarders"].values())


def test_a_recording_made_in_shadow_replays_the_same(watched):
    tally = run_replay(Recording(watched[0]), WhatIf(), Window(to_t=30))
    assert tally.steps > 500 and tally.differing_steps == 0


@pytest.mark.parametrize(("signal", "cause"), [("pusher", "pusher's speed"), ("retarder", "stage of R1-1a")])
def test_a_yard_that_hides_what_others_do_cannot_be_watched(reference, signal, cause):
    sensors = reference.yard.sensors.model_copy(update={"absent": (signal,)})
    with pytest.raises(InputError, match=cause):
        Session(reference.yard.model_copy(update={"sensors": sensors}), AdvisorSettings().in_shadow())


def test_a_service_in_shadow_says_so_and_is_silent_on_the_topics_that_equipment_follows(tmp_path):
    with start_mosquitto(tmp_path) as broker:
        (tmp_path / "settings.toml").write_text(settings_for(broker))
        client, arguments = broker.listen(TOPICS.all), ["--settings", tmp_path / "settings.toml", "--shadow"]
        with (
            Gateway(broker.listen(TOPICS.status)) as gateway,
            Running(tmp_path, ["serve", *arguments]) as service,
        ):
            service.wait_for(client, TOPICS.advice, lambda advice: advice["mode"] == "idle")
            gateway.send_train()
            service.wait_for(client, TOPICS.plan, lambda plan: plan["cuts"])
            planned_t = time.time()
            service.wait_for(client, TOPICS.advice, lambda advice: advice["t"] > planned_t + 0.5)
        ours = [message for message in list(client.messages) if message.topic != TOPICS.field]
        assert check_traffic(ours, 3) == {"advice", "plan", "alerts", "yard", "health", "status"}
        assert all(message["shadow"] for message in client.on(TOPICS.status) + client.on(TOPICS.advice))
