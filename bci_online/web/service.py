"""Serves the pages and the WebSocket on a thread of its own, apart from scoring."""

import asyncio
import socket
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlencode

from aiohttp import web

from bci_online.core.addresses import DEFAULT_WEB_PORT
from bci_online.core.errors import StreamError
from bci_online.core.plans.cue_files import CueFile
from bci_online.web.access import Access
from bci_online.web.hub import Hub, Submit
from bci_online.web.routes import Reports, add_cue_files, make_app

REPORT_GRACE_SECONDS = 2.0
FLUSH_SECONDS = 0.5


class WebService:
    """`submit` and `report_file` are called on the web thread, and must return at once."""

    def __init__(
        self,
        submit: Submit,
        report_file: Callable[[str], Path | None],
        *,
        cue_file: Callable[[str], CueFile | None] | None = None,
        host: str = "127.0.0.1",
        port: int | None = None,
        token: str | None = None,
        allowed_origins: Sequence[str] = (),
    ) -> None:
        self._host, self._port, self._token = host, port, token
        self._hub = Hub(submit)
        self._reports = Reports(report_file)
        self._app = make_app(Access(host, token, allowed_origins), self._hub, self._reports)
        if cue_file:
            add_cue_files(self._app, cue_file)
        self._outbox: deque[tuple[str, bytes]] = deque()
        self._delivery_due = False
        self._closing = asyncio.Event()
        self._loop: asyncio.AbstractEventLoop | None = None
        self._thread: threading.Thread | None = None

    @property
    def url(self) -> str:
        """The console's address, known after `start`."""
        return self.address("/")

    def address(self, path: str, scheme: str = "http") -> str:
        host = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}.get(self._host, self._host)
        query = f"?{urlencode({'token': self._token})}" if self._token else ""
        return f"{scheme}://{f'[{host}]' if ':' in host else host}:{self._port}{path}{query}"

    def start(self) -> None:
        listener = _listen(self._host, self._port)
        self._port = listener.getsockname()[1]
        loop = self._loop = asyncio.new_event_loop()

        def run() -> None:
            with asyncio.Runner(loop_factory=lambda: loop) as runner:
                runner.run(self._serve(listener))

        self._thread = threading.Thread(target=run, name="web", daemon=True)
        self._thread.start()

    def publish(self, topic: str, payload: bytes) -> None:
        """Hand an encoded message to the web thread. Never blocks; a burst wakes it once."""
        if topic in self._hub.topics:
            self._outbox.append((topic, payload))
            if not self._delivery_due:
                self._delivery_due = True
                self._call_soon(self._deliver)

    def close(self) -> None:
        """Send what is queued, let open consoles fetch a ready report, and stop."""
        if self._thread is not None:
            self._call_soon(self._closing.set)
            self._thread.join(REPORT_GRACE_SECONDS + 4 * FLUSH_SECONDS)
            self._thread = None

    def _call_soon(self, callback: Callable[[], None]) -> None:
        if self._loop is not None:
            with suppress(RuntimeError):  # the loop has closed
                self._loop.call_soon_threadsafe(callback)

    def _deliver(self) -> None:
        self._delivery_due = False
        while self._outbox:
            self._hub.broadcast(*self._outbox.popleft())

    async def _serve(self, listener: socket.socket) -> None:
        runner = web.AppRunner(self._app, access_log=None, shutdown_timeout=FLUSH_SECONDS)
        await runner.setup()
        await web.SockSite(runner, listener).start()
        await self._closing.wait()
        self._deliver()
        with suppress(TimeoutError):
            await asyncio.wait_for(self._consoles_have_report(), REPORT_GRACE_SECONDS)
        await asyncio.gather(*(client.finish(FLUSH_SECONDS) for client in self._hub.clients))
        await runner.cleanup()

    async def _consoles_have_report(self) -> None:
        while not self._reports.fetched_by(sum(c.is_console for c in self._hub.clients)):
            await asyncio.sleep(0.02)


def _listen(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if port is None:
        with suppress(OSError):
            return socket.create_server((host, DEFAULT_WEB_PORT), family=family)
    try:
        return socket.create_server((host, port or 0), family=family)
    except (OSError, OverflowError) as error:
        reason = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise StreamError(
            f"the pages cannot be served on {host}, port {port or 'any'} ({reason}); "
            "choose another with --web-port, or use --no-web."
        ) from None
