"""Whenever the server is killed, its session can be brought to an end, by one writer."""

import sys

import pytest
from typer.testing import CliRunner

from bci_online import load_model
from bci_online.analysis.evaluation.verification import verify
from bci_online.analysis.study.agenda import agenda
from bci_online.analysis.study.history import open_study
from bci_online.cli.app import app
from bci_online.core.errors import BciError, FileError
from bci_online.core.signal.recording import Entry
from bci_online.core.wire.messages import Collected, Score
from bci_online.engine.parts.collect import collecting_engine
from bci_online.server.session import finalise
from bci_online.server.session.recovery import recover
from bci_online.storage.read_session import StoredSession
from tests import made_up, studies
from tests.dying import kill_at
from tests.report.report_sessions import record
from tests.running import command, free_address, unique_name, until
from tests.sending import Sender
from tests.server.test_guided import whole_session

N_TRIALS = 16
QUICK = (
    f"trials_per_run = {N_TRIALS}\ncue_at = 0.5\ncue_duration = 1.0\nimagery_duration = 3.0\n"
    "rest = 0.5\nrest_jitter = 0\nfeedback = 'none'"
)
STEPS = {
    "calibration": '{ kind = "calibration", protocol = "quick.toml" }',
    "run": '{ kind = "feedback", protocol = "quick.toml", no_calibration = true }',
}


@pytest.mark.parametrize("kind", STEPS)
def test_a_step_is_killed_at_every_stage_and_still_ends(kind, tmp_path):
    (tmp_path / "quick.toml").write_text(QUICK, encoding="utf-8")
    (tmp_path / "study.toml").write_text(f"days = [{{ steps = [{STEPS[kind]}] }}]", "utf-8")
    outputs = ("--out", tmp_path, "--no-web", "--pub", free_address())
    step = ("step", "--participant", "P1", "--speed", 25, *outputs)
    kill_at("server.session.running:RunningSession.open", *step)
    (folder,) = tmp_path.glob("*_P1_*")
    resume = ("run", "--resume", folder, *outputs)

    def offered():
        study = open_study(tmp_path)
        own = study.sessions[folder.name]
        return own.resumable, own.finishable, agenda(study, "P1").steps[0].status

    assert offered() == (True, True, "interrupted")
    kill_at("server.session.running:RunningSession.on_marker", *resume, nth=15)
    assert offered() == (True, True, "interrupted")
    for stage in (
        "server.controller:Controller.finish",
        "server.session.finalise:_final_model",
        "server.session.finalise:save_model",
    ):
        kill_at(stage, *resume)
        assert offered() == (False, True, "interrupted"), stage
    kill_at("server.session.finalise:write_report", *resume)
    assert offered() == (False, False, "complete")
    assert "and now its report" in command("run", "--resume", folder).stderr

    results = StoredSession(folder).messages_of(Score if kind == "run" else Collected)
    assert sorted(result.trial for result in results) == [*range(1, N_TRIALS + 1)]
    assert not verify(folder).differences and (folder / "report.html").exists()
    assert load_model(open_study(tmp_path).latest_model("P1")).task.classes


def test_a_session_is_finished_as_it_is_with_the_scores_that_the_kill_held_back(tmp_path):
    folder = record(tmp_path, made_up.recording(6, 2), made_up.model(), closed=False)
    lines = (folder / "messages.jsonl").read_bytes().splitlines(keepends=True)
    last = max(n for n, line in enumerate(lines) if line.startswith(b'{"topic":"score"'))
    (folder / "messages.jsonl").write_bytes(b"".join(lines[:last]))
    done = command("finish", folder)
    assert done.returncode == 0 and "Model:" in done.stdout and "Report:" in done.stdout
    assert verify(folder).confirmed["score"] == 6
    assert "already finished" in command("finish", folder).stderr


