"""Make sure that a task which is told to stop does stop."""

import asyncio
import contextlib
from collections.abc import Iterator


@contextlib.contextmanager
def keeping_cancellation() -> Iterator[None]:
    """For library calls that use `asyncio.wait_for`.

    In Python 3.11 it drops a cancellation that comes together with the answer, and the task runs on for ever.
    """
    task = asyncio.current_task()
    assert task is not None
    requests_before = task.cancelling()
    try:
        yield
    finally:
        if task.cancelling() > requests_before:
            raise asyncio.CancelledError
