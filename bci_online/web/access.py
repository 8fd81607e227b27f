"""Who may reach the server: checks of Host, Origin and token."""

import hmac
import ipaddress
from collections.abc import Sequence
from urllib.parse import urlsplit

from aiohttp import web

from bci_online.core.errors import OptionError

DEFAULT_PORTS = {"http": 80, "https": 443}


class Access:
    """Raises HTTP 403, with the reason, for a request that is not let in."""

    def __init__(self, host: str, token: str | None, allowed_origins: Sequence[str]) -> None:
        self._local = is_loopback(host)
        if not self._local and not token:
            raise OptionError(
                f"serving the pages on '{host}' lets other computers reach the EEG and the "
                "controls; set a token with --token, or stay on 127.0.0.1."
            )
        self._token = token
        self.allowed_origins = {_as_browsers_write(origin) for origin in allowed_origins}

    def check_sender(self, request: web.Request) -> None:
        host = request.headers.get("Host", "").lower()
        # Another site can point its own name at 127.0.0.1 (DNS rebinding), but the browser
        # still sends that name. On other addresses the token stops this.
        if self._local and not is_loopback(_host_name(host)):
            raise web.HTTPForbidden(text="Reach this server as 127.0.0.1 or localhost.")
        origin = request.headers.get("Origin")
        own = {f"{scheme}://{host}" for scheme in DEFAULT_PORTS}
        if origin is not None and origin.lower() not in own | self.allowed_origins:
            raise web.HTTPForbidden(
                text="Pages of another origin are refused; admit yours with --allow-origin."
            )

    def check_token(self, request: web.Request) -> None:
        if not self._token:
            return
        bearer = request.headers.get("Authorization", "").removeprefix("Bearer ")
        given = request.query.get("token", bearer)
        if not hmac.compare_digest(_bytes(given), _bytes(self._token)):
            raise web.HTTPForbidden(
                text="The token is missing or wrong; use the whole address that bci-online printed."
            )


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _host_name(host: str) -> str:
    try:
        return "" if "@" in host else urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


def _bytes(text: str) -> bytes:
    return text.encode("utf-8", "backslashreplace")


def _as_browsers_write(origin: str) -> str:
    """`null` is not accepted: any site can take that origin in a sandboxed frame."""
    try:
        parts = urlsplit(origin.strip().lower())
        default_port = DEFAULT_PORTS[parts.scheme]
        if parts.hostname and "*" not in parts.hostname and parts.port != 0:
            return f"{parts.scheme}://{parts.netloc.removesuffix(f':{default_port}')}"
    except (KeyError, ValueError):
        pass
    raise OptionError(
        f"'{origin}' is not the origin of a web page; write it like http://127.0.0.1:8000."
    )
