"""The report's figures against independent computation."""

import json
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats
from sklearn.metrics import cohen_kappa_score, confusion_matrix

from bci_online.analysis.calibration.training_trials import task_for
from bci_online.analysis.signal.erd import erd_curves
from bci_online.core.signal.channels import PAPER_MONTAGE
from bci_online.core.signal.electrode_positions import position_of
from bci_online.core.signal.recording import Entry
from bci_online.core.wire.messages import Fault, Shown
from bci_online.engine.parts.compare import ComparedDecoder
from bci_online.report.cards.scalp_cards import named_patterns
from bci_online.report.eeg_measures import Signals
from bci_online.report.measures import mcnemar
from bci_online.report.session_facts import SessionFacts
from tests import made_up
from tests.report.report_sessions import Report, cues_of, record

pytestmark = pytest.mark.slow

REJECTED, REPAIRED, INVALID = 7, 20, 50
SOURCE = made_up.recording(64, seed=3)
TIMES, LABELS = cues_of(SOURCE)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    data = SOURCE.data.copy()
    data[:, round((TIMES[INVALID - 1] + 1) * 250)] = np.nan
    data[0, round((TIMES[REPAIRED - 1] + 1) * 250)] = np.nan
    shown = [
        Shown(trial=n, phase=phase, at=10.0 * n, drawn=10.0 * n + delay)
        for n in range(1, 61)
        for phase, delay in (("cue", n / 1000), ("cross", 0.5))
    ]
    return record(
        tmp_path_factory.mktemp("sessions"),
        made_up.changed(SOURCE, data=data),
        made_up.model(),
        compared=[ComparedDecoder("other", made_up.model("dfbcsp"), "off")],
        entries=[Entry(round((TIMES[REJECTED - 1] + 3.5) * 250), "reject")],
        messages=[*shown, *(Fault(code="stall", message="It stalled.") for _ in range(2))],
        speed=20,
    )


@pytest.fixture(scope="module")
def report(folder):
    return Report(folder)


def published(folder, topic):
    lines = (folder / "messages.jsonl").read_text(encoding="utf-8").splitlines()
    return [message for message in map(json.loads, lines) if message["topic"] == topic]


def counting(folder, topic="score"):
    return [s for s in published(folder, topic) if s["trial"] not in (REJECTED, INVALID)]


def hits(scores):
    return np.array([score["label"] == score["predicted"] for score in scores])


def fisher(trials):
    """Return (whole hertz from 6 to 40, steps) at C4, as one-way ANOVA gives it."""
    starts = [round((TIMES[trial - 1] + 0.5) * 250) for trial in trials]
    raw = np.array([SOURCE.data[made_up.MOTOR.index("C4"), s : s + 625] for s in starts])
    slopes, offsets = np.polyfit(np.arange(600), raw[:, :600].T, 1)
    epochs = raw - np.outer(slopes, np.arange(625)) - offsets[:, None]
    bins, times, power = signal.spectrogram(epochs, 250, np.hamming(200), 200, 125, 256, False)
    labels = LABELS[np.array(trials) - 1]
    ratio = stats.f_oneway(power[labels == 0], power[labels == 1]).statistic / (len(labels) - 2)
    return times + 0.5, np.array([np.interp(range(6, 41), bins, step) for step in ratio.T]).T


@pytest.mark.parametrize(("column", "first"), [(0, 1), (1, 41)])
def test_accuracy_kappa_and_information_transfer(folder, report, column, first):
    scores = [score for score in counting(folder) if score["trial"] >= first]
    labels, predicted = ([score[key] for score in scores] for key in ("label", "predicted"))
    n, right = len(scores), int(hits(scores).sum())
    low, high = stats.binomtest(right, n).proportion_ci(method="wilson")
    limit = stats.binom.ppf(0.95, n, max(map(labels.count, labels)) / n) / n
    bits = 1 - stats.entropy([right, n - right], base=2)
    assert report.row("Trials counted")[column] == str(n) == ("62", "23")[column]
    assert report.row("Accuracy")[column] == f"{right / n:.1%} ({100 * low:.1f} to {high:.1%})"
    assert report.row("Chance limit")[column] == f"{limit:.1%}"
    assert report.row("Kappa")[column].startswith(f"{cohen_kappa_score(labels, predicted):.2f} (")
    assert report.row("Bits a trial")[column] == f"{bits:.2f}"
    # The protocol's trials last 5.5 s, however fast the stream ran.
    assert report.row("Bits a minute")[column] == f"{bits * 60 / 5.5:.1f}"


