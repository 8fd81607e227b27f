"""What the console asks of the server, sent over the request socket."""

import os
import signal
import subprocess
from functools import partial

import pytest

from bci_online import load_model
from bci_online.analysis.evaluation.verification import verify
from bci_online.core.errors import OptionError
from bci_online.core.signal.recording import Marker
from bci_online.server.source.marker_tally import MOST_KINDS, MarkerTally
from bci_online.sources.discovery import comes_in_sight
from bci_online.storage.read_session import StoredSession
from tests.made_up import changed, recording
from tests.running import PROGRAM, Subscriber, free_address, free_port, unique_name, until

QUICK = (
    "cue_at = 0.5\ncue_duration = 1.0\nimagery_duration = 3.0\nrest = 0.5\nfeedback = 'none'\n"
    "trials_per_run = 24"
)


def state_when(served, **wanted):
    def fitting():
        state = served.ask("state")["state"]
        return state if all(state[key] == value for key, value in wanted.items()) else None

    return until(fitting, f"a state with {wanted}")


def whole_session(served, command, **fields):
    served.ask(command, **fields)
    served.ask("start")
    return state_when(served, status="finished")


def test_a_calibration_is_fitted_again_and_the_next_person_starts_from_it(serve, tmp_path):
    (tmp_path / "quick.toml").write_text(QUICK, encoding="utf-8")
    served = serve("--recordings", tmp_path)
    served.ask("connect", source="simulated", speed=60)
    served.ask("channel", name="cp3", on=False)
    with pytest.raises(OptionError, match="no other participant"):
        served.ask("run", from_others=True, participant="P2")
    first = whole_session(served, "calibrate", participant="P1", protocol="quick.toml")
    folder = tmp_path / "sessions" / first["session"]
    assert first["switched_off"] == ["CP3"]
    assert [e.text for e in StoredSession(folder).journal if e.kind == "channel-off"] == ["CP3"]
    estimate = next(s["estimate"] for s in served.heard.of("state") if s["estimate"])
    assert estimate["low"] < estimate["accuracy"] <= estimate["high"]

    with pytest.raises(OptionError, match="no decoder 'none'"):
        served.ask("refit", decoder="none")
    assert state_when(served, status="finished")["calibration"] == first["calibration"]
    served.ask("refit", decoder="riemann", without=["Cz"])
    assert state_when(served, status="finished")["calibration"]["decoder"] == "riemann"
    fits = [load_model(folder / name).decoder.name for name in ("model-fit-1.bci", "model-end.bci")]
    assert fits == [m["decoder"] for m in served.ask("choices")["choices"]["models"]][::-1]
    assert fits == ["awssp", StoredSession(folder).manifest.decoder]

    served.ask("run", from_others=True, participant="P2", protocol="quick.toml")
    served.ask("start")
    served.heard.wait("score", 2, valid=True, decoder="riemann")
    served.program.interrupt()


def test_the_terminal_tells_of_a_failed_fit_and_no_output_is_offered_as_markers(serve):
    served = serve("--lsl-out", name := unique_name())
    served.ask("connect", source="simulated", speed=60)
    error = whole_session(served, "calibrate", protocol="short", trials=2)["error"]
    error = error.replace("`classes`", "--classes")  # The terminal names flags.
    served.program.wait_for(f"error: {error}")
    assert comes_in_sight(f"{name}-trust", 30)
    assert not [own for own in served.ask("choices")["choices"]["streams"] if name in own["name"]]
    served.program.interrupt()
    assert served.program.output.count(error) == 1


