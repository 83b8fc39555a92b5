"""Start and stop the console."""

import asyncio
import contextlib
import ssl
from collections.abc import AsyncIterator
from pathlib import Path

import structlog
from aiohttp import web

from hump_advisor.console.access import Access
from hump_advisor.console.feed import Feed
from hump_advisor.console.recordings import RecordingPages
from hump_advisor.console.routes import Routes
from hump_config.errors import InputError
from hump_config.settings.console import ConsoleSettings
from hump_config.settings.service import MqttSettings
from hump_hwio.mqtt_client import check_credentials

log = structlog.get_logger()


def _tls_context(settings: ConsoleSettings) -> ssl.SSLContext | None:
    if settings.certificate_file is None:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        # With no password given, OpenSSL would ask for one on the terminal and wait.
        context.load_cert_chain(settings.certificate_file, settings.key_file, password="")
    except OSError as error:
        place = f"{settings.certificate_file}: console.certificate_file and its unencrypted key"
        raise InputError(f"{place}: {error.strerror}") from None
    return context


def _url(host: str, port: int, secure: bool) -> str:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1", "": "127.0.0.1"}.get(host, host)
    return f"{'https' if secure else 'http'}://{f'[{host}]' if ':' in host else host}:{port}/"


@contextlib.asynccontextmanager
async def run_console(
    settings: ConsoleSettings, mqtt: MqttSettings, *, yard: str | None = None, recordings: Path | None = None
) -> AsyncIterator[str]:
    """Serve the console, for one yard or for all on the broker, and give its address."""
    access = Access(settings)
    tls = _tls_context(settings)
    check_credentials(mqtt)
    if access.exposed and tls is None:
        log.warning("console_without_tls", advice="passwords travel in the clear unless a proxy adds TLS")
    feed = Feed(mqtt, yard)
    routes = Routes(settings, access, feed, RecordingPages(recordings, mqtt, yard) if recordings else None)
    runner = web.AppRunner(routes.application(), access_log=None, shutdown_timeout=1)
    await runner.setup()
    feeding = asyncio.create_task(feed.run())
    try:
        try:
            await web.TCPSite(runner, settings.host, settings.port, ssl_context=tls).start()
        except (OSError, UnicodeError) as error:
            cause = error.strerror if isinstance(error, OSError) else "not a host name"
            raise InputError(f"console: cannot listen on {settings.host}:{settings.port}: {cause}") from None
        yield _url(settings.host, runner.addresses[0][1], tls is not None)
    finally:
        feeding.cancel()
        await runner.cleanup()
        await asyncio.wait([feeding])
