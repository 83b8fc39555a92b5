"""Time from starting `demo` to its first advice at a subscriber: with no compiled kernels, and with them."""

import argparse
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from hump_advisor.runtime.startup import FIRST_START
from tests.support.brokers import Listener, free_port, wait_until
from tests.support.services import TOPICS, Running


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def first_advice_s(folder, environment):
    """The time, and whether the demo said that it was compiling."""
    port, started = free_port(), time.time()
    with Running(
        folder, ["demo", "--no-browser", "--mqtt-port", port, "--http-port", 0], environment
    ) as demo:
        wait_until(lambda: listening(port), 100)
        client = Listener(port, TOPICS.advice)
        demo.wait_for(client, TOPICS.advice)
        client.close()
        demo.terminate()
        return client.messages[0].received_at - started, FIRST_START in demo.log()


def help_s():
    started = time.perf_counter()
    subprocess.run([sys.executable, "-m", "hump_advisor", "--help"], check=True, capture_output=True)
    return time.perf_counter() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="leave out the first start")
    quick = parser.parse_args().quick
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        environment = {} if quick else {"NUMBA_CACHE_DIR": str(folder / "kernels")}
        first_s, said_why = first_advice_s(folder, environment)
        later = [first_advice_s(folder, environment) for _ in range(1 if quick else 5)]
    print(f"{'':34}{'target':>8}{'measured':>10}")
    if not quick:
        print(f"{'first start to first advice, s':34}{30:8}{first_s:10.1f}   says why: {said_why}")
    later_s, compiled = statistics.median(s for s, _ in later), any(said for _, said in later)
    print(f"{'later start (median), s':34}{3:8}{later_s:10.2f}   compiles again: {compiled}")
    print(f"{'--help (median), s':34}{0.3:8}{statistics.median(help_s() for _ in range(9)):10.2f}")


if __name__ == "__main__":
    main()