def test_any_marker_is_assigned_and_feedback_needs_no_calibration(serve, tmp_path):
    source = recording(8, 2)
    hands = {"769": "cue/L", "770": "cue/R"}
    markers = [Marker(time, f"{hands[text]}/{n}") for n, (time, text) in enumerate(source.markers)]
    fif = tmp_path / "named_raw.fif"
    _write_fif(fif, changed(source, markers=tuple(markers)))
    served = serve("--recordings", tmp_path)
    served.ask("connect", source="recording", name=fif.name, speed=60)
    assert served.ask("state")["state"]["markers_seen"] == {text: 1 for _, text in markers}
    assert not any(served.ask("match")["matches"].values())
    with pytest.raises(OptionError, match="no class 'feet'"):
        served.ask("match", assign=["feet=x"])
    assign = ["left=cue/L/*", "right=cue/R/*"]
    labels = ["left" if "L" in text else "right" for _, text in markers]
    matches = served.ask("match", assign=assign)["matches"]
    assert [matches[text] for _, text in markers] == [[label] for label in labels]
    state = whole_session(served, "run", no_calibration=True, assign=assign, window=(0.5, 3))
    assert [score["label"] for score in served.heard.wait("score", 8, valid=True)] == labels
    folder = tmp_path / "sessions" / state["session"]
    assert verify(folder).confirmed["score"] == 8
    assert load_model(folder / "model-end.bci").decoder.name == "riemann"


def _write_fif(path, source):
    import mne

    raw = mne.io.RawArray(source.data * 1e-6, mne.create_info(list(source.channels), 250, "eeg"))
    times, texts = zip(*source.markers, strict=True)
    raw.set_annotations(mne.Annotations(times, 0, texts)).save(path)


def test_a_cue_that_nobody_saw_is_no_trial(serve, model_file):
    served = serve("run", "--model", model_file, "--protocol", "short", "--speed", 6, "--wait")
    served.heard.wait("state", status="waiting")
    served.ask("screen", status="visible")
    served.ask("start")
    served.heard.wait("cue", phase="cue")
    served.ask("screen", status="none")
    (unseen,) = served.heard.wait("score")
    assert not unseen["valid"] and "screen" in unseen["reason"]
    served.heard.wait("cue", phase="pause")
    assert state_when(served, status="paused")["screen_hold"]
    with pytest.raises(OptionError, match="not in view"):
        served.ask("resume")
    assert len(served.heard.of("cue", phase="cue")) == 1
    served.ask("resume", without_screen=True)
    served.heard.wait("score", trial=2, valid=True)
    served.program.interrupt()
    assert not served.heard.of("weights", trial=1)
    assert not verify(served.folder).differences


def test_the_command_line_runs_without_a_calibration(serve):
    task = ("--classes", "left,right,feet", "--channels", "C3,Cz,C4", "--window", "0.5:3")
    served = serve("run", "--no-calibration", *task, "--trials", 3, "--speed", 60)
    served.program.ends_well()
    assert [*served.heard.wait("score", 3)[0]["probabilities"]] == ["left", "right", "feet"]
    task = load_model(served.folder / "model-end.bci").task
    assert (task.channels, task.window) == (("C3", "Cz", "C4"), (0.5, 3))


def test_numbered_markers_do_not_push_out_those_that_repeat():
    tally = MarkerTally()
    for text in ("786", "786", "left", "left", *(f"trial {n}" for n in range(500))):
        tally.add(text)
    first, *_, last = tally.listed().items()
    assert (first, last, len(tally.listed())) == (("left", 2), ("786", 2), MOST_KINDS)


@pytest.mark.skipif(os.name != "posix", reason="needs a POSIX terminal")
def test_a_closed_terminal_leaves_the_model_and_the_report(tmp_path):
    words = ("calibrate", "-o", tmp_path / "model", "--out", tmp_path, "--speed", 60)
    words += ("--pub", (pub := free_address()), "--web-port", free_port())
    terminal, line = os.openpty()
    with Subscriber(pub) as heard:
        # The suite itself may run under nohup, which the program would inherit and respect.
        hear = partial(signal.signal, signal.SIGHUP, signal.SIG_DFL)
        words = [*PROGRAM, *map(str, words)]
        process = subprocess.Popen(words, stdout=line, stderr=line, preexec_fn=hear)
        try:
            session = heard.wait("collected", 16)[0]["session"]
            os.close(terminal)
            process.send_signal(signal.SIGHUP)
            assert process.wait(120) == 0
        finally:
            process.kill()
            os.close(line)
    assert load_model(tmp_path / "model").calibration.n_trials >= 14
    assert (tmp_path / session / "report.html").exists()
