"""The console's HTTP interface. It serves its own pages only: other programs use MQTT."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable
from functools import partial
from importlib.resources import files
from importlib.resources.abc import Traversable

import structlog
from aiohttp import web
from aiohttp.typedefs import Handler

from hump_advisor.console.access import SESSION_S, Access, is_same_origin
from hump_advisor.console.actions import Outcome, control_replay, preview_list, refusal, send_command
from hump_advisor.console.feed import Feed, YardSource
from hump_advisor.console.recordings import RecordingPages
from hump_advisor.console.relay import Relay
from hump_advisor.safety.alerts import alert_table
from hump_config.settings.console import ConsoleSettings

MAX_BODY_BYTES = 1 << 20
_PAGES = {"/": "/index.html", "/skateman": "/skateman.html", "/post": "/post.html"}
# Not from the system's table, which on Windows may call a script plain text.
_CONTENT_TYPES = {
    "html": "text/html",
    "js": "text/javascript",
    "css": "text/css",
    "json": "application/json",
    "svg": "image/svg+xml",
}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
Action = Callable[[web.Request, YardSource, bytes], Awaitable[Outcome]]

log = structlog.get_logger()


def _static_files(folder: Traversable, path: str = "") -> dict[str, bytes]:
    found: dict[str, bytes] = {}
    for entry in folder.iterdir():
        if entry.is_dir():
            found |= _static_files(entry, f"{path}/{entry.name}")
        elif entry.name.rpartition(".")[2] in _CONTENT_TYPES:
            found[f"{path}/{entry.name}"] = entry.read_bytes()
    return found


def _wanted(request: web.Request) -> tuple[str, bool] | None:
    yard = request.query.get("yard")
    return (yard, request.query.get("replay") == "1") if yard else None


def _own_socket(request: web.Request) -> tuple[str, int]:
    address, port, *_ = request.get_extra_info("sockname") or ("", 0)
    return address, port


def _cookie_name(request: web.Request) -> str:
    # Browsers share cookies between ports, and one machine may run a console for each hump.
    return f"hump-console-{_own_socket(request)[1]}"


def _token(request: web.Request) -> str | None:
    return request.cookies.get(_cookie_name(request))


class Routes:
    def __init__(
        self, settings: ConsoleSettings, access: Access, feed: Feed, recordings: RecordingPages | None
    ) -> None:
        self._recordings = recordings
        self._settings = settings
        self._access = access
        self._feed = feed
        self._files = _static_files(files("hump_advisor.console") / "static")
        self._watching: set[asyncio.Transport | None] = set()
        self._browsers = 0
        self._reading_list = asyncio.Lock()

    def application(self) -> web.Application:
        @web.middleware
        async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
            self._check_host_and_origin(request)
            return await handler(request)

        app = web.Application(middlewares=[check], client_max_size=MAX_BODY_BYTES)
        app.add_routes(web.get(path, self._file) for path in (*_PAGES, *self._files))
        app.add_routes(
            [
                web.get("/session", self._session),
                web.get("/feed", self._relay),
                web.post("/sign-in", self._sign_in),
                web.post("/sign-out", self._sign_out),
                web.post("/command", partial(self._act, self._command)),
                web.post("/preview", partial(self._act, self._preview)),
                web.post("/replay", partial(self._act, self._replay)),
            ]
        )
        if self._recordings:
            self._recordings.add_to(app, lambda request: self._access.role(_token(request)))
        app.on_response_prepare.append(self._add_headers)
        app.on_shutdown.append(self._drop_browsers)
        return app

    def _check_host_and_origin(self, request: web.Request) -> None:
        host = request.headers.get("Host", "")
        if not self._access.knows_host(host, _own_socket(request)[0]):
            raise web.HTTPMisdirectedRequest(text="Unknown host name: add it to console.allowed_hosts.")
        origin = request.headers.get("Origin")
        if (origin or request.method == "POST" or request.path == "/feed") and not is_same_origin(
            origin, host
        ):
            raise web.HTTPForbidden(text="This request did not come from the console's own page.")

    async def _add_headers(self, _: web.Request, response: web.StreamResponse) -> None:
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)

    async def _drop_browsers(self, _: web.Application) -> None:
        for transport in filter(None, self._watching):
            transport.abort()

    async def _file(self, request: web.Request) -> web.Response:
        path = _PAGES.get(request.path, request.path)
        content_type = _CONTENT_TYPES[path.rpartition(".")[2]]
        return web.Response(body=self._files[path], content_type=content_type, charset="utf-8")

    async def _session(self, request: web.Request) -> web.Response:
        token = _token(request)
        return web.json_response(
            {
                "role": self._access.role(token),
                "signed_in": self._access.session_role(token) is not None,
                "has_recordings": self._recordings is not None,
                "has_passwords": self._access.has_passwords,
                "full": self._browsers >= self._settings.max_browsers,
                "language": self._settings.language,
                "unit": self._settings.speed_unit,
                "alerts": {code: {"text": k.text, "action": k.action} for code, k in alert_table().items()},
            }
        )

    async def _sign_in(self, request: web.Request) -> web.Response:
        password = (await request.read()).decode(errors="replace")
        address = request.remote or ""
        if self._access.must_wait(address):
            return web.json_response(refusal("too_many_tries"), status=429)
        token = self._access.sign_in(password, address)
        log.info("console_sign_in", address=address, role=self._access.session_role(token))
        if token is None:
            return web.json_response(refusal("wrong_password"), status=403)
        response = web.json_response({"ok": True})
        secure = request.headers["Origin"].startswith("https:")
        response.set_cookie(
            _cookie_name(request), token, max_age=SESSION_S, httponly=True, samesite="Strict", secure=secure
        )
        return response

    async def _sign_out(self, request: web.Request) -> web.Response:
        self._access.sign_out(_token(request))
        response = web.json_response({"ok": True})
        response.del_cookie(_cookie_name(request))
        return response

    async def _relay(self, request: web.Request) -> web.StreamResponse:
        def may_watch() -> bool:
            return self._access.role(_token(request)) is not None

        if not may_watch():
            raise web.HTTPForbidden(text="Sign in first.")
        if self._browsers >= self._settings.max_browsers:
            raise web.HTTPServiceUnavailable(text="Too many pages are open: see console.max_browsers.")
        socket = web.WebSocketResponse(heartbeat=20, max_msg_size=64, compress=False, timeout=1)
        transport = request.transport
        self._browsers += 1
        self._watching.add(transport)
        try:
            await socket.prepare(request)
            left_out = request.query.get("without", "").split(",")
            with contextlib.suppress(ConnectionError):
                await Relay(socket, self._feed, _wanted(request), left_out, may_watch).run()
        finally:
            self._browsers -= 1
            self._watching.discard(transport)
        return socket

    async def _act(self, action: Action, request: web.Request) -> web.Response:
        if self._access.role(_token(request)) != "operator":
            return web.json_response(refusal("not_operator"), status=403)
        wanted = _wanted(request)
        source = self._feed.sources.get(wanted) if wanted else None
        if source is None:
            return web.json_response(refusal("offline"))
        try:
            body = await request.read()
        except web.HTTPRequestEntityTooLarge:
            return web.json_response(refusal("too_large"), status=413)
        return web.json_response(await action(request, source, body))

    async def _command(self, request: web.Request, source: YardSource, body: bytes) -> Outcome:
        return await send_command(self._feed, source, body, request.remote or "")

    async def _replay(self, _: web.Request, source: YardSource, body: bytes) -> Outcome:
        return control_replay(self._feed, source, body)

    async def _preview(self, request: web.Request, source: YardSource, body: bytes) -> Outcome:
        if (yard := source.parts.get("yard")) is None:
            return refusal("offline")
        # In a thread, and one at a time: a workbook takes longer to read than advice lives.
        async with self._reading_list:
            return await asyncio.to_thread(preview_list, yard, request.query.get("name", "list")[:200], body)
