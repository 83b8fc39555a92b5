"""Connections to the broker. All that reaches inside aiomqtt or paho is in this file."""

import asyncio
import contextlib
import logging
import secrets
import socket
import ssl
import struct
from collections import deque
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Any

import aiomqtt
import structlog
from aiomqtt import Message, MqttError, Will

from hump_config.errors import InputError
from hump_config.settings.service import MqttSettings
from hump_hwio.cancellation import keeping_cancellation

KEEP_ALIVE_S = 2
ANSWER_TIMEOUT_S = 3.0
_MAX_QUEUED_MESSAGES = 10_000
_RETRY_DELAYS_S = (0.1, 0.2, 0.5, 1.0)

OnMessage = Callable[[Message], None]
log = structlog.get_logger()
# `keep_connected` reports an outage once; the libraries would report every attempt.
_LIBRARY_LOG = logging.Logger("mqtt", logging.CRITICAL)


def _password(settings: MqttSettings) -> str | None:
    if settings.password_file is None:
        return settings.password.get_secret_value() if settings.password else None
    try:
        return settings.password_file.read_text("utf-8-sig").rstrip("\r\n")
    except (OSError, UnicodeError) as error:
        cause = error.strerror if isinstance(error, OSError) else "not UTF-8 text"
        raise InputError(f"{settings.password_file}: mqtt.password_file: {cause}") from None


def _tls_context(settings: MqttSettings) -> ssl.SSLContext | None:
    if not settings.uses_tls:
        return None
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise InputError(f"{settings.ca_file}: mqtt.ca_file: {error.strerror}") from None
    if settings.certificate_file:
        try:
            # With no password given, OpenSSL would ask for one on the terminal and wait.
            context.load_cert_chain(settings.certificate_file, settings.key_file, password="")
        except OSError as error:
            raise InputError(
                f"{settings.certificate_file}: mqtt.certificate_file, or its plain key: {error.strerror}"
            ) from None
    return context


def check_credentials(settings: MqttSettings) -> None:
    """Raise InputError if a password or certificate file cannot be used."""
    _password(settings)
    _tls_context(settings)


