"""A user's decoder in real sessions: its faults, and the trust that each way in needs."""

import json
import os
import shlex
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import bci_online as bci
from bci_online.analysis.evaluation.verification import verify
from bci_online.builder.resume import replayed
from bci_online.decoders.foreign.calls import Caller, DecoderFault
from bci_online.server.session import watchdog
from bci_online.storage.model_file import describe_model
from bci_online.storage.read_session import StoredSession
from bci_online.storage.user_code.trust import trusting
from tests import own_decoders as own
from tests.decoders.test_foreign import NOISE, learn, on_noise
from tests.dying import kill_at
from tests.made_up import MOTOR, WINDOW, recording
from tests.report.report_sessions import Report
from tests.running import PATIENCE, PROGRAM, command, free_address, serving, until
from tests.sending import Sender
from tests.test_docs import ROOT, blocks, commands
from tools.processes import free_port

TELLTALE = """
import pathlib, warnings
from tests.own_decoders import BandPower
print("it chats")
pathlib.Path(__file__).with_name("was-run").touch()
class Mine(BandPower):
    def fit(self, X, y):
        print("it chats")
        warnings.warn_explicit(f"it frets over {len(X)} trials", RuntimeWarning, "it", 1)
        return super().fit(X, y)
"""
BRIEF = """
trials_per_run = 8
cue_at = 0.5
cue_duration = 1
imagery_duration = 2
feedback = "none"
rest = 0.5
"""
QUICK = ("--protocol", "short", "--speed", 60)


def ports():
    return "--pub", free_address(), "--control", free_address(), "--web-port", free_port()


def test_the_how_to_runs_as_printed(tmp_path, monkeypatch):
    page = ROOT / "docs" / "own-decoders.md"
    (script,) = blocks(page, "python")
    assert len([line for line in script.splitlines() if line]) == 5
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tangent.py").write_text(script)
    said = ""
    for _, *words in (shlex.split(line) for line in commands(page) if "bci-online" in line):
        words = [next(tmp_path.glob("sessions/*_*")) if w == "SESSION" else w for w in words]
        done = command(*words, *(ports() if words[0] == "run" else ()))
        assert done.returncode == 0, done.stderr
        said += done.stdout
    assert "20 score" in said and "20 compare" in said
    folder = next(tmp_path.glob("sessions/*_*"))
    scores = StoredSession(folder).messages_of(bci.Score)
    assert np.mean([score.predicted == score.label for score in scores]) > 0.6
    assert "tangent.py:pipeline" in (text := Report(folder).text) and "riemann" in text
    assert "--trust pyriemann" in command("verify", folder).stderr


def test_a_decoder_that_hangs_costs_its_trials_and_the_session_verifies(tmp_path, monkeypatch):
    params = {"deadline": 0.5, "refit_every": 0}
    model = bci.calibrate(recording(20), decoder=own.Moody(), params=params, window=WINDOW)
    moods = [None, "spin", None, "sleep", RuntimeError("once"), None]
    monkeypatch.setattr(own.Moody, "moods", iter(moods))
    sender, stop = Sender(recording(8, 2)).open(), threading.Event()
    options = {"markers": f"{sender.name}-markers", "pub": free_address(), "out": tmp_path}
    with ThreadPoolExecutor() as pool:
        running = pool.submit(bci.run, model, sender.name, trials=8, stop=stop, **options)
        try:
            sender.play()
            folder = running.result(PATIENCE)
        finally:
            stop.set()
    scores = StoredSession(folder).messages_of(bci.Score)
    assert [score.trial for score in scores if not score.valid] == [2, 4, 5]
    assert "within 0.5 s" in scores[1].reason and "RuntimeError: once" in scores[4].reason
    with trusting("tests"):
        verified = verify(folder)
        assert (verified.differences, verified.confirmed["score"]) == ([], 8)
        manifest = json.loads((folder / "session.json").read_bytes()) | {"n_trials": 9}
        (folder / "session.json").write_text(json.dumps(manifest))
        resumed = replayed(folder)
    assert not resumed.unsent and resumed.scorer.model.decoder.caller.n_calls == 8


