import asyncio
import functools
import socket
from concurrent.futures import Future
from contextlib import asynccontextmanager
from urllib.parse import urlsplit

import aiohttp
import pylsl
import pytest

from bci_online.core.errors import StreamError
from bci_online.core.limits import MAX_UNANSWERED
from bci_online.core.wire.commands import Disarm, Pause, ReportScreen, ReportShown
from bci_online.web import service
from bci_online.web.service import WebService
from tests.web.scripted import score, wait_until


def in_a_loop(test):
    @functools.wraps(test)
    def run(*args, **kwargs):
        asyncio.run(asyncio.wait_for(test(*args, **kwargs), 60))

    return run


async def ask(client, command, **fields):
    await client.send_json({"command": command, **fields})
    return (await client.receive_json())["message"]


@asynccontextmanager
async def connected(url, query=""):
    async with aiohttp.ClientSession() as http, http.ws_connect(f"{url}ws{query}") as client:
        await ask(client, "clock")
        yield client


@in_a_loop
async def test_each_client_gets_its_topics_in_order_before_the_close(server):
    async with connected(server.url) as every, connected(server.url, "?topics=score") as some:
        for trial in range(1, 201):
            server.publish(score(trial))
            server.cue("rest", trial)
        closing = asyncio.create_task(asyncio.to_thread(server.service.close))
        topics = [frame.json()["topic"] async for frame in every]
        trials = [frame.json()["message"]["trial"] async for frame in some]
        await closing
    assert topics == ["score", "cue"] * 200
    assert trials == list(range(1, 201))
    assert every.close_code == aiohttp.WSCloseCode.GOING_AWAY
    server.publish(score(201))


@in_a_loop
async def test_commands_reach_the_server_and_replies_carry_their_id(server):
    async with connected(server.url) as client:
        assert await ask(client, "pause", id=7) == {"ok": True, "id": 7}
        assert (await ask(client, "state"))["state"]["status"] == "idle"
    assert server.commands[0] == Pause(id=7)


@in_a_loop
async def test_a_malformed_request_gets_an_error_and_the_socket_lives(server):
    async with connected(server.url) as client:
        for raw in (b"", b"[1]", b"\xff", b"[" * 60_000, b" " * 70_000):
            await client.send_bytes(raw)
            reply = (await client.receive_json())["message"]
            assert not reply["ok"] and "request" in reply["error"]
        refused = await ask(client, "dance", id=3)
        assert (refused["ok"], refused["id"]) == (False, 3)
        assert (await ask(client, "clock"))["ok"]
    assert not server.commands


@in_a_loop
async def test_the_clock_answers_while_a_command_waits():
    slow = Future()
    web = WebService(lambda command: slow, lambda name: None, port=0)
    web.start()
    async with connected(web.url) as client:
        await client.send_json({"command": "choices", "id": 1})
        before = pylsl.local_clock()
        assert before <= (await ask(client, "clock"))["now"] <= pylsl.local_clock()
        slow.set_exception(StreamError("no stream"))
        reply = (await client.receive_json())["message"]
    web.close()
    assert reply == {"ok": False, "code": "stream", "error": "no stream", "id": 1}


@in_a_loop
async def test_several_screens_count_as_one(server):
    shown = {"trial": 1, "phase": "cue", "at": 1.0}
    async with connected(server.url) as second:
        async with connected(server.url) as first:
            await ask(first, "screen", status="visible")
            await ask(second, "screen", status="visible")
            await ask(second, "shown", drawn=2.0, **shown)
            await ask(first, "shown", drawn=1.0, **shown)
            await ask(second, "screen", status="hidden")
        wait_until(lambda: len(server.received(ReportScreen)) == 2)
    wait_until(lambda: len(server.received(ReportScreen)) == 3)
    assert [c.status for c in server.received(ReportScreen)] == ["visible", "hidden", "none"]
    assert [c.drawn for c in server.received(ReportShown)] == [1.0]


@in_a_loop
async def test_a_frozen_client_is_dropped_and_the_others_miss_nothing(server):
    address = urlsplit(server.url)
    payload = b'"' + b"x" * 100_000 + b'"'
    with socket.create_connection((address.hostname, address.port), timeout=10) as frozen:
        frozen.sendall(
            b"GET /ws HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
            b"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: MDEyMzQ1Njc4OWFiY2RlZg==\r\n\r\n"
        )
        assert b" 101 " in frozen.recv(4096)
        async with connected(server.url) as awake:
            for _ in range(400):
                server.service.publish("quality", payload)
                assert len((await awake.receive_json())["message"]) == 100_000
        n_bytes = sum(map(len, iter(lambda: frozen.recv(1 << 20), b"")))
    assert n_bytes < 400 * len(payload)


@in_a_loop
async def test_closing_lets_an_open_console_fetch_the_report(server, tmp_path, monkeypatch):
    monkeypatch.setattr(service, "REPORT_GRACE_SECONDS", 120)
    server.files["report.html"] = tmp_path / "report.html"
    server.files["report.html"].write_bytes(b"the report")
    async with connected(server.url, "?console") as console, aiohttp.ClientSession() as http:
        closing = asyncio.create_task(asyncio.to_thread(server.service.close))
        await asyncio.sleep(0.2)
        async with http.get(f"{server.url}report.html") as response:
            assert await response.read() == b"the report"
        assert (await console.receive()).type == aiohttp.WSMsgType.CLOSE
        await closing


def test_a_taken_port_is_an_error_only_if_it_was_asked_for(server, serve, monkeypatch):
    taken = urlsplit(server.url).port
    with pytest.raises(StreamError, match=f"port {taken}.*--web-port"):
        serve(port=taken)
    monkeypatch.setattr(service, "DEFAULT_WEB_PORT", taken)
    assert urlsplit(serve(port=None).url).port != taken


@in_a_loop
async def test_stop_gets_through_when_requests_have_piled_up():
    submitted = []
    web = WebService(lambda command: submitted.append(command) or Future(), {}.get, port=0)
    await asyncio.to_thread(web.start)
    try:
        async with connected(web.url) as client:
            for name in (*["state"] * MAX_UNANSWERED, "disarm"):
                await client.send_json({"command": name})
            assert (await ask(client, "pause"))["code"] == "too-many"
    finally:
        await asyncio.to_thread(web.close)
    assert Disarm() in submitted
