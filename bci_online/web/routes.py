"""What is served at which address. Nothing from a request ever becomes a path."""

import asyncio
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from bci_online.core.plans.cue_files import CueFile
from bci_online.web.access import Access
from bci_online.web.hub import Hub

STATIC = Path(__file__).parent / "static"
PAGES = {"/": "console.html", "/screen": "screen.html", "/game": "game.html"}
REPORT_FILES = ("report.html", "trials.csv")
# Not from `mimetypes`: on Windows that reads the registry, which often has .js as plain text.
CONTENT_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".mjs": "text/javascript",
    ".svg": "image/svg+xml",
    ".csv": "text/csv",
}
# The report needs inline styles and images, and the console's copy of it inherits the
# console's policy.
REPORT_POLICY = (
    "default-src 'none'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
PAGE_POLICY = f"{REPORT_POLICY}; script-src 'self'; connect-src 'self'"
HEADERS = {
    "Content-Security-Policy": PAGE_POLICY,
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


class Reports:
    """Serves the reports, and knows whether the consoles have the current one."""

    def __init__(self, report_file: Callable[[str], Path | None]) -> None:
        self._report_file = report_file
        self._n_served: Counter[Path] = Counter()

    def fetched_by(self, n_consoles: int) -> bool:
        paths = (self._report_file(name) for name in REPORT_FILES)
        return all(self._n_served[path] >= n_consoles for path in paths if path is not None)

    def handler(self) -> Handler:
        async def serve(request: web.Request) -> web.Response:
            name = request.path.removeprefix("/")
            path = self._report_file(name)
            if path is None:
                raise web.HTTPNotFound(text="There is no report yet; it comes when a session ends.")
            try:
                response = _response(await asyncio.to_thread(path.read_bytes), name)
            except OSError:
                raise web.HTTPNotFound(text=f"{name} has left the session folder.") from None
            response.headers["Content-Security-Policy"] = REPORT_POLICY
            await response.prepare(request)
            await response.write_eof()
            self._n_served[path] += 1
            return response

        return serve


def make_app(access: Access, hub: Hub, reports: Reports) -> web.Application:
    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        access.check_sender(request)
        if request.match_info.route.handler not in assets.values():
            access.check_token(request)
        return await handler(request)

    async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
        for name, value in HEADERS.items():
            response.headers.setdefault(name, value)
        if (origin := request.headers.get("Origin")) in access.allowed_origins:
            response.headers["Access-Control-Allow-Origin"] = origin

    assets = {
        f"/static/{path.relative_to(STATIC).as_posix()}": _file(path)
        for path in STATIC.rglob("*")
        if path.suffix in (".css", ".js", ".mjs", ".svg")
    }
    pages = {address: _file(STATIC / name) for address, name in PAGES.items()}
    results = {f"/{name}": reports.handler() for name in (*REPORT_FILES, "study/{name:.+}")}
    app = web.Application(middlewares=[guard])
    app.on_response_prepare.append(add_headers)
    for address, handler in (assets | pages | results | {"/ws": hub.serve}).items():
        app.router.add_get(address, handler, allow_head=False)
    return app


def add_cue_files(app: web.Application, cue_file: Callable[[str], CueFile | None]) -> None:
    """Serve the pictures and sounds that the session holds in memory."""

    async def serve(request: web.Request) -> web.Response:
        if (file := cue_file(request.match_info["id"])) is None:
            raise web.HTTPNotFound(text="This session has no such picture or sound.")
        # An SVG can hold a script, which must not run if the picture is opened by itself.
        headers = {"Content-Security-Policy": REPORT_POLICY}
        return web.Response(body=file.data, content_type=file.content_type, headers=headers)

    app.router.add_get("/cue-files/{id}", serve, allow_head=False)


def _file(path: Path) -> Handler:
    async def serve(request: web.Request) -> web.Response:
        return _response(path.read_bytes(), path.name)

    return serve


def _response(body: bytes, name: str) -> web.Response:
    return web.Response(body=body, content_type=CONTENT_TYPES[Path(name).suffix], charset="utf-8")