def test_the_verdict_accounts_for_every_trial(folder, report):
    assert f"Above chance: {hits(counting(folder)).mean():.1%} of trials" in report.text
    assert "has 64 trials; left out: 1 invalid, 1 rejected" in report.text
    assert "about 20 times real speed" in report.text
    assert "simulated" not in report.text


def test_the_confusion_matrix(folder, report):
    scores = counting(folder)
    expected = confusion_matrix(
        *([score[key] for score in scores] for key in ("label", "predicted"))
    )
    shown = [[int(cell.split()[0]) for cell in report.row(name)] for name in ("left", "right")]
    assert shown == expected.tolist()


def test_running_accuracy_and_reliability(folder, report):
    right = hits(counting(folder))
    running = [right[end - 20 : end].mean() for end in range(20, len(right) + 1)]
    assert f"ranged from {100 * min(running):.1f} to {max(running):.1%}" in report.text
    stated = np.array([max(score["probabilities"].values()) for score in counting(folder)])
    gaps, _ = np.histogram(stated, np.linspace(0, 1, 11), weights=stated - right)
    assert f"calibration error {abs(gaps).sum() / len(right):.3f}" in report.text


def test_decoders_are_compared_on_the_same_trials(folder, report):
    main, other = hits(counting(folder)), hits(counting(folder, "compare"))
    won, lost = int((other & ~main).sum()), int((main & ~other).sum())
    p = stats.binomtest(won, won + lost).pvalue
    assert report.row("other")[1].startswith(f"{other.mean():.1%}")
    assert report.row("other")[-3:] == [str(won), str(lost), f"{p:.3f}" if p >= 1e-3 else "< 0.001"]


@given(st.integers(0, 3000), st.integers(0, 3000))
def test_mcnemar_is_the_exact_binomial_test(a, b):
    assert mcnemar(a, b) == pytest.approx(stats.binomtest(a, a + b).pvalue if a + b else 1)


def test_the_fisher_map_and_dw_are_from_the_clean_trials(folder, report):
    trials = [score["trial"] for score in counting(folder) if not score["artifact"]]
    times, expected = fisher(trials)
    signals = Signals(SessionFacts(folder))
    assert signals.spectra.trials.tolist() == trials
    np.testing.assert_allclose(signals.fisher_map()[0], times)
    np.testing.assert_allclose(signals.fisher_map()[1], expected, rtol=1e-6)
    np.testing.assert_allclose(signals.weights, expected.sum(axis=1), rtol=1e-6)
    row, column = np.unravel_index(expected.argmax(), expected.shape)
    assert f"At C4 the classes differ most at {6 + row} Hz, {times[column]:.1f} s" in report.text


def test_ddw_by_block_is_against_the_calibration(folder, report):
    fitted, trials = made_up.model().decoder.fitted, [s.trial for s in SessionFacts(folder).clean]
    rows = [f - 6 for low, high in fitted.bands for f in range(int(low), int(high) + 1)]
    listed = []
    for end in (30, 60):
        weights = fisher([trial for trial in trials if end - 30 < trial <= end])[1].sum(axis=1)
        change = weights[rows].sum() / fitted.reference_weights[rows].sum() - 1
        listed.append(f"trials {end - 29}–{end}: {change:+.0%}".replace("-", "−"))
    assert report.figure("DDW by block")[0] == f"DDW by block, {', '.join(listed)}."
    assert "against the calibration" in report.text


