"""The study's report against independent computation."""

import json

import numpy as np
import pytest
from scipy import stats

from tests import studies
from tests.report.report_sessions import Report

pytestmark = pytest.mark.slow
HITS = {"A1": (5, 8), "A2": (6, 10), "A3": (7, 8), "<b>B1": (5, 4), "B2": (6, 7)}
PLAN = """
name = "Pilot"
groups.real.participants = ["A1", "A2", "A3"]
groups.control.participants = ["<b>B1", "B2"]
days = [{ steps = [{ kind = "feedback" }], repeat = 2 }]
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    source = studies.version_1(tmp_path_factory.mktemp("old")) / "session"
    folder = tmp_path_factory.mktemp("study")
    (folder / "study.toml").write_text(PLAN, encoding="utf-8")
    simulated = json.loads((source / "session.json").read_bytes())["source"] | {"stream": None}
    for code, by_day in HITS.items():
        for day, hits in enumerate(by_day, 1):
            sham = {"hit_rate": 0.7} if "B" in code else None
            studies.add_session(folder, source, code, day, hits=hits, sham=sham, source=simulated)
    studies.add_session(folder, source, "C1", 3, hits=9)
    (folder / "20260109-100000_feedback").mkdir()
    return folder


@pytest.fixture(scope="module")
def report(study):
    return Report(study)


def points(value, interval):
    low, high = 100 * np.array(interval)
    return f"{100 * value:+.1f} points ({low:+.1f} to {high:+.1f})".replace("-", "−")


def test_groups_are_compared_between_participants(report):
    real, control = (np.array([v for k, v in HITS.items() if c in k]) / 10 for c in "AB")
    low, high = stats.ttest_1samp(real.mean(axis=1), 0).confidence_interval()
    gains = real[:, 1] - real[:, 0]
    assert report.row("real") == [
        "3",
        f"{real.mean():.1%} ({100 * low:.1f} to {high:.1%})",
        points(gains.mean(), stats.ttest_1samp(gains, 0).confidence_interval()),
    ]
    welch = stats.ttest_ind(control.mean(axis=1), real.mean(axis=1), equal_var=False)
    expected = points(control.mean() - real.mean(), welch.confidence_interval())
    assert report.row("control less real")[1] == expected


def test_participants_and_their_curves(report):
    low, high = stats.binomtest(9, 20).proportion_ci(method="wilson")
    row = report.row("<b>B1")
    assert row[:5] == ["control", "–", "2", "20", f"45.0% ({100 * low:.1f} to {high:.1%})"]
    assert row[-1].startswith("2 sham")
    assert report.figure("Accuracy by day")[0].endswith("control: 55%, 55%; real: 60%, 87%.")
    assert any("A2: 60%, 100%" in alternative for alternative in report.figures)


def test_decoders_are_compared_on_the_same_trials(report):
    (column,) = (name for name in report.trials[0] if name.startswith("also_"))
    rows = [[row for row in report.trials if row["participant"] == code] for code in HITS]
    main, other = (
        np.array([np.mean([row[key] == row["label"] for row in own]) for own in rows])
        for key in ("predicted", column)
    )
    shown = [row for row in report.rows if " against " in row[0]][-1]
    interval = stats.ttest_rel(main, other).confidence_interval()
    expected = [
        f"{main.mean():.1%}",
        f"{other.mean():.1%}",
        points((main - other).mean(), interval),
    ]
    assert shown[1:6] == ["5", "100", *expected]


def test_nothing_is_mixed_or_hidden(study, report):
    assert "Left out as damaged: 1 session." in report.text and str(study) not in report.html
    assert report.row("Everyone")[:2] == ["1", "90.0%"]
    assert report.text.count("the simulated person, not participants") == 1


def test_one_table_has_every_trial(study, report):
    assert (report.page, report.table) == (study / "study-report.html", study / "study-trials.csv")
    assert len(report.trials) == 110
    own = {(r["group"], r["day"], r["sham"]) for r in report.trials if r["participant"] == "B2"}
    assert own == {("control", "1", "1"), ("control", "2", "1")}


def test_a_study_with_no_run_yet(tmp_path):
    studies.add_session(
        tmp_path, studies.version_1(tmp_path / "v1") / "session", "P1", 1, mode="calibration"
    )
    for _ in range(2):
        report = Report(tmp_path)
    assert "No feedback run has a trial that counts" in report.text
    assert report.table.name == "study-trials.csv" and len(report.trials) == 10
