"""From the console of the real program: a board is opened, and the simulated person is steered."""

import pytest

from tests.app_links import ZeroMqLink, launched

expect = pytest.importorskip("playwright.sync_api").expect


def test_a_board_and_then_the_arrow_keys(visit, tmp_path):
    pytest.importorskip("brainflow")
    with launched(tmp_path) as server:
        page, app = visit(server.ports["console"]), ZeroMqLink(server.ports)
        page.get_by_label("BrainFlow board").check()
        page.locator("[name=board]").select_option("synthetic")
        page.locator("[name=markers]").select_option(label="An app's requests")
        page.get_by_role("button", name="Connect", exact=True).click()
        expect(page.locator("#head .electrode")).to_have_count(16)
        app.state(stream="BrainFlow", markers="app")

        app.ask("connect", source="simulated")
        expect(page.get_by_text("Hold an arrow key")).to_be_visible()
        page.keyboard.down("ArrowLeft")
        expect(page.get_by_text("Imagining: left")).to_be_visible()
        page.keyboard.up("ArrowLeft")
        expect(page.get_by_text("Hold an arrow key")).to_be_visible()
        app.close()
