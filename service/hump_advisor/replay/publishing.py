"""Playing a replay to MQTT, where nothing can take it for live advice."""

import asyncio
import signal
import socket
import time
from contextlib import AsyncExitStack, suppress

import aiomqtt
import structlog
from pydantic import ValidationError

from hump_advisor.replay.player import Control, Player
from hump_advisor.runtime.embedded_broker import embedded_broker
from hump_advisor.runtime.presence import AnotherInstanceError
from hump_advisor.runtime.publisher import Publisher
from hump_config.errors import InputError
from hump_config.settings.service import MqttSettings
from hump_config.yard import Yard
from hump_hwio.mqtt_client import check_credentials
from hump_hwio.topics import Topics

log = structlog.get_logger()

REPLAY_PREFIX = "hump-replay/v1"
CONNECT_WAIT_S = 10.0
TURN_S = 0.02
ADVICE_EVERY_S = 0.1
STATUS_EVERY_S = 0.5
MAX_CONTROL_BYTES = 1024


def publish_until_stopped(player: Player, yard: Yard, mqtt: MqttSettings, *, hold: bool) -> None:
    """With no host set, use the broker on that port of this machine, or start one if there is none."""

    async def run() -> None:
        if task := asyncio.current_task():
            with suppress(NotImplementedError):  # Windows
                asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
        async with AsyncExitStack() as stack:
            broker = mqtt
            if mqtt.host is None and not _listens(mqtt.address):
                broker = await stack.enter_async_context(embedded_broker(mqtt.address[1]))
            await publish_replay(player, yard, broker, hold=hold)

    check_credentials(mqtt)
    try:
        with (
            suppress(KeyboardInterrupt, asyncio.CancelledError),
            asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner,
        ):
            runner.run(run())
    except AnotherInstanceError:
        raise InputError(f"another replay of {yard.name!r} is being published on this broker") from None


def _listens(address: tuple[str, int]) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(address) == 0


async def publish_replay(player: Player, yard: Yard, mqtt: MqttSettings, *, hold: bool) -> None:
    topics = Topics(yard.name, REPLAY_PREFIX)
    publisher = Publisher(yard, mqtt, topics, parts=False)

    def on_control(message: aiomqtt.Message) -> None:
        if message.retain or not isinstance(message.payload, bytes):
            return
        try:
            player.control(Control.model_validate_json(message.payload[:MAX_CONTROL_BYTES]))
        except ValidationError as error:
            log.warning("replay_control_ignored", cause=error.errors()[0]["msg"])

    publisher.subscribe(topics.under("replay/control"), on_control)
    connection = asyncio.create_task(publisher.run())
    playing = asyncio.create_task(_play(player, publisher, topics, mqtt, hold))
    try:
        await asyncio.wait((connection, playing), return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in (playing, connection):
            task.cancel()
        for task in (playing, connection):
            with suppress(asyncio.CancelledError):
                await task


async def _play(player: Player, publisher: Publisher, topics: Topics, mqtt: MqttSettings, hold: bool) -> None:
    broker = "{}:{}".format(*mqtt.address)
    try:
        async with asyncio.timeout(CONNECT_WAIT_S):
            await publisher.connected.wait()
    except TimeoutError:
        raise InputError(f"cannot connect to the broker at {broker}") from None
    log.info("replay_publishing", topics=topics.all, broker=broker)
    last_turn = time.monotonic()
    advice_at = status_at = 0.0
    announced = None
    while True:
        now = time.monotonic()
        player.advance(now - last_turn)
        last_turn = now
        state = (player.speed, player.paused, player.seeking, player.ended, player.controls)
        changed, announced = state != announced, state
        if player.current and not player.seeking and (changed or now >= advice_at):
            advice_at = now + ADVICE_EVERY_S
            publisher.offer({**player.current.advice, "replay": True}, player.current.shown)
        if changed or now >= status_at:
            status_at = now + STATUS_EVERY_S
            publisher.retain(topics.under("replay"), player.status())
        if player.ended and not hold:
            await asyncio.sleep(STATUS_EVERY_S)  # for the last messages to leave
            return
        await asyncio.sleep(0 if player.behind else TURN_S)
