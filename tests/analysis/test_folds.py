"""No sample is on both sides of a split."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_online.analysis.calibration.training_trials import examples_from, task_of
from bci_online.analysis.evaluation.cross_validation import cross_validate
from bci_online.analysis.evaluation.folds import stratified_folds, training_for, trial_folds
from bci_online.core.signal.recording import Marker, Recording, SignalInfo

SFREQ = 128
INFO = SignalInfo("noise", SFREQ, tuple(f"E{n}" for n in range(8)), ("eeg",) * 8)


def noise_examples(starts, texts, copies=1):
    data = np.random.default_rng(0).normal(0, 10, (8, starts[-1] + 3 * SFREQ))
    markers = tuple(Marker(s / SFREQ, text) for s, text in zip(starts, texts, strict=True))
    recordings = [Recording(INFO, data, markers)] * copies
    return examples_from(recordings, task_of(recordings, window=(0.0, 2.0)))


@given(st.lists(st.sampled_from([64, 255, 256, 400]), min_size=40, max_size=40), st.integers(2, 10))
@pytest.mark.slow
def test_training_shares_no_sample_with_the_test(steps, n_folds):
    examples = noise_examples(np.cumsum(steps), ["769", "770"] * 20)
    samples = np.rint(examples.times * SFREQ)[:, None] + np.arange(2 * SFREQ)
    folds = trial_folds(examples, n_folds, seed=1)
    assert set(folds) == set(range(n_folds))
    for fold in range(n_folds):
        shares = np.isin(samples, samples[folds == fold]).any(axis=1)
        assert np.array_equal(training_for(examples, folds == fold), ~shares)


def test_windows_end_to_end_are_dealt_out_singly():
    examples = noise_examples(np.arange(1, 21) * 2 * SFREQ, ["769", "770"] * 10)
    assert np.array_equal(trial_folds(examples, 5, 3), stratified_folds(examples.labels, 5, 3))


@pytest.mark.parametrize(("delays", "copies"), [((0, 40, 80), 1), ((0,), 3)])
def test_noise_stays_at_chance(delays, copies):
    starts = [(1 + 3 * cue) * SFREQ + delay for cue in range(24) for delay in delays]
    examples = noise_examples(starts, np.repeat(["769", "770"] * 12, len(delays)), copies)
    assert cross_validate(examples, "riemann", None, 1, 6).accuracy < 0.7
