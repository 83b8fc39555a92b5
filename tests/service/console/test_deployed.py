"""The console as it is deployed: over TLS, behind a proxy, and beside an advisor that restarts."""

import contextlib
import selectors
import socket
import socketserver
import ssl
import subprocess
import threading
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.support.brokers import LOOPBACK, start_mosquitto
from tests.support.console import console_in_thread, expect_advice, visit
from tests.support.services import TOPICS, Gateway, settings_for, start_service

PASSWORD = "for the operator"


@contextlib.contextmanager
def tls_proxy(url, pem, key):
    """Takes the TLS off, and passes everything on unchanged."""
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(pem, key)

    def relay(request, *_):
        with (
            contextlib.suppress(OSError),
            context.wrap_socket(request, server_side=True) as outer,
            socket.create_connection((LOOPBACK, urlsplit(url).port)) as inner,
            selectors.DefaultSelector() as selector,
        ):
            selector.register(outer, selectors.EVENT_READ, inner)
            selector.register(inner, selectors.EVENT_READ, outer)
            while data := (ready := selector.select()[0][0]).fileobj.recv(1 << 16):
                ready.data.sendall(data)

    with socketserver.ThreadingTCPServer((LOOPBACK, 0), relay) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield f"https://{LOOPBACK}:{server.server_address[1]}/"
        finally:
            server.shutdown()


@pytest.mark.parametrize("behind_proxy", [False, True])
def test_signing_in_advice_and_commands_work_over_tls(browser, embedded, advisor, tmp_path, behind_proxy):
    pem, key = tmp_path / "console.pem", tmp_path / "console.key"
    making = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=console"
    subprocess.run([*making.split(), "-out", pem, "-keyout", key], check=True, capture_output=True)
    own_tls = {} if behind_proxy else {"certificate_file": pem, "key_file": key}
    with (
        console_in_thread(embedded.settings, operator_password=PASSWORD, **own_tls) as own_url,
        tls_proxy(own_url, pem, key) if behind_proxy else contextlib.nullcontext(own_url) as url,
        visit(browser, url, ignore_https_errors=True) as page,
    ):
        page.click("#sign-in")
        page.fill("[name=password]", PASSWORD)
        page.keyboard.press("Enter")
        expect_advice(page, "live")
        page.click("#hold")
        assert advisor.answer("hold") == {"action": "hold"}
        assert [cookie["secure"] for cookie in page.context.cookies()] == [True]


def test_the_page_goes_on_when_the_advisor_alone_restarts(browser, tmp_path):
    with (
        start_mosquitto(tmp_path) as broker,
        Gateway(broker.listen(TOPICS.status)),
        console_in_thread(broker.settings) as url,
        visit(browser, f"{url}?yard=reference-32") as page,
    ):
        with start_service(tmp_path, settings_for(broker)) as service:
            expect_advice(page, "live")
            page.click("#yard [data-track='5']")
            page.click("dialog [type=submit]")
            expect(page.locator("#yard [data-track='5'].closed")).to_have_count(1)
            service.terminate()
        expect(page.locator("#order")).to_contain_text("The advisor is offline.")
        with start_service(tmp_path, settings_for(broker)):
            expect_advice(page, "live")
            page.click("#yard [data-track='5'].closed")
            page.get_by_role("button", name="Open track 5").click()
            expect(page.locator("#yard .track.closed")).to_have_count(0)
