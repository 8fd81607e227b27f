import functools
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from bci_online.core.wire.messages import Live
from tests.running import free_address, free_port, started, until

EXAMPLES = Path(__file__).parents[2] / "tools" / "examples"


@pytest.fixture
def origin():
    handler = functools.partial(SimpleHTTPRequestHandler, directory=EXAMPLES)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as files:
        threading.Thread(target=files.serve_forever, args=(0.05,), daemon=True).start()
        yield f"http://127.0.0.1:{files.server_port}"
        files.shutdown()


def paddle(page):
    return page.evaluate("document.getElementById('paddle').transform.baseVal[0]?.matrix.e ?? 0")


def test_the_paddle_goes_the_way_of_the_bar(serve, visit, origin):
    server = serve(allowed_origins=[origin])
    game = visit(f"{origin}/game.html?port={urlsplit(server.url).port}")
    for bar in (-1, 1):
        live = Live(probabilities={}, bar=bar, trial=None)
        until(lambda live=live: server.publish(live) and paddle(game) * live.bar > 3)


def test_the_game_names_the_option_that_lets_it_in(server, visit, origin):
    game = visit(f"{origin}/game.html?port={urlsplit(server.url).port}")
    game.get_by_text(f"--allow-origin {origin}").wait_for()
    assert paddle(game) == 0


def test_the_demo_steers_the_game(visit, origin, tmp_path):
    port = free_port()
    options = ("--out", tmp_path, "--pub", free_address(), "--web-port", port)
    with started("demo", "--protocol", "continuous", "--allow-origin", origin, *options) as demo:
        demo.wait_for(f"http://127.0.0.1:{port}/")
        game = visit(f"{origin}/game.html?port={port}")
        assert until(lambda: abs(paddle(game)) > 1)
