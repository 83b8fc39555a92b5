import asyncio
import contextlib
import http.client
import json
import socket
import ssl
import subprocess
from urllib.parse import urlsplit

import aiohttp
import pytest

from hump_advisor.console import access
from hump_advisor.console.access import Access
from hump_advisor.console.routes import MAX_BODY_BYTES
from hump_config.errors import InputError
from hump_config.settings.console import ConsoleSettings
from tests.support.brokers import wait_until
from tests.support.console import console_in_thread
from tests.support.services import Running

PASSWORDS = {"operator_password": "to command", "viewer_password": "only to watch"}
COMMAND = ("POST", "/command?yard=skates-16", '{"action": "resume"}')
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "MDEyMzQ1Njc4OWFiY2RlZg==",
}


def ask(url, method, path, body=None, **headers):
    """The response, with its text as `text`. A header given as None is left out."""
    headers = {name: value for name, value in {"Origin": url.rstrip("/"), **headers}.items() if value}
    with contextlib.closing(http.client.HTTPConnection(urlsplit(url).netloc, timeout=60)) as connection:
        connection.request(method, path, body, headers)
        response = connection.getresponse()
        response.text = response.read().decode()
        return response


def sign_in(url, password):
    return ask(url, "POST", "/sign-in", password).headers["Set-Cookie"].partition(";")[0]


@pytest.mark.parametrize("settings", [{"host": "0.0.0.0"}, {"host": ""}, {"allowed_hosts": ["hump.example"]}])
def test_off_loopback_a_password_is_needed_even_to_watch(settings):
    with pytest.raises(InputError, match="needs a password"):
        Access(ConsoleSettings(**settings))
    assert Access(ConsoleSettings(**settings, operator_password="to command")).role(None) is None


def test_the_command_does_not_start_exposed_without_a_password(tmp_path, embedded):
    (tmp_path / "settings.toml").write_text('[console]\nallowed_hosts = ["hump.example"]\nport = 0\n')
    options = ["--settings", tmp_path / "settings.toml", "--mqtt-port", embedded.port]
    with Running(tmp_path, ["console", *options]) as console:
        assert console.process.wait(120) == 2
    assert "console.operator_password" in console.log()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"operator_password": "short"}, "at least 8"),
        (dict.fromkeys(PASSWORDS, "the same one"), "must differ"),
    ],
)
def test_unfit_passwords_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        Access(ConsoleSettings(**settings))


def test_a_session_outlives_a_restart_but_not_its_password_or_its_week(monkeypatch, tmp_path):
    (tmp_path / "password").write_text("to command\n")
    settings = ConsoleSettings(operator_password_file=tmp_path / "password")
    token = Access(settings).sign_in("to command", "")
    restarted = Access(settings)
    assert restarted.session_role(token) == "operator"
    assert restarted.session_role(f"9{token}") is None
    assert Access(ConsoleSettings(operator_password="another one")).session_role(token) is None
    monkeypatch.setattr(access, "SESSION_S", -1)
    assert restarted.session_role(restarted.sign_in("to command", "")) is None


def test_watching_and_commanding_are_separate_rights(embedded, advisor):
    with console_in_thread(embedded.settings, **PASSWORDS) as url:
        viewer, operator = sign_in(url, "only to watch"), sign_in(url, "to command")
        assert ask(url, "GET", "/feed", **UPGRADE).status == 403
        assert ask(url, "GET", "/feed", Cookie=viewer, **UPGRADE).status == 101
        for path in ("/command", "/preview", "/replay"):
            for cookie in (None, viewer):
                assert ask(url, "POST", f"{path}?yard=skates-16", COMMAND[2], Cookie=cookie).status == 403
        closing = json.dumps({"action": "close_track", "track": "1"})
        advisor.listener.client.on_message = lambda client, _, message: client.publish(
            advisor.topics.command_result, json.dumps({"ok": True, **json.loads(message.payload)})
        )
        watcher = embedded.listen(advisor.topics.command)
        wait_until(lambda: json.loads(ask(url, *COMMAND[:2], closing, Cookie=operator).text)["ok"])
        assert watcher.wait_for(advisor.topics.command)["action"] == "close_track"
        ask(url, "POST", "/sign-out", Cookie=operator)
        assert ask(url, *COMMAND, Cookie=operator).status == 403