def watched(decoder):
    unanswered, warnings = {}, []
    decoder.call_through(watchdog.Watchdog(decoder, unanswered.__setitem__, warnings.append))
    return unanswered, warnings


def test_a_late_refit_takes_effect_where_the_journal_says(monkeypatch):
    live, replay = (on_noise(own.BandPower(), refit_every=1, deadline=0.05) for _ in range(2))
    go, fit, labels = threading.Event(), own.BandPower.fit, np.arange(6) % 2
    monkeypatch.setattr(own.BandPower, "fit", lambda *given: go.wait() and fit(*given))
    (unanswered, warnings), first = watched(live), live.fitted.estimator
    learn(live, NOISE[20:23], labels[:3])
    assert live.fitted.estimator is first and list(unanswered) == [1, 2] and len(warnings) == 1
    go.set()
    until(live._refit[1].outcome.done)
    learn(live, NOISE[23:26], labels[3:])
    replay.call_through(Caller(unanswered))
    learn(replay, NOISE[20:26], labels)
    assert live.fitted.estimator is not first
    np.testing.assert_array_equal(*(one.fitted.estimator.lda_.coef_ for one in (live, replay)))


def test_a_slow_decoder_answers_as_many_frames_as_it_has_time_for(monkeypatch):
    decoder, clock = on_noise(own.BandPower(), deadline=1), [0.0]
    (unanswered, warnings), n_frames = watched(decoder), 160
    monkeypatch.setattr(watchdog, "time", type("Clock", (), {"monotonic": lambda: clock[0]}))
    for _ in range(n_frames):
        try:
            decoder.caller.ask(lambda: clock.append(clock.pop() + 0.25), "frame")
        except DecoderFault as fault:
            assert "too slow" in str(fault)
    assert 8 <= clock[0] < n_frames / 16 and len(warnings) == 1
    assert len(unanswered) == n_frames - clock[0] / 0.25
    assert decoder.predict(decoder.prepare(NOISE[0])).sum() == pytest.approx(1)


@pytest.fixture
def telltale(tmp_path):
    (tmp_path / "telltale.py").write_text(TELLTALE)
    return tmp_path / "telltale.py", (tmp_path / "was-run")


def test_a_study_that_was_sent_runs_no_code_without_trust(telltale, tmp_path):
    script, was_run = telltale
    (tmp_path / "brief.toml").write_text(BRIEF)
    (tmp_path / "study.toml").write_text(
        '[[days]]\nsteps = [{ kind = "calibration", protocol = "brief.toml", '
        'decoder = "telltale.py:Mine" }, { kind = "feedback", protocol = "brief.toml" }]'
    )
    step = ("step", "--participant", "P1", "--out", tmp_path, "--speed", 60, "--no-web")
    for trust in ((), ("--trust", "telltale")):
        refused = command(*step, *trust, *ports())
        assert refused.returncode and f"--trust {script}" in refused.stderr
    assert not was_run.exists()
    for _ in range(2):
        assert (done := command(*step, "--trust", script, *ports())).returncode == 0, done.stderr
    was_run.unlink()
    (run,) = tmp_path.glob("*_feedback")
    for words in (("report", run), ("report", tmp_path), ("export", run, "-o", tmp_path / "a.edf")):
        assert (done := command(*words)).returncode == 0, done.stderr
    assert "telltale.py:Mine" in Report(run).text
    for words in (("verify", run), ("run", "--resume", run)):
        assert "--trust telltale.py" in command(*words).stderr
    with serving(tmp_path) as console:
        models = console.ask("choices")["choices"]["models"]
        assert [model["decoder"] for model in models] == ["telltale.py:Mine"] * 2
        console.ask("connect", source="simulated")
        with pytest.raises(bci.BciError, match="foreign code"):
            console.ask("run", model=run.name, participant="P1")
        with pytest.raises(bci.BciError, match="no decoder"):
            console.ask("calibrate", decoder=f"{script}:Mine")
    assert not was_run.exists()
    assert "8 score" in command("verify", run, "--trust", script).stdout


