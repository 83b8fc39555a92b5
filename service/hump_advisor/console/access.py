"""Who may watch and who may command, and which requests come from the console's own pages."""

import hashlib
import hmac
import ipaddress
import secrets
import time
from collections import deque
from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit

from pydantic import SecretStr

from hump_config.errors import InputError
from hump_config.settings.console import ConsoleSettings
from hump_config.text_files import read_text

Role = Literal["viewer", "operator"]
SESSION_S = 7 * 24 * 3600
MIN_PASSWORD_LENGTH = 8
MAX_FAILURES_PER_MINUTE = 5
_REMEMBERED = 10_000


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _password(role: Role, secret: SecretStr | None, path: Path | None) -> bytes | None:
    if path is not None:
        password, place = read_text(path).rstrip("\n"), f"{path}: console.{role}_password_file"
    elif secret is not None:
        password, place = secret.get_secret_value(), f"console.{role}_password"
    else:
        return None
    if len(password) < MIN_PASSWORD_LENGTH:
        raise InputError(f"{place}: a password needs at least {MIN_PASSWORD_LENGTH} characters")
    return password.encode(errors="replace")


def host_name(authority: str) -> str | None:
    """The name in a Host header, without its port."""
    try:
        parts = urlsplit(f"//{authority}")
    except ValueError:
        return None
    return parts.hostname if parts.netloc == authority and "@" not in authority else None


def is_same_origin(origin: str | None, authority: str) -> bool:
    # Either scheme: a proxy in front may have taken the TLS off.
    return (origin or "").lower() in (f"http://{authority.lower()}", f"https://{authority.lower()}")


class Access:
    def __init__(self, settings: ConsoleSettings) -> None:
        given: dict[Role, bytes | None] = {
            "operator": _password("operator", settings.operator_password, settings.operator_password_file),
            "viewer": _password("viewer", settings.viewer_password, settings.viewer_password_file),
        }
        self._passwords = {role: password for role, password in given.items() if password}
        self._hosts = {host_name(host) or host.lower() for host in (settings.host, *settings.allowed_hosts)}
        # Another name on a loopback address means a proxy, which exposes the console just as well.
        self.exposed = not all(map(_is_loopback, (settings.host, *self._hosts)))
        if self.exposed and not self._passwords:
            raise InputError(
                "console: a console that other machines can reach needs a password: set "
                "console.operator_password or console.viewer_password (or their _file forms)"
            )
        if len(set(self._passwords.values())) < len(self._passwords):
            raise InputError("console: operator_password and viewer_password must differ")
        # Keys come from the passwords, so sessions outlive a restart and end when a password changes.
        self._keys = {
            role: hashlib.scrypt(password, salt=f"hump-console-{role}".encode(), n=2**14, r=8, p=1)
            for role, password in self._passwords.items()
        }
        self._failures: deque[tuple[float, str]] = deque(maxlen=_REMEMBERED)
        self._signed_out: deque[str] = deque(maxlen=_REMEMBERED)

    @property
    def has_passwords(self) -> bool:
        return bool(self._passwords)

    def knows_host(self, authority: str, own_address: str) -> bool:
        """A name that we do not know may be another site's, pointed at our address."""
        name = host_name(authority)
        return name is not None and (_is_loopback(name) or name in self._hosts or name == own_address)

    def role(self, token: str | None) -> Role | None:
        """The right of a session, or of a browser that has none."""
        if role := self.session_role(token):
            return role
        if not self._passwords:
            return "operator"
        return None if self.exposed or "viewer" in self._passwords else "viewer"

    def session_role(self, token: str | None) -> Role | None:
        if not token or not token.isascii() or token in self._signed_out:
            return None
        claim, _, signature = token.rpartition(".")
        for role in self._keys:
            if hmac.compare_digest(signature, self._sign(role, claim)):
                return role if time.time() < int(claim.partition(".")[0]) else None
        return None

    def must_wait(self, address: str) -> bool:
        since_s = time.monotonic() - 60
        failures = sum(at_s > since_s and who == address for at_s, who in self._failures)
        return failures >= MAX_FAILURES_PER_MINUTE

    def sign_in(self, password: str, address: str) -> str | None:
        """A session token, or None for a wrong password."""
        for role, expected in self._passwords.items():
            if hmac.compare_digest(password.encode(errors="replace"), expected):
                claim = f"{int(time.time()) + SESSION_S}.{secrets.token_hex(8)}"
                return f"{claim}.{self._sign(role, claim)}"
        self._failures.append((time.monotonic(), address))
        return None

    def sign_out(self, token: str | None) -> None:
        if token and self.session_role(token):
            self._signed_out.append(token)

    def _sign(self, role: Role, claim: str) -> str:
        return hmac.new(self._keys[role], claim.encode(), "sha256").hexdigest()
