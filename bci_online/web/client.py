"""One WebSocket's outgoing queue, bounded so that a frozen page costs nobody else anything."""

import asyncio
from collections import deque
from contextlib import suppress

from aiohttp import WSCloseCode, WSMsgType, web

from bci_online.web.blinding import Blinding

MAX_QUEUED_FRAMES = 4096
MAX_QUEUED_BYTES = 8_000_000


def frame(topic: str, payload: bytes) -> bytes:
    """Wrap an encoded message without parsing it again."""
    return b'{"topic":"%b","message":%b}' % (topic.encode("ascii"), payload)


class Client:
    """Used on the web thread only."""

    def __init__(
        self,
        socket: web.WebSocketResponse,
        transport: asyncio.Transport,
        topics: frozenset[str],
        is_console: bool,
    ) -> None:
        self.topics, self.is_console = topics, is_console
        self.n_unanswered = 0
        self.blinding: Blinding | None = None
        """Only for the participant's screen."""
        self._socket, self._transport = socket, transport
        self._queue: deque[bytes] = deque()
        self._queued_bytes = 0
        self._has_work = asyncio.Event()
        self._finishing = False
        self._writer = asyncio.create_task(self._write())

    def send(self, data: bytes) -> None:
        if len(self._queue) >= MAX_QUEUED_FRAMES or self._queued_bytes > MAX_QUEUED_BYTES:
            # Skipping messages would leave a page silently wrong; after a drop it starts afresh.
            self.drop()
        elif not self._writer.done():
            self._queue.append(data)
            self._queued_bytes += len(data)
            self._has_work.set()

    def drop(self) -> None:
        self._writer.cancel()
        self._transport.abort()

    async def finish(self, timeout: float) -> None:
        """Send what is queued, then close the socket."""
        self._finishing = True
        self._has_work.set()
        await asyncio.wait([self._writer], timeout=timeout)
        self.drop()

    async def _write(self) -> None:
        with suppress(ConnectionError):
            while self._queue or not self._finishing:
                await self._has_work.wait()
                self._has_work.clear()
                while self._queue:
                    data = self._queue.popleft()
                    self._queued_bytes -= len(data)
                    await self._socket.send_frame(data, WSMsgType.TEXT)
            await self._socket.close(code=WSCloseCode.GOING_AWAY)
