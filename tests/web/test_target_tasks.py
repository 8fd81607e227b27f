"""The shipped self-paced and cursor tasks, on EEG that another process sends over LSL.

What the participant saw is held against the record, and every count against the others.
"""

import csv
import re
import threading
from contextlib import contextmanager, suppress

import pylsl
import pytest
from pylsl.util import LostError

from bci_online import read_recording, save_model
from bci_online.analysis.evaluation.verification import verify
from bci_online.core.signal.marker_classes import direction_of
from bci_online.core.wire.messages import Outcome
from bci_online.export.single_file import export_file
from bci_online.sources.simulated_stream import SimulatedStream
from bci_online.storage.folder_summary import read_summary
from bci_online.storage.read_session import StoredSession
from tests import made_up
from tests.running import PATIENCE, serving, unique_name, until
from tests.web.looking import look, press

expect = pytest.importorskip("playwright.sync_api").expect

SPEED, N_TRIALS = 4, 3
WATCH = """() => {
  window.seen = [];
  const [stage, target, dot] = [".stage", ".stage-target", ".stage-cursor"].map((part) =>
    document.querySelector(part),
  );
  new MutationObserver(() => {
    const { place, result } = target.dataset;
    const x = Number(dot.style.getPropertyValue("--x"));
    if (result) seen.push([Number(stage.dataset.trial), place, result, target.textContent, x]);
  }).observe(stage, { attributes: true, subtree: true });
}"""


HAS_ENDED = """(last) =>
  seen.some(([trial]) => trial >= last) && seen.some(([, , result]) => result === "hit")"""


@contextmanager
def amplifier(name):
    stream, stop = SimulatedStream(SPEED, seed=3, name=name), threading.Event()
    stream.set_practised(True)
    threads = [threading.Thread(target=stream.play, args=[stop])]
    threads[0].start()

    def follow(inlet):
        with suppress(LostError):
            while not stop.is_set():
                marker, time = inlet.pull_sample(0.1)
                if marker and (direction := direction_of(marker[0])):
                    stream.imagine(direction, time, 5.0)

    def answer(cue_stream):
        (found,) = pylsl.resolve_byprop("name", cue_stream, timeout=PATIENCE)
        inlet = pylsl.StreamInlet(found, recover=False)
        inlet.open_stream(PATIENCE)
        threads.append(threading.Thread(target=follow, args=[inlet]))
        threads[1].start()

    try:
        yield answer
    finally:
        stop.set()
        for thread in threads:
            thread.join()


def reject_and_think_again(console):
    button = console.locator("#reject")
    expect(button).to_be_enabled()
    console.keyboard.press("Shift+R")
    press(console, "Take it back")
    button.click()
    expect(button).to_be_disabled()


@pytest.mark.parametrize("task", ["self-paced", "cursor"])
def test_the_screen_shows_the_outcomes_that_are_recorded(task, visit, tmp_path):
    save_model(made_up.self_paced_model(), model := tmp_path / "model.bci")
    how = ("--stream", name := unique_name(), "--protocol", task, "--seed", 1)
    with (
        amplifier(name) as answer,
        serving(tmp_path / "out", "run", "--model", model, *how, "--wait", web=True) as served,
    ):
        answer(served.heard.wait("state", status="waiting")[0]["cue_stream"])
        url = until(lambda: re.search(r"Console: (\S+)", served.program.output))[1]
        screen = visit(f"{url}screen")
        expect(screen.locator(".stage-detail")).to_contain_text("target")
        screen.evaluate(WATCH)
        served.ask("start")
        screen.wait_for_function(HAS_ENDED, arg=N_TRIALS, timeout=90_000)
        served.ask("pause")
        expect(screen.locator(".stage-title")).to_have_text("Paused")
        console = visit(url)
        reject_and_think_again(console)
        look(console, f"{task}-rejected")
        served.ask("stop")
        served.program.ends_well()
        printed = served.program.output
    (rejected,) = {own["trial"] for own in served.heard.of("reject")}
    outcomes = StoredSession(served.folder).messages_of(Outcome)
    assert [own.trial for own in outcomes][:N_TRIALS] == [*range(1, N_TRIALS + 1)]

    seen = screen.evaluate("seen")
    signs = {"hit": "✓", "miss": "✕", "timeout": "✕"}
    due = {(own.trial, own.label, own.result, signs.get(own.result, "")): own for own in outcomes}
    shown = {tuple(own[:4]) for own in seen}
    # At this speed, a target that ends with its time is up for only a few frames more.
    assert (
        {key for key, own in due.items() if own.reached and own.seconds < 6} <= shown <= due.keys()
    )
    ends = {own.trial: {"left": -1, "right": 1}[own.reached] for own in outcomes if own.reached}
    if task == "cursor":
        assert all(x == ends[trial] for trial, *_, x in seen if trial in ends)
    assert "hit" in [own.result for own in outcomes]

    counted = [own for own in outcomes if own.valid and own.trial != rejected]
    hits = f"{sum(own.result == 'hit' for own in counted)} of {len(counted)}"
    expect(console.locator("[data-tile='Targets hit'] dd").first).to_have_text(hits)
    look(console, f"{task}-finished")
    assert f"Targets: {hits} hit" in printed
    assert f"{hits} targets hit" in (served.folder / "report.html").read_text(encoding="utf-8")
    with (served.folder / "trials.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    in_table = [
        (int(row["trial"]), row["outcome"]) for row in rows if row["outcome_counted"] == "1"
    ]
    assert in_table == [(own.trial, own.result) for own in counted]
    assert read_summary(served.folder).n_counted == sum(row["counted"] == "1" for row in rows)
    export_file(served.folder, exported := tmp_path / "session_raw.fif")
    assert read_recording(exported).events["BAD_rejected"] == 1
    assert verify(served.folder).differences == []
