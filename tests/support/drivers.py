"""Running a driver as the service does, and watching what it gives."""

import asyncio
import contextlib
import time
from pathlib import Path

from hump_config.layout import Layout
from hump_config.yard_file import load_yard
from hump_hwio.driver_factory import open_drivers
from hump_hwio.drivers.base import DriverContext
from tests.support.brokers import free_port

DATA = Path(__file__).parents[1] / "data"
SMALL_YARD = DATA / "yard-format-1.toml"
SMALL = Layout(load_yard(SMALL_YARD))


def sample_map(folder):
    """The kept register map, on free ports."""
    text = (DATA / "register-map-format-1.toml").read_text("utf-8")
    ports = {str(free_port()) for _ in range(5)}
    path = folder / "map.toml"
    path.write_text(
        text.replace("port = 5021", f"port={ports.pop()}").replace("port = 5022", f"port={ports.pop()}")
    )
    return path


def fields(event):
    return event.model_dump(exclude={"t"})


async def until(condition, timeout=60):
    async with asyncio.timeout(timeout):
        while not condition():
            await asyncio.sleep(0.01)


class Watched:
    def __init__(self, drivers, **context):
        self.events, self.rejected = [], []
        self.mixer = open_drivers(
            drivers, DriverContext(SMALL, time.monotonic, self.rejected.append, **context)
        )

    def of(self, kind):
        return [event for event in self.events if event.type == kind]

    async def sees(self, *events):
        await until(lambda: all(fields(event) in map(fields, self.of(event.type)) for event in events))

    async def read(self):
        async for batch in self.mixer.batches():
            self.events += batch


@contextlib.asynccontextmanager
async def running(job):
    task = asyncio.create_task(job)
    try:
        yield task
    finally:
        task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await task
