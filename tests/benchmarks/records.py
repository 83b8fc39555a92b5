"""Questions to a folder of 1,000 recordings, seeking in an hour's file, and reports against the truth."""

import argparse
import json
import os
import random
import re
import shutil
import subprocess
import sys
import tempfile
import time
from importlib.resources import files
from pathlib import Path

from hump_advisor.recording.channels import ADVICE, START, STEP, Message
from hump_advisor.recording.mcap_file import McapFile
from hump_advisor.recording.reader import Recording
from hump_advisor.replay.outline import read_outline
from hump_advisor.replay.player import Control, Player
from hump_advisor.replay.reels import RecordedReel
from tests.benchmarks.replay import WITH_PEAK_MEMORY
from tests.support.recordings import KEPT, KEPT_START_T
from tests.support.report_truth import recorded, untruths

SEED = 1000
MOST_SEARCH_S, MOST_SHIFT_S, MOST_SEEK_S, MOST_GROWTH = 1.0, 10.0, 0.5, 1.1
BUSY_STEPS = slice(400, 700)  # of the kept recording: three cuts roll


def write_steps(path, steps, every):
    """The kept recording's busy steps, over and over at 20 Hz; with `every` above 1, only some of them."""
    (start,), busy, events = [data for topic, data in MESSAGES if topic == START], [], []
    for topic, data in MESSAGES:
        if topic not in (START, STEP):
            events.append((topic, data))
        if topic == ADVICE:
            busy, events = [*busy, events], []
    lists = [pair for step in busy for pair in step if pair[0] == "/events/train"]
    busy = busy[BUSY_STEPS]
    with path.open("wb") as stream:
        file = McapFile(stream)
        file.add(Message(START, 0, 0, start))
        for number in range(0, steps, every):
            now = KEPT_START_T + number / 20
            *events, advice = busy[number % len(busy)]
            for topic, data in (*(() if number else lists), *events, (STEP, b'{"now":%a}' % now), advice):
                file.add(Message(topic, now, now, data))
        file.finish()


MESSAGES = list(Recording(KEPT)._messages())


def timed(*arguments):
    """The answer, wall and processor seconds with the command's start, and its peak memory in MB."""
    began = os.times()
    call = [sys.executable, "-c", WITH_PEAK_MEMORY, "records", *arguments, "--json"]
    done = subprocess.run(call, capture_output=True, text=True, check=True)
    _, _, user_s, system_s, wall_s = (now - then for now, then in zip(os.times(), began, strict=True))
    peak_mb = int(re.search(r"VmHWM:\s*(\d+)", done.stderr)[1]) / 1000
    return json.loads(done.stdout), f"{wall_s:.2f} s, {user_s + system_s:.2f} s of processor", peak_mb


def questions(folder, counts):
    write_steps(sample := folder / "0.mcap", 300, 30)
    peaks_mb = []
    for count in counts:
        for number in range(1, count):
            if not (copy := folder / f"{number}.mcap").exists():
                shutil.copy(sample, copy)
        _, indexing, index_mb = timed("trends", folder)
        hits, search, search_mb = timed("find", folder, "--wagon", "57507386")
        shift, summing, shift_mb = timed("shift", folder, "--from", "2020-01-01")
        assert hits["found"] and shift["trains"] == count
        peaks_mb.append((index_mb, search_mb, shift_mb))
        print(f"{count} recordings: indexed in {indexing}; {index_mb:.0f} MB")
        print(f"  search: {search} (target: {MOST_SEARCH_S} s); {search_mb:.0f} MB")
        print(f"  shift report: {summing} (target: {MOST_SHIFT_S} s); {shift_mb:.0f} MB")
    growth = max(large / small for small, large in zip(*peaks_mb, strict=True))
    print(f"Memory growth: {growth:.2f} (target: {MOST_GROWTH} at most)")


def seeking(path, length_s):
    write_steps(path, 20 * length_s, 1)
    began = time.perf_counter()
    outline = read_outline(source := Recording(path))
    player = Player(RecordedReel(source), outline, 1.0, outline.end_t)
    print(f"A file of {length_s} s opens in {time.perf_counter() - began:.1f} s")
    chance, took_s = random.Random(SEED), []
    for _ in range(50):
        t, began = chance.uniform(outline.start_t, outline.end_t), time.perf_counter()
        player.control(Control(seek=t, paused=True))
        while player.behind:
            player.advance(0.0)
        assert player.current.advice and player.current.shown.health() and abs(player.position_t - t) < 0.1
        took_s.append(time.perf_counter() - began)
    print(f"  seek, worst of {len(took_s)}: {max(took_s):.3f} s (target: {MOST_SEEK_S} s)")


def truthfulness(path):
    names = sorted(
        each.name.removesuffix(".toml") for each in files("hump_hwio.sim").joinpath("scenarios").iterdir()
    )
    wrong = {name: list(untruths(name, path, recorded(name, path))) for name in names}
    print(f"Reports that agree with the simulated hump: {sum(not w for w in wrong.values())} of {len(names)}")
    for name in filter(wrong.get, names):
        print(f"  {name}: {'; '.join(wrong[name])}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="4 recordings, and a file of 20 s")
    parser.add_argument("--truth", action="store_true", help="instead, report on every bundled scenario")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if options.truth:
            truthfulness(Path(folder, "train.mcap"))
            return
        questions(Path(folder), (2, 4) if options.quick else (100, 1000))
        seeking(Path(folder, "hour.mcap"), 20 if options.quick else 3600)


if __name__ == "__main__":
    main()
