"""The study's page and the set-up forms, against the real server and stored sessions."""

import pytest

from bci_online.analysis.study.history import open_study
from bci_online.core.wire import commands
from tests import studies
from tests.running import free_address, free_port, started
from tests.web.looking import choose_simulated, press
from tests.web.scripted import wait_until

expect = pytest.importorskip("playwright.sync_api").expect
MARKUP = "<b id=injected>"


def test_history_corrections_and_someone_elses_model(visit, tmp_path):
    source, out = studies.version_1(tmp_path / "old") / "session", tmp_path / "study"
    for code, day, hits in (("P1", 1, 5), ("P1", 2, 8), ("P11", 3, 9)):
        mistyped = studies.add_session(out, source, code, day, hits=hits)
    (out / "20260109-100000_feedback").mkdir()
    (out / "typo.toml").write_text("trials_per_run = 10\ncue_att = 1", encoding="utf-8")
    port = free_port()
    with started("--out", out, "--web-port", port, "--pub", free_address()) as program:
        program.wait_for(f":{port}/")
        page = visit(f"http://127.0.0.1:{port}/")
        expect(page.locator("#unreadable")).to_contain_text("20260109-100000_feedback")
        page.locator("[data-code=P11]").click()
        press(page, "Correct code")
        page.get_by_label("Right code").fill("P1")
        page.get_by_label("Reason").fill(MARKUP)
        press(page, "Correct")
        expect(page.locator("#people button")).to_have_count(1)
        page.locator("[data-code=P1]").click()
        expect(page.locator("#learning-curve > svg")).to_have_accessible_name(
            "Accuracy by run: 50%, 80%, 90%"
        )
        row = page.locator(f"[data-session='{mistyped.name}']")
        expect(row).to_contain_text("corrected from 'P11'")
        press(row, "Note")
        page.get_by_label("Note", exact=True).fill("Tired")
        press(page, "Save note")
        expect(row).to_contain_text("Tired")
        assert page.locator("#injected").count() == 0

        (mistyped / "report.html").write_text("kept", encoding="utf-8")
        with page.context.expect_page() as report:
            press(row, "Report")
        expect(report.value.locator("body")).to_have_text("kept")
        for path in (f"{mistyped.name}/session.json", "typo.toml", "..%2Fold/report.html"):
            assert page.request.get(f"http://127.0.0.1:{port}/study/{path}").status == 404

        press(page, "New feedback run")
        choose_simulated(page)
        press(page, "Connect")
        form = page.locator("#run")
        expect(form.locator("[name=model]")).to_have_value(mistyped.name)
        form.locator("[name=protocol]").select_option("study/typo.toml")
        expect(form).to_contain_text("unknown key 'cue_att'")
        form.locator("[name=protocol]").select_option("short")
        form.locator("[name=participant]").fill("P2")
        press(form, "Prepare feedback run")
        expect(form.locator("[name=foreign]")).to_be_focused()
        form.get_by_label("Use the model of P1 for P2").check()
        press(form, "Prepare feedback run")
        press(page, "Start")
        expect(page.locator("#status")).to_have_text("Running")
        program.interrupt()
        printed = program.output
    (run,) = open_study(out).sessions_of("P2")
    assert run.other_persons_model and run.model_origin.session == mistyped.name
    assert run.end_model and f'bci-online report "{out / run.id}"' in printed


def test_what_was_typed_for_one_stream_stays_with_it_and_errors_name_fields(server, visit):
    server.choices.streams += [
        commands.StreamChoice(name, name, "EEG", "lab", 3, 250, False) for name in ("one", "two")
    ]
    server.become(guided=True)
    server.refusal = "give `channel_names`, or add the start-up option `network`."
    page = visit(server.url)
    page.locator("[value='stream:one']").check()
    page.get_by_label("Channel names").fill("C3,Cz,C4")
    page.locator("[value='stream:two']").check()
    press(page, "Connect")
    assert wait_until(lambda: server.received(commands.Connect))[0].channel_names is None
    expect(page.locator("#notices")).to_contain_text("Give “Channel names”, or add --network")
    expect(page.locator("#notices")).to_contain_text("--network is given in the terminal")
