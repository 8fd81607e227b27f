"""A study's steps from the command line, with the simulated person."""

from bci_online.analysis.evaluation.verification import verify
from bci_online.analysis.study.history import open_study
from bci_online.core.wire.messages import Collected, Live, Score, ShamFeedback
from bci_online.storage.read_session import StoredSession
from tests.cue_files import TIMING
from tests.report.report_sessions import Report

PLAN = """
languages = { S = "fr" }
groups.control = { participants = ["S"], sham = { hit_rate = 0.0 } }
[[days]]
steps = [
    { kind = "baseline", protocol = "rest.toml" },
    { kind = "feedback", protocol = "run.toml", no_calibration = true },
]
"""
REST = "kind = 'baseline'\ntrials_per_run = 4\ncue_at = 1\ncue_duration = 1\nimagery_duration = 12"


def test_a_baseline_and_then_sham_feedback(serve, tmp_path):
    (study := tmp_path / "sessions").mkdir()
    run = TIMING.replace("imagery_duration = 2", "imagery_duration = 3") + "feedback = 'continuous'"
    for name, text in {"study": PLAN, "rest": REST, "run": run}.items():
        (study / f"{name}.toml").write_text(text, encoding="utf-8")
    for _ in range(2):
        served = serve("step", "--participant", "S", "--speed", 30)
        served.program.ends_well()
    assert served.heard.of("state", sham=True)[0]["wording"]["texts"]["rest"] == "Repos"
    rest, sham = (StoredSession(study / name) for name in open_study(study).sessions)

    assert [m.label for m in rest.messages_of(Collected)] == ["eyes_closed", "eyes_open"] * 2
    assert not verify(rest.folder).differences
    assert Report(rest.folder).has_figure("Resting spectra at C3 and C4")

    true, shown = sham.messages_of(Score), sham.messages_of(ShamFeedback)
    labels = {score.trial: score.label for score in true}
    assert [m.predicted != labels[m.trial] for m in shown if m.replaces == "score"] == [True] * 6
    assert len(shown) == 6 + len(sham.messages_of(Live))
    assert verify(sham.folder).confirmed["score"] == 6
    assert "sham feedback (set to 0% hits), with 0 hits in 6 trials" in Report(sham.folder).text