@pytest.mark.parametrize("kind", ["estimator", "network"])
def test_a_calibration_resumes_with_its_decoder(kind, telltale, tmp_path):
    (script, was_run), network = telltale, own.network(tmp_path / "net.onnx")
    name, named = (
        ("net.onnx", network) if kind == "network" else ("telltale.py:Mine", f"{script}:Mine")
    )
    given = ("--decoder", named, "--set", "band=8:30", "--channels", ",".join(MOTOR))
    given += (*QUICK, "--trials", 12, "-o", tmp_path / "it.bci", "--out", tmp_path, "--no-web")
    kill_at(
        "server.session.running:RunningSession.on_marker", "calibrate", *given, *ports(), nth=15
    )
    (folder,) = tmp_path.glob("*_calibration")
    resume, trust = ("run", "--resume", folder, "--no-web", *ports()), ()
    network.unlink()
    if kind == "estimator":
        was_run.unlink()
        assert "--trust telltale.py" in command(*resume).stderr and not was_run.exists()
        trust = ("--trust", script)
    assert (done := command(*resume, *trust)).returncode == 0, done.stderr
    decoder = describe_model(folder / "model-end.bci").decoder
    assert (decoder.name, decoder.params.band) == (name, "8:30")


def test_the_console_offers_named_and_installed_decoders(telltale, tmp_path, monkeypatch):
    _, was_run = telltale
    (info := tmp_path / "telltale-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: telltale\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[bci_online.decoders]\ninstalled = telltale:Mine\n")
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(tmp_path), str(ROOT)]))
    network = own.network(tmp_path / "net.onnx")
    with serving(tmp_path / "out", "--decoder", network, program=PROGRAM) as console:
        offered = [choice["id"] for choice in console.ask("choices")["choices"]["decoders"]]
        assert {"installed", "net.onnx"} < set(offered) and not was_run.exists()
        console.ask("connect", source="simulated", speed=60)
        with pytest.raises(bci.BciError, match=r"\(any, 8, any\)"):
            console.ask("calibrate", decoder="net.onnx", protocol="short")
        console.ask("calibrate", decoder="installed", protocol="short", trials=8, seed=0)
        console.ask("start")
        model = until(lambda: console.ask("state")["state"]["model"])
        console.ask("run", model=model, protocol="short")
        console.ask("start")
        assert console.heard.wait("score", valid=True)[0]["decoder"] == "installed"


@pytest.mark.parametrize(
    ("source", "said"),
    [
        ("it = make_pipeline(FunctionTransformer(lambda X: X), BandPower())", "cannot be saved"),
        ("from tests.own_decoders import Unseeded as it", "seed it"),
    ],
)
def test_an_estimator_that_cannot_be_kept_is_refused_before_the_first_cue(source, said, tmp_path):
    (tmp_path / "it.py").write_text(
        "from sklearn.pipeline import make_pipeline\nfrom tests.own_decoders import BandPower\n"
        f"from sklearn.preprocessing import FunctionTransformer\n{source}"
    )
    given = ("--decoder", f"{tmp_path / 'it.py'}:it", "-o", tmp_path / "it.bci", *ports())
    done = command("calibrate", *given, *QUICK, "--out", tmp_path / "out")
    assert done.returncode and said in done.stderr and "Traceback" not in done.stderr
    assert not list(tmp_path.glob("out/*_*"))


def test_what_a_decoder_prints_does_not_spoil_json(telltale, tmp_path):
    bci.write_gdf(tmp_path / "first.gdf", recording(20))
    decoders = ("--decoder", f"{telltale[0]}:Mine", "--cv", "1x2", "--jobs", 2)
    done = command("evaluate", tmp_path / "first.gdf", *decoders, "--window", "0.5:3", "--json")
    assert [row["decoder"] for row in json.loads(done.stdout)["decoders"]] == ["telltale.py:Mine"]
    assert "it chats" in done.stderr and done.stderr.count("it frets") == 1