class Client(aiomqtt.Client):
    """Good for one connection."""

    def __init__(self, settings: MqttSettings, role: str, will: Will | None, on_message: OnMessage | None):
        self._deliver = on_message
        super().__init__(
            *settings.address,
            username=settings.username,
            password=_password(settings),
            tls_context=_tls_context(settings),
            identifier=f"hump-{role}-{secrets.token_hex(4)}",
            will=will,
            keepalive=KEEP_ALIVE_S,
            timeout=ANSWER_TIMEOUT_S,
            logger=_LIBRARY_LOG,
            max_queued_incoming_messages=_MAX_QUEUED_MESSAGES,
            max_queued_outgoing_messages=_MAX_QUEUED_MESSAGES,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        self._paho: Any = self._client
        self._paho.disable_logger()
        self._paho.connect_timeout = ANSWER_TIMEOUT_S
        self._pings: deque[asyncio.Future[None]] = deque()
        self._match_pings()

    def send(self, topic: str, payload: bytes, *, qos: int = 0, retain: bool = False) -> None:
        """Publish without waiting. Call `round_trip` now and then, or a frozen broker lets these pile up."""
        if self._paho.publish(topic, payload, qos, retain).rc:
            raise MqttError("the connection takes no more messages")

    async def round_trip(self) -> None:
        """Return once the broker has read all that was sent before."""
        if self._disconnected.done() or self._paho._send_pingreq():
            raise MqttError("the connection is lost")
        answer = self._pings[-1]
        await asyncio.wait(
            (answer, self._disconnected), timeout=ANSWER_TIMEOUT_S, return_when=asyncio.FIRST_COMPLETED
        )
        if not answer.done():
            raise MqttError("the connection is lost" if self._disconnected.done() else "no answer")

    async def closed(self) -> None:
        """Wait until the connection is lost, and raise MqttError."""
        await asyncio.wait((self._disconnected,))
        raise MqttError("the connection is lost")

    def abort(self) -> None:
        """Drop the connection with all that is unsent. The broker then publishes the will."""
        if connection := self._paho.socket():
            with contextlib.suppress(OSError):
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            self._paho._sock_close()
        for outcome in (self._connected, self._disconnected):
            if outcome.done() and not outcome.cancelled():
                outcome.exception()  # or asyncio logs it as never retrieved

    async def _wait_for(self, fut: Awaitable[Any], timeout: float | None) -> Any:
        with keeping_cancellation():
            return await super()._wait_for(fut, timeout)

    def _match_pings(self) -> None:
        """Pair every ping, paho's own too, with its answer."""
        send, handle = self._paho._send_pingreq, self._paho._handle_pingresp

        def send_ping() -> Any:
            self._pings.append(self._loop.create_future())
            return send()

        def handle_answer() -> Any:
            if self._pings:
                self._pings.popleft().set_result(None)
            return handle()

        self._paho._send_pingreq, self._paho._handle_pingresp = send_ping, handle_answer

    def _on_message(self, client: Any, userdata: Any, message: Any) -> None:
        if self._deliver is None:
            super()._on_message(client, userdata, message)
            return
        try:
            self._deliver(Message._from_paho_message(message))
        except Exception:
            log.exception("message_not_handled")

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        # As aiomqtt's, but the socket may be closed before the loop gets to it.
        def write() -> None:
            try:
                client.loop_write()
            except Exception as error:
                if not self._disconnected.done():
                    self._disconnected.set_exception(error)

        def register() -> None:
            if sock.fileno() >= 0:
                self._loop.add_writer(sock.fileno(), write)

        self._loop.call_soon_threadsafe(register)


async def _open(client: Client) -> None:
    opening = asyncio.ensure_future(client.__aenter__())
    try:
        await asyncio.shield(opening)
    except asyncio.CancelledError:
        # A thread is making the socket, and cannot be cancelled: close the socket once it is there.
        def close(_: object) -> None:
            if not opening.cancelled():
                opening.exception()
            client.abort()

        opening.add_done_callback(close)
        raise
    except UnicodeError as error:
        raise MqttError(f"not a host name: {error}") from None
    except MqttError:
        client.abort()
        raise


@contextlib.asynccontextmanager
async def connect(
    settings: MqttSettings, role: str, *, will: Will | None = None, on_message: OnMessage | None = None
) -> AsyncIterator[Client]:
    """One connection. Leaving by an exception or cancellation drops it, so that the will is published."""
    client = Client(settings, role, will, on_message)
    await _open(client)
    try:
        yield client
        with contextlib.suppress(MqttError):
            await client.__aexit__(None, None, None)
    finally:
        client.abort()


async def keep_connected(
    settings: MqttSettings,
    role: str,
    session: Callable[[Client], Awaitable[None]],
    *,
    will: Will | None = None,
    on_message: OnMessage | None = None,
    on_lost: Callable[[str], None] | None = None,
) -> None:
    """Run `session` on a new connection after each failure, until it returns."""

    async def attempt(backoff: Backoff) -> None:
        async with connect(settings, role, will=will, on_message=on_message) as client:
            backoff.connected()
            await session(client)

    await keep_trying(settings, role, attempt, on_lost)


class Backoff:
    """The pace of attempts, and one log line for each outage."""

    def __init__(self, settings: MqttSettings, role: str) -> None:
        self._log = log.bind(role=role, broker="{}:{}".format(*settings.address))
        self._failures = 0

    def connected(self) -> None:
        self._log.info("broker_connected")
        self._failures = 0

    async def wait(self, reason: str) -> None:
        if not self._failures:
            self._log.warning("broker_unreachable", reason=reason)
        await asyncio.sleep(_RETRY_DELAYS_S[min(self._failures, len(_RETRY_DELAYS_S) - 1)])
        self._failures += 1


async def keep_trying(
    settings: MqttSettings,
    role: str,
    attempt: Callable[[Backoff], Awaitable[None]],
    on_lost: Callable[[str], None] | None = None,
) -> None:
    """Repeat `attempt` until it returns. Credentials are read anew each time, so they can be replaced."""
    check_credentials(settings)
    backoff = Backoff(settings, role)
    while True:
        try:
            return await attempt(backoff)
        except* (MqttError, InputError) as failures:
            reason = str(failures.exceptions[0])
        if on_lost:
            on_lost(reason)
        await backoff.wait(reason)
