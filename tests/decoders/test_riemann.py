import copy
from functools import cache

import numpy as np
import pytest
from pyriemann.geometry.distance import distance_riemann
from pyriemann.geometry.mean import mean_riemann
from sklearn.kernel_ridge import KernelRidge

from bci_online.analysis.calibration.fitting import calibrate
from bci_online.analysis.evaluation.sessions import evaluate
from bci_online.core.errors import DataError
from bci_online.decoders import make_decoder
from bci_online.decoders.contract import Setup, TrainingSet
from bci_online.decoders.riemann import classifier
from bci_online.decoders.riemann.covariances import BANDS, BandCovariances
from bci_online.decoders.riemann.memory import Memory
from bci_online.decoders.riemann.reference import Reference
from bci_online.formats.recordings import read_recording

SFREQ, N_SAMPLES, REST = 125.0, 375, -1
either_mode = pytest.mark.parametrize("supervised", [False, True])


def mixing(n_channels):
    return np.eye(n_channels) + np.random.default_rng(0).normal(size=(n_channels,) * 2) / 4


def epochs(labels, seed, n_channels=4, hertz=11.5, kept=0.6):
    """Class c weakens the rhythm of source c; rest weakens none."""
    rng = np.random.default_rng(seed)
    frequencies = np.fft.rfftfreq(N_SAMPLES, 1 / SFREQ)
    amplitudes = np.where(np.array(labels)[:, None] == np.arange(n_channels), kept, 1.0)
    rhythm = 3 * np.exp(-((frequencies - hertz) ** 2) / 4) * (np.arange(n_channels) < 4)[:, None]
    noise = np.fft.rfft(rng.normal(size=(len(labels), n_channels, N_SAMPLES)))
    return mixing(n_channels) @ np.fft.irfft(
        noise * (1 + amplitudes[..., None] * rhythm), N_SAMPLES
    )


def mixed(n_trials, seed=0):
    return np.random.default_rng(seed).permutation(np.arange(n_trials) % 2)


def fitted_on(data, labels, sessions=None, **params):
    setup = Setup(SFREQ, tuple(map(str, range(data.shape[1]))), 2, N_SAMPLES)
    decoder = make_decoder("riemann", setup, params)
    sessions = np.zeros_like(labels) if sessions is None else sessions
    decoder.fit(TrainingSet([decoder.prepare(epoch) for epoch in data], labels, sessions))
    return decoder


@cache
def _calibrated():
    return fitted_on(epochs(mixed(60), 0), mixed(60), memory_trials=120)


def calibrated():
    decoder = copy.deepcopy(_calibrated())
    decoder.start_session()
    return decoder


def probabilities(decoder, data):
    return np.array([decoder.predict(decoder.prepare(epoch)) for epoch in data])


def accuracy(decoder, change=lambda data: data, **kind):
    labels = mixed(100, 99)
    return np.mean(probabilities(decoder, change(epochs(labels, 99, **kind))).argmax(1) == labels)


def adapt(decoder, data, labels, supervised):
    """Return the predictions, each made before learning from its trial."""
    predictions = []
    for epoch, label in zip(data, labels, strict=True):
        trial = decoder.prepare(epoch)
        predictions.append(decoder.predict(trial).argmax())
        decoder.learn(trial, label if supervised else predictions[-1], supervised=supervised)
    return np.array(predictions)


@pytest.mark.parametrize("sfreq", [125.0, 250.0, 2048.0])
def test_a_sine_shows_in_its_band_and_slice_and_mains_hum_does_not(sfreq):
    times = np.arange(round(3 * sfreq)) / sfreq
    sine = np.sin(2 * np.pi * 19 * times) * (times > 2) + 30 * np.sin(2 * np.pi * 50 * times)
    bank = BandCovariances(sfreq, BANDS)
    found = bank.covariances(bank.spectrum(np.outer([1, -2], sine)), np.eye(2), 3)
    powers = found[..., 0, 0]
    assert np.unravel_index(powers.argmax(), powers.shape) == (BANDS.index((16, 22)), 2)
    assert powers[:4].max() < 0.01 * powers.max()
    np.testing.assert_allclose(found / powers[..., None, None] - [[1, -2], [-2, 4]], 0, atol=1e-6)


def test_the_reference_is_pyriemanns_mean_up_to_a_gain():
    samples = mixing(4) @ np.random.default_rng(0).normal(size=(200, 4, 30))
    samples[:, 0] *= np.exp(np.random.default_rng(1).normal(size=(200, 1)) / 3)
    covariances = samples @ samples.mT
    stacked = covariances[:, None, None]
    whole, _ = Reference.of(stacked, np.full(200, 1 / 200))
    running, _ = Reference.of(stacked[:2], np.full(2, 1 / 2))
    for trial in stacked[2:]:
        running.follow(running.tangent(trial), 1.0, span=1000)
    for reference in (whole, running):
        whitened = reference.whiteners[0] @ mean_riemann(covariances) @ reference.whiteners[0]
        assert distance_riemann(whitened / np.trace(whitened) * 4, np.eye(4)) < 0.1


