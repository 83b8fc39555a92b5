"""Getting the process ready to step without a hitch."""

import asyncio
import concurrent.futures
import contextlib
import gc
import os
import signal
import sys
import threading
from collections.abc import Callable, Coroutine
from typing import Any

FIRST_START = "Compiling the numerical kernels. This takes up to half a minute, once: later starts are quick."
_BACKGROUND = "background"


def warm_up(*jobs: Callable[[], object], say: Callable[[str], object]) -> None:
    """Run the jobs that load kernels, and say why it takes long if any must be compiled.

    Starting makes little garbage, so a command may switch the collector off before it. This switches it on.
    """
    from numba.core import event

    class Announcer(event.Listener):
        said = False

        def on_start(self, _: object) -> None:
            if not self.said:
                self.said = True
                gc.enable()  # the compiler makes a lot
                say(FIRST_START)

        def on_end(self, _: object) -> None: ...

    with event.install_listener("numba:compile", Announcer()):
        for job in jobs:
            job()
    # A full collection over numba's objects takes longer than a tick: leave them out of it for good.
    gc.freeze()
    gc.enable()


async def in_background(job: Callable[[], None]) -> None:
    """Like `asyncio.to_thread`, but the process can exit without waiting for the job."""
    outcome: concurrent.futures.Future[None] = concurrent.futures.Future()
    outcome.set_running_or_notify_cancel()

    def run() -> None:
        try:
            job()
            outcome.set_result(None)
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name=_BACKGROUND, daemon=True).start()
    await asyncio.wrap_future(outcome)


def run_until_signalled(main: Callable[[asyncio.Event], Coroutine[Any, Any, None]]) -> None:
    """Run `main` with an event that SIGTERM, SIGHUP and Ctrl-C set."""

    async def supervised() -> None:
        stop, loop = asyncio.Event(), asyncio.get_running_loop()
        for name in ("SIGTERM", "SIGINT", "SIGHUP"):
            number = getattr(signal, name, None)
            if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):  # as under nohup
                signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
        await main(stop)

    # The MQTT client needs a selector loop, which is not the default on Windows.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        try:
            runner.run(supervised())
        finally:
            for number in (signal.SIGTERM, signal.SIGINT):
                signal.signal(number, signal.SIG_DFL)
    if any(thread.name == _BACKGROUND for thread in threading.enumerate()):
        # Stopped while compiling. Tearing the interpreter down under the compiler can crash it.
        with contextlib.suppress(OSError):
            sys.stdout.flush()
        os._exit(0)