def test_a_recovered_calibration_says_where_its_model_is(tmp_path, monkeypatch):
    (protocol := tmp_path / "quick.toml").write_text(QUICK, encoding="utf-8")
    outputs = ("--out", tmp_path, "--no-web", "--pub", free_address())
    words = ("calibrate", "-o", tmp_path / "model.bci", "--protocol", protocol, "--speed", 60)
    kill_at("server.session.running:RunningSession.open", *words, *outputs)
    (folder,) = tmp_path.glob("*_calibration")
    resumed = command("run", "--resume", folder, *outputs)
    (folder / "model-end.bci").unlink()
    monkeypatch.setattr(finalise, "write_report", lambda _: None)
    for done in (resumed, CliRunner().invoke(app, ["finish", str(folder)])):
        assert f"Model: {folder / 'model-end.bci'}" in done.stdout
        assert "begun with -o, that file is not written" in done.stderr
    assert not (tmp_path / "model.bci").exists()


def test_a_calibration_too_short_for_a_model_is_not_offered_again(tmp_path, monkeypatch):
    monkeypatch.setattr(finalise, "write_report", lambda _: None)
    source, model = made_up.recording(2), made_up.model()
    folder = record(tmp_path, source, model, mode="calibration", closed=False)
    assert "at least 3 usable trials" in recover(folder, finish=True).error
    summary = open_study(tmp_path).sessions[folder.name]
    assert not summary.finishable and "at least 3 usable trials" in summary.no_model


def test_a_session_whose_amplifier_has_stalled_keeps_its_one_writer(serve, model_file):
    sender = Sender(made_up.recording(14, 2)).open()
    cues = ("--stream", sender.name, "--markers", f"{sender.name}-markers")
    served = serve("run", "--model", model_file, *cues)
    sender.play(stop=6)
    served.heard.wait("state", status="lost")
    folder = served.folder
    until(lambda: b"stream-lost" in (folder / "messages.jsonl").read_bytes())
    before = studies.contents(folder)
    second = command("run", "--resume", folder, "--no-web", "--pub", free_address())
    assert second.returncode == 1 and "still being recorded" in second.stderr.splitlines()[-1]
    summary = open_study(folder.parent).sessions[folder.name]
    assert (summary.status, summary.resumable, summary.finishable) == ("running", False, False)
    assert studies.contents(folder) == before

    served.program.process.kill()
    served.program.process.wait()
    assert open_study(folder.parent).sessions[folder.name].resumable
    waiting = recover(folder)
    with pytest.raises(FileError, match="still being recorded"):
        recover(folder)
    waiting.release()


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_a_calibration_keeps_its_model_when_the_sessions_disk_is_full(serve, tmp_path):
    import resource

    sender, output = Sender(made_up.recording(14, 2)).open(), tmp_path / "model.bci"
    cues = ("--stream", sender.name, "--markers", f"{sender.name}-markers", "--trials", 14)
    served = serve("calibrate", "-o", output, *cues, "--window", "0.5:3", "--decoder", "riemann")
    sender.play(stop=1)
    (served.folder / "model-end.bci").mkdir()
    resource.prlimit(served.program.process.pid, resource.RLIMIT_FSIZE, (1_000_000,) * 2)
    sender.play(1, speed=80)
    assert served.program.process.wait(60) == 1
    assert "could not be written" in served.program.output
    assert load_model(output).calibration.n_trials >= 12


def test_requests_keep_the_operators_choices_and_a_failed_recovery_lets_go(serve, tmp_path):
    out = tmp_path / "sessions"
    killed = record(out, made_up.recording(2), made_up.model(), closed=False, stream=unique_name())
    (out / "quick.toml").write_text(QUICK, encoding="utf-8")
    served = serve()
    with pytest.raises(BciError, match="made-up"):
        served.ask("recover", session=killed.name)
    assert open_study(out).sessions[killed.name].resumable

    served.ask("connect", source="simulated", speed=60)
    fitted = {"protocol": "sessions/quick.toml", "trials": 12, "params": {"recentre": True}}
    session = whole_session(served, "calibrate", **fitted)["session"]
    served.ask("channel", name="C3", on=False)
    served.ask("run", no_calibration=True)
    served.ask("stop")
    served.ask("refit", decoder="awssp")
    model = load_model(out / session / "model-end.bci")
    assert model.decoder.params.recentre and "C3" not in model.task.channels


def test_a_cue_is_no_repeat_of_one_from_before_the_clock_went_back():
    engine = collecting_engine(made_up.recording(4).info, made_up.model().task)
    cue = Entry(0, "marker", 5.0, "769")
    for entry in (cue, cue, Entry(0, "lost"), cue):
        list(engine.take(entry))
    assert engine.n_cues == 2