def test_the_regression_is_scikit_learns_under_its_prior(monkeypatch):
    monkeypatch.setattr(classifier, "SOURCE_SHARE", 0.0)
    features = np.random.default_rng(0).normal(size=(31, 2, 2, 6)).astype(np.float32)
    targets = np.eye(3)[np.arange(30) % 3]
    memory = Memory(features[:30], targets, np.ones(30, bool), np.ones(30))
    regression = classifier.Regression(memory, 2)
    rows = (features * np.sqrt(regression.prior.variances)).reshape(31, -1)
    rows /= np.sqrt((rows[:30] ** 2).sum() / 30)
    weights = memory.weights(classifier.FADING_TRIALS)

    def expected(n_known):
        ridge = KernelRidge(alpha=2).fit(
            rows[:n_known], targets[:n_known] - 1 / 3, weights[:n_known]
        )
        return ridge.predict(rows[[n_known]])[0]

    np.testing.assert_allclose(regression.classifier().scores(features[30]), expected(30))
    np.testing.assert_allclose(regression.left_out_scores()[29], expected(29))


@pytest.mark.parametrize("gain", [1e-6, 3, 1e6])
def test_a_gain_changes_no_score(gain):
    data, labels = epochs(mixed(8), 1), mixed(8)
    plain, scaled = calibrated(), calibrated()
    adapt(plain, data, labels, False)
    adapt(scaled, gain * data, labels, False)
    np.testing.assert_allclose(
        probabilities(scaled, gain * data), probabilities(plain, data), atol=1e-6
    )


@pytest.mark.parametrize("gain", [0.02, 0.4, 50])
@pytest.mark.parametrize("n_before", [0, 40])
def test_it_recentres_without_labels_when_one_electrode_changes(gain, n_before):
    def change(data):
        return data * np.array([gain, 1, 1, 1])[:, None]

    decoder = calibrated()
    adapt(decoder, epochs(mixed(n_before), 1), mixed(n_before), False)
    assert accuracy(decoder, change) < 0.8
    adapt(decoder, change(epochs(mixed(40), 2)), mixed(40), False)
    assert accuracy(decoder, change) > 0.85


def test_a_channel_that_goes_flat_needs_no_adaptation():
    assert accuracy(calibrated(), lambda data: data * np.array([1, 1, 0, 1])[:, None]) > 0.85


@pytest.mark.parametrize("gain", [0, 1])
def test_an_early_start_gives_the_same_with_and_without_a_flat_channel(gain):
    decoder, epoch = calibrated(), epochs([0], 1)[0] * np.array([1, 1, gain, 1])[:, None]
    found = decoder.early_start(epoch[:, :-12])(epoch[:, -12:])
    np.testing.assert_allclose(found, probabilities(decoder, [epoch])[0], atol=1e-9)


@pytest.mark.parametrize("weakened", ["C3", "C4"])
def test_without_a_calibration_the_first_trial_leans_the_way_of_physiology(weakened):
    channels, classes = ("C3", "Cz", "C4"), {"left": ("769",), "right": ("770",)}
    decoder = make_decoder("riemann", Setup(SFREQ, channels, 2, N_SAMPLES, classes))
    decoder.fitted = decoder.fitter.blank()
    epoch = np.random.default_rng(0).normal(size=(3, N_SAMPLES))
    epoch[channels.index(weakened)] *= 0.7
    assert 0.5 < probabilities(decoder, [epoch])[0, int(weakened == "C3")] < 0.85


