import http.client
from urllib.parse import urlsplit

import pytest

from bci_online.core.errors import OptionError
from bci_online.web.service import WebService

UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "MDEyMzQ1Njc4OWFiY2RlZg==",
}


def get(server, path, **headers):
    connection = http.client.HTTPConnection(urlsplit(server.url).netloc, timeout=10)
    connection.request("GET", path, headers=(UPGRADE if path.startswith("/ws") else {}) | headers)
    response = connection.getresponse()
    response.body = response.read()
    connection.close()
    return response


@pytest.mark.parametrize("path", ["/", "/screen", "/ws", "/report.html", "/static/icon.svg"])
def test_another_host_name_or_origin_is_refused(server, path):
    for host in ("site.example", "localhost.site.example", "site.example@127.0.0.1", "[", ""):
        assert get(server, path, Host=host).status == 403
    for origin in ("http://site.example", "http://127.0.0.1:1", "null"):
        assert get(server, path, Origin=origin).status == 403


def test_own_pages_and_programs_without_an_origin_get_in(server):
    assert get(server, "/ws").status == 101
    for host in ("localhost:9000", "127.0.0.1:9000", "[::1]:9000"):
        assert get(server, "/ws", Host=host, Origin=f"http://{host}").status == 101


def test_an_allowed_origin_gets_in_however_it_was_written(serve):
    server = serve(allowed_origins=["HTTP://localhost:8000/game.html", "https://lab.example:443"])
    assert get(server, "/ws", Origin="http://localhost:8000").status == 101
    assert get(server, "/ws", Origin="https://lab.example").status == 101
    assert get(server, "/ws", Origin="http://localhost:8001").status == 403


@pytest.mark.parametrize("origin", ["*", "null", "file://", "localhost:8000", "http://*.example"])
def test_an_origin_that_would_admit_anyone_is_refused(origin):
    with pytest.raises(OptionError, match="not the origin of a web page"):
        WebService(None, None, allowed_origins=[origin])


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "lab.example"])
def test_other_addresses_need_a_token(host):
    with pytest.raises(OptionError, match="token"):
        WebService(None, None, host=host)


def test_the_token_guards_everything_but_the_assets(serve, tmp_path):
    server = serve(token="s3 é&")
    for name in ("report.html", "trials.csv"):
        server.files[name] = tmp_path / name
        server.files[name].write_bytes(b"private")
    query = urlsplit(server.service.url).query
    for path in ("/", "/screen", "/ws", "/report.html", "/trials.csv"):
        assert get(server, path).status == get(server, f"{path}?token=s3").status == 403
        assert get(server, f"{path}?{query}").status in (200, 101)
    assert get(server, "/static/console/main.js").status == 200


def test_the_token_may_be_a_header(serve):
    assert get(serve(token="abc"), "/ws", Authorization="Bearer abc").status == 101


@pytest.mark.parametrize(
    "path", ["/static/../service.py", "/static/%2e%2e/service.py", "/static/", "/session.json"]
)
def test_nothing_but_the_assets_is_served(server, path):
    assert get(server, path).status == 404


def test_pages_cannot_be_framed_and_the_report_runs_no_script(server, tmp_path):
    assert get(server, "/report.html").status == 404
    server.files["report.html"] = tmp_path / "report.html"
    assert get(server, "/report.html").status == 404
    server.files["report.html"].write_bytes(b"<p>done")
    page, report = get(server, "/"), get(server, "/report.html")
    assert report.body == b"<p>done"
    assert "script-src 'self';" in page.headers["Content-Security-Policy"]
    assert "script-src" not in report.headers["Content-Security-Policy"]
    for response in (page, report):
        assert "default-src 'none'" in response.headers["Content-Security-Policy"]
        assert "frame-ancestors 'none'" in response.headers["Content-Security-Policy"]


def test_an_unknown_topic_is_named(server):
    response = get(server, "/ws?topics=score,scores")
    assert response.status == 400
    assert b"'scores'" in response.body
