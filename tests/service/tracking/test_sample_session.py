"""A whole train from a separate simulator, which was braked by another controller."""

import gzip
import json
import subprocess
import sys

import numpy as np

from tests.support.tracking import (
    DATA,
    DESCENT_END_M,
    follow,
    newly_surveyed,
    session,
    session_resistances,
    session_truth,
    shown,
)


def test_pipe_follows_all_22_cuts_down_the_hump():
    piped = subprocess.run(
        [sys.executable, "-m", "hump_advisor", "pipe", "--yard", "reference-32"],
        input=gzip.decompress((DATA / "session.jsonl.gz").read_bytes()),
        capture_output=True,
        check=True,
    )
    shown, rolled = {}, set()
    for advice in map(json.loads, piped.stdout.splitlines()):
        shown[advice["t"]] = {cut["id"]: (cut["position_m"], cut["speed_mps"]) for cut in advice["cuts"]}
        rolled |= {cut["id"] for cut in advice["cuts"] if cut["state"] == "rolling"}
    errors = np.array(
        [
            np.subtract(shown[t].get(cut, (np.inf, np.inf)), true)
            for t, cuts in session_truth().items()
            for cut, true in cuts.items()
            if true[0] < DESCENT_END_M
        ]
    )

    assert rolled == {str(number) for number in range(1, 23)}
    assert len(errors) > 1000
    assert np.mean((abs(errors) <= (2.0, 0.25)).all(axis=1)) >= 0.99


def test_each_resistance_is_known_at_the_last_retarder_and_nothing_is_found_wrong(reference):
    known = {}

    def note(t, tracker):
        for cut in tracker.cuts:
            if cut.id not in known and cut.position_m > cut.route.retarders[-1].from_m:
                known[cut.id] = shown(tracker, cut).rolling.track_resistance

    followed = follow(newly_surveyed(reference), session(), on_tick=note)
    errors, sds = np.array(
        [(known[cut].mean - true, known[cut].sd) for cut, true in session_resistances().items()]
    ).T

    assert np.sqrt(np.mean(errors**2)) < 0.15
    assert sds.mean() < 0.18
    assert max(abs(errors) / sds) < 3
    assert not followed.found