def test_a_channel_that_was_flat_in_one_session_is_left_out():
    data = epochs(mixed(60), 0)
    data[30:, 3] = 0
    assert accuracy(fitted_on(data, mixed(60), np.arange(60) // 30)) > 0.85


@either_mode
@pytest.mark.parametrize("state", [0, REST])
@pytest.mark.parametrize("n_before", [0, 30])
@pytest.mark.slow
def test_a_long_run_of_one_class_or_of_rest_does_not_wreck_it(supervised, state, n_before):
    decoder = calibrated()
    adapt(decoder, epochs(mixed(n_before), 1), mixed(n_before), supervised)
    cues = mixed(150) if state == REST else [state] * 150
    if state != REST and n_before:
        # A single run of 50 trials scatters by four points.
        runs = (epochs([state] * 150, seed) for seed in range(2, 8))
        during = np.array([adapt(copy.deepcopy(decoder), run, cues, supervised) for run in runs])
        assert np.mean(during[:, -50:] == state) >= 0.8
    adapt(decoder, epochs([state] * 150, 2), cues, supervised)
    after = adapt(decoder, epochs(mixed(50), 3), mixed(50), supervised)
    assert np.mean(after == mixed(50)) >= 0.8
    assert accuracy(decoder) > 0.85


def test_a_run_of_strong_imagery_is_not_taken_for_a_moved_electrode():
    decoder = fitted_on(epochs(mixed(40), 0, kept=0), mixed(40))
    assert not adapt(decoder, epochs([0] * 100, 1, kept=0), [0] * 100, False).any()


def test_the_bands_follow_the_rhythm_that_discriminates_now():
    decoder = calibrated()
    assert decoder.bands[0] == (10, 13)
    adapt(decoder, epochs(mixed(100), 1, hertz=19), mixed(100), True)
    curve = decoder.weight_curve()
    assert decoder.bands[0] == (16, 22)
    assert curve.frequencies[curve.weights.argmax()] == 19
    assert accuracy(decoder, hertz=19) > 0.85


@pytest.mark.parametrize("label", [0, 1])
def test_a_pattern_is_that_of_the_source_which_its_class_weakens(label):
    pattern = calibrated().spatial_patterns()[f"class {label + 1}, 10-13 Hz"]
    sources = np.abs(np.linalg.solve(mixing(4), pattern))
    assert sources[label] > 0.9 * np.linalg.norm(sources)


def test_memory_is_bounded_and_guesses_never_push_out_every_label():
    decoder = fitted_on(epochs(mixed(40), 0), mixed(40), memory_trials=40)
    adapt(decoder, epochs(mixed(100), 1), mixed(100), False)
    memory = decoder.fitted.memory
    assert len(memory.features) == 40
    assert memory.targets[memory.labelled].sum(axis=0).min() >= 9
    adapt(decoder, epochs([0] * 60, 2), [0] * 60, True)
    assert memory.labelled.all()
    assert memory.targets.sum(axis=0).min() >= 9


def test_short_epochs_get_balanced_and_less_certain_probabilities():
    decoder, labels = calibrated(), mixed(200)
    data, certainties = epochs(labels, 1), []
    balance = probabilities(decoder, data)[:, 0].mean()
    for n_samples, least in ((63, 0.6), (188, 0.8), (N_SAMPLES, 0.9)):
        found = probabilities(decoder, data[..., :n_samples])
        assert np.mean(found.argmax(axis=1) == labels) > least
        assert found[:, 0].mean() == pytest.approx(balance, abs=0.06)
        certainties.append(found.max(axis=1).mean())
    assert certainties == sorted(certainties)


def test_64_channels_and_30_trials():
    decoder = fitted_on(epochs(mixed(30), 0, 64, kept=0.2), mixed(30))
    assert accuracy(decoder, n_channels=64, kept=0.2) > 0.8


def test_earlier_sessions_are_centred_each_on_its_own():
    labels, data = np.append(mixed(60), [0, 1] * 3), epochs(np.append(mixed(60), [0, 1] * 3), 0)
    data[:60, 0] *= 3
    decoder = fitted_on(data, labels, np.arange(66) // 60)
    assert accuracy(decoder) > 0.85


def test_one_recording_per_class_keeps_the_difference():
    labels = np.arange(60) // 30
    assert accuracy(fitted_on(epochs(labels, 0), labels, sessions=labels)) > 0.85


def test_predict_changes_nothing():
    decoder, data = calibrated(), epochs(mixed(4), 1)
    np.testing.assert_array_equal(probabilities(decoder, data), probabilities(decoder, data))


def test_no_signal_at_all_gives_chance():
    decoder = fitted_on(np.zeros((8, 3, N_SAMPLES)), mixed(8))
    adapt(decoder, np.zeros((2, 3, N_SAMPLES)), [0, 1], True)
    np.testing.assert_allclose(probabilities(decoder, np.zeros((1, 3, N_SAMPLES))), 0.5, atol=1e-3)


def test_a_rate_too_low_for_the_mu_rhythm_is_refused():
    with pytest.raises(DataError, match="20 Hz"):
        make_decoder("riemann", Setup(20.0, ("C3",), 2, 70))


def test_it_decodes_a_new_day_of_real_eeg_without_labels(data):
    first, later = (read_recording(data / "graz-2b" / f"B05{s}.gdf") for s in ("01T", "04E"))
    result = evaluate([later], calibrate([first], decoder="riemann"), adapt="unsupervised")
    assert result.accuracy > 0.8
