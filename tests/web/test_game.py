"""The example game in Chromium, against the real program."""

import pytest

from tests.app_links import launched
from tests.running import PATIENCE, command, until

expect = pytest.importorskip("playwright.sync_api").expect


def basket(page):
    return page.evaluate("document.getElementById('basket').transform.baseVal[0]?.matrix.e ?? 0")


def test_it_trains_is_steered_by_the_keys_and_shows_a_bad_signal(visit, tmp_path):
    with launched(tmp_path, "game") as server:
        page = visit(f"{server.ports['console']}game?train=30&play=3")
        page.get_by_label("EEG").select_option("simulated")
        expect(page.get_by_role("button", name="Play")).to_be_disabled()
        page.get_by_role("button", name="Train").click()
        expect(page.locator("#news")).to_contain_text("Now play!", timeout=3000 * PATIENCE)
        page.get_by_role("button", name="Play").click()
        page.locator("#star[visibility=visible]").wait_for()
        for key, side in (("ArrowLeft", -1), ("ArrowRight", 1)):
            page.keyboard.down(key)
            until(lambda side=side: basket(page) * side > 30, f"the basket's move with {key}")
            page.keyboard.up(key)
        page.keyboard.down("l")
        expect(page.get_by_role("alert")).to_contain_text("C3")
        page.get_by_role("button", name="Quit").click()
        expect(page.get_by_role("alert")).to_contain_text("The program has ended")
        expect(page.locator("#channels i")).to_have_count(0)
        server.ends_well()


def test_a_client_is_copied_but_never_over_a_file(tmp_path, monkeypatch):
    from bci_online.cli.commands.game import client
    from bci_online.core.errors import FileError

    monkeypatch.chdir(tmp_path)
    client("js")
    assert "export class BciClient" in (tmp_path / "bci-online.mjs").read_text("utf-8")
    with pytest.raises(FileError, match="remove it"):
        client("js")
    assert "js or csharp" in command("client", "cobol").stderr
