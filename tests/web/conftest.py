import pytest

from tests.web.scripted import Scripted


@pytest.fixture
def serve():
    started = []

    def start(**options):
        started.append(Scripted(**options))
        return started[-1]

    yield start
    for server in started:
        server.service.close()


@pytest.fixture
def server(serve):
    return serve()


# Not for the whole session: Playwright's event loop would break `asyncio.run` in other tests.
@pytest.fixture(scope="module")
def browser():
    sync_api = pytest.importorskip("playwright.sync_api")
    from tools import chromium

    if (path := chromium.find_chromium()) is None:
        pytest.skip(chromium.ABSENT)
    sync_api.expect.set_options(timeout=30_000)
    with chromium.launched(path) as browser:
        yield browser


@pytest.fixture
def visit(browser):
    """Opens pages, and fails the test on a script's error or a breach of the content policy."""
    context = browser.new_context(viewport={"width": 1366, "height": 768}, reduced_motion="reduce")
    errors = []
    context.on("weberror", lambda event: errors.append(event.error))
    context.on("console", lambda line: "Security Policy" in line.text and errors.append(line.text))

    def open_page(url):
        page = context.new_page()
        page.goto(url)
        return page

    yield open_page
    context.close()
    assert not errors