def test_repeated_wrong_passwords_must_wait(embedded):
    with console_in_thread(embedded.settings, **PASSWORDS) as url:
        assert [ask(url, "POST", "/sign-in", "a wrong one").status for _ in range(6)] == [403] * 5 + [429]
        assert ask(url, "POST", "/sign-in", "to command").status == 429


def test_origin_and_host_are_checked(url):
    for origin in ("http://other.example", "null", "http://127.0.0.1:1", None):
        assert ask(url, *COMMAND, Origin=origin).status == 403
        assert ask(url, "GET", "/feed", Origin=origin, **UPGRADE).status == 403
    for host in ("other.example", "127.0.0.1.other.example", "other.example@localhost"):
        assert ask(url, "GET", "/", Host=host, Origin=f"http://{host}").status == 421
    page = ask(url, "GET", "/", Host="localhost", Origin=None)
    assert page.status == 200
    assert "default-src 'none'" in page.headers["Content-Security-Policy"]


def test_bad_requests_are_refused_and_reach_no_broker(url, advisor):
    wait_until(lambda: "offline" not in ask(url, *COMMAND[:2], "{").text)
    for body, cause in (("{", "JSON"), ('{"action": "close_track"}', "track"), ('{"action": "x"}', "action")):
        assert cause in json.loads(ask(url, *COMMAND[:2], body).text)["error"]
    assert ask(url, "POST", "/preview?yard=skates-16", b"x" * (MAX_BODY_BYTES + 1)).status == 413
    assert json.loads(ask(url, "POST", "/replay?yard=skates-16", "{}").text)["code"] == "not_replay"
    assert advisor.listener.messages == []


def test_a_browser_that_reads_nothing_delays_no_other(embedded, advisor):
    advisor.advice = advisor.advice | {"padding": "x" * 500_000}

    async def watch(url):
        async with aiohttp.ClientSession() as session:
            other = await session.ws_connect(f"{url}feed", origin=url.rstrip("/"))
            times = set()
            while len(times) < 20:  # more than the buffers towards the slow one can hold
                await other.send_str("next")
                if advice := (await other.receive_json(timeout=60))["parts"].get("advice"):
                    times.add(advice["t"])
            return ask(url, "GET", "/feed", **UPGRADE).status

    with console_in_thread(embedded.settings, max_browsers=2) as url, socket.socket() as slow:
        address = urlsplit(url)
        slow.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        slow.connect((address.hostname, address.port))
        headers = {"Host": address.netloc, "Origin": url.rstrip("/"), **UPGRADE}
        lines = ["GET /feed HTTP/1.1", *(f"{name}: {value}" for name, value in headers.items()), "", ""]
        slow.sendall("\r\n".join(lines).encode())
        assert b" 101 " in slow.recv(100)
        slow.sendall(b"\x81\x84\0\0\0\0next" * 100)
        assert asyncio.run(watch(url)) == 503  # both were still connected


def test_it_serves_https_and_names_a_bad_certificate(embedded, tmp_path):
    pem = tmp_path / "console.pem"
    pem.write_text("not a certificate")
    with (
        pytest.raises(InputError, match=r"console\.pem"),
        console_in_thread(embedded.settings, certificate_file=pem),
    ):
        pass
    making = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=console -addext subjectAltName=IP:127.0.0.1"
    key = tmp_path / "console.key"
    subprocess.run([*making.split(), "-out", pem, "-keyout", key], check=True, capture_output=True)
    with console_in_thread(embedded.settings, certificate_file=pem, key_file=key) as url:
        trusting = ssl.create_default_context(cafile=pem)
        with contextlib.closing(
            http.client.HTTPSConnection(urlsplit(url).netloc, context=trusting)
        ) as secure:
            secure.request("GET", "/")
            assert secure.getresponse().status == 200
