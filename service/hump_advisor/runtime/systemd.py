"""Telling systemd that we are ready, and that we still step."""

import contextlib
import os
import socket
import time

_EVERY_S = 0.5


def notify(message: str) -> None:
    if not (address := os.environ.get("NOTIFY_SOCKET")):
        return
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
        channel.setblocking(False)
        channel.sendto(message.encode(), "\0" + address[1:] if address[0] == "@" else address)


class Watchdog:
    """Called after each step, so that only a service that steps is left alive."""

    def __init__(self) -> None:
        self._next_at = 0.0

    def __call__(self, *_: object) -> None:
        if time.monotonic() >= self._next_at:
            notify("WATCHDOG=1" if self._next_at else "READY=1")
            self._next_at = time.monotonic() + _EVERY_S