def test_the_ddw_expected_without_drift_matches_a_simulation(folder):
    signals, random = Signals(SessionFacts(folder)), np.random.default_rng(0)

    def mean_ratio(n):
        a, b = random.normal(size=(2, n // 2, 40_000))
        return stats.f_oneway(a, b + 0.5).statistic.mean() / (n - 2)

    before = mean_ratio(signals.session.calibration.n_trials)
    signals.awssp.fitted.reference_weights = np.full(35, before * signals.spectra.power.shape[-1])
    expected = 100 * (mean_ratio(30) / before - 1)
    assert signals.deviation_without_drift() == pytest.approx(expected, abs=3)


def test_every_update_is_listed(folder, report):
    updates = [u for u in published(folder, "update") if u["trial"] != REJECTED]
    assert updates
    for update in updates:
        edges = ", ".join(f"{low:g}–{high:g}" for low, high in update["bands"])
        assert report.row(str(update["trial"]))[:2] == [f"{update['ddw']:.1f}%", f"{edges} Hz"]


def test_latency_cue_timing_and_faults(report):
    latencies = [trial for trial in range(1, 65) if trial != INVALID]
    assert f"median 32.0 ms, 95% within {np.percentile(latencies, 95):.1f} ms" in report.text
    assert "median 30.5 ms, 95% within 57." in report.text
    assert "worst 60.0 ms. No drawing was reported for 4 trials" in report.text
    assert report.row("Rejected by the operator.") == ["1", "trial 7"]
    invalid = f"Invalid: channels {', '.join(made_up.MOTOR)} have values that are not finite."
    assert report.row(invalid) == ["1", "trial 50"]
    assert report.row("Channel FC3 was interpolated or left out.") == ["1", "trial 20"]
    assert report.row("It stalled.")[0] == "2"


def test_patterns_bear_the_class_names_and_lie_opposite_the_hand(folder, report):
    peaks = {
        name: made_up.MOTOR[own.argmax()] for name, own in named_patterns(SessionFacts(folder))
    }
    assert (peaks["left, band 1"][-1], peaks["right, band 1"][-1]) == ("4", "3")
    assert "left, band 1" in report.figure("Patterns")[1]


def test_electrodes_lie_where_mne_has_them():
    from mne.channels import make_standard_montage

    known = make_standard_montage("easycap-M1").get_positions()["ch_pos"]
    for name in {*PAPER_MONTAGE, "Fp1", "AF4", "C5", "PO7", "O2", "Oz", "Iz", "FT10"}:
        x, y, z = known[name]
        # MNE's ring through T7 and Fpz is 92 degrees from the vertex.
        radius = np.degrees(np.arctan2(np.hypot(x, y), z)) / 92
        expected = radius * np.array([x, y]) / (np.hypot(x, y) or 1)
        np.testing.assert_allclose(position_of(f"EEG {name}-Ref"), expected, atol=0.08)
    assert position_of("Ch1") is position_of("") is None


def test_erd_from_laplacians_taken_while_reading_equals_erd_from_all_channels(tmp_path):
    source = made_up.recording(20, seed=1)
    session = SessionFacts(record(tmp_path, source, made_up.model(), mode="calibration"))
    found = Signals(session).erd()
    expected = erd_curves(source, task_for(source.info, window=made_up.WINDOW))
    assert (found.times, found.notes) == (expected.times, expected.notes)
    for own, other in zip(found.curves, expected.curves, strict=True):
        assert (own.label, own.channel, own.n_trials) == (
            other.label,
            other.channel,
            other.n_trials,
        )
        np.testing.assert_allclose(own.reactive.percent, other.reactive.percent, atol=0.02)
        np.testing.assert_allclose(own.mu.low, other.mu.low, atol=0.02)


def test_the_csv_repeats_the_scores(folder, report):
    scores = published(folder, "score")
    updates = {update["trial"]: update["bands"] for update in published(folder, "update")}
    bands = made_up.model().decoder.bands
    for row, score, other in zip(report.trials, scores, published(folder, "compare"), strict=True):
        counts = score["trial"] not in (REJECTED, INVALID)
        assert (row["trial"], row["label"]) == (str(score["trial"]), score["label"])
        assert (row["counted"], row["also_other"]) == (str(int(counts)), other["predicted"] or "")
        assert row["correct"] == (str(int(score["label"] == score["predicted"])) if counts else "")
        assert row["p_left"] == (str(score["probabilities"]["left"]) if score["valid"] else "")
        assert row["bands"] == " ".join(f"{low:g}:{high:g}" for low, high in bands)
        bands = updates.get(score["trial"], bands) if counts else bands


def test_the_page_is_self_contained(report):
    assert report.html.startswith("<!doctype html")
    assert len(report.html) < 500_000
    assert "not a medical device" in report.text
    assert "Not shown" not in report.text
    assert not {"script", "link", "iframe", "a"} & {tag for tag, _ in report.tags}
    sources = [own for _, own in report.tags if "src" in own]
    assert len(sources) == 12
    assert all(own["src"].startswith("data:") and len(own["alt"]) > 20 for own in sources)


def test_a_wide_montage_is_never_held_whole(tmp_path, report):
    source = made_up.recording(64, seed=3)
    names = (*source.channels, *(f"E{n}" for n in range(56)))
    info = {"channels": names, "kinds": ("eeg",) * 64}
    wide = made_up.changed(source, info=info, data=np.tile(source.data, (8, 1)))
    signals = Signals(SessionFacts(record(tmp_path, wide, made_up.model(), adapt="off")))
    tracemalloc.start()
    try:
        assert signals.erd().curves and signals.weights.any()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < wide.data.nbytes / 2
