import copy

import numpy as np
import pytest
from scipy import signal, stats

from bci_online.analysis.calibration.fitting import calibrate
from bci_online.analysis.calibration.training_trials import examples_from
from bci_online.analysis.evaluation.sessions import evaluate
from bci_online.core.errors import OptionError
from bci_online.core.plans.protocol import load_protocol
from bci_online.core.signal.recording import Marker
from bci_online.dsp.band_power import power_gain, power_gains
from bci_online.dsp.coefficient_decimation import band_taps
from bci_online.formats.recordings import read_recording
from bci_online.sources.simulated_person import END_HZ, START_HZ
from bci_online.sources.simulated_recording import simulate_recording
from tests import made_up
from tests.made_up import WINDOW, changed, recording

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def model():
    calibration = simulate_recording(load_protocol("paper-calibration"), seed=0)
    return calibrate([calibration], window=(0.5, 5.0))


@pytest.fixture(scope="module")
def drifting():
    return [simulate_recording(load_protocol("paper-feedback"), s, drift=True) for s in (1, 2, 3)]


def covered(bands, frequencies):
    return [any(low - 1 <= hertz <= high + 1 for low, high in bands) for hertz in frequencies]


def test_the_bands_follow_a_drift_and_awssp_beats_swssp(model, drifting):
    assert covered(model.decoder.bands, START_HZ) == [True, True]
    for source in drifting:
        adaptive = evaluate([source], model)
        assert adaptive.accuracy > evaluate([source], model, adapt="off").accuracy
        assert any(covered(adaptive.model.decoder.bands, END_HZ))


def test_updates_begin_at_trial_40_and_above_30_percent(model, drifting):
    updates = evaluate(drifting[:1], model).updates
    assert all(update.trial >= 40 and update.ddw > 30 for update in updates)
    chain = [model.decoder.bands, *(update.bands for update in updates)]
    assert [update.previous_bands for update in updates] == chain[:-1] != []


def test_an_update_finds_its_filters_designed(model, drifting):
    for cache in (power_gain, power_gains):
        cache.cache_clear()
    copy.deepcopy(model.decoder).start_session()
    n_designed = power_gain.cache_info().misses
    assert evaluate(drifting[:1], model).updates
    assert power_gain.cache_info().misses == n_designed


def test_csp_stays_fixed_unless_asked():
    for refit in (False, True):
        start = calibrate(
            [recording(40)], params={"ddw_trials": 10, "refit_csp": refit}, window=WINDOW
        )
        end = evaluate([recording(20, 2)], start).model
        assert np.array_equal(start.decoder.fitted.filters, end.decoder.fitted.filters) != refit


def test_one_class_alone_brings_no_update():
    source = recording(40, 2)
    lefts = changed(source, markers=tuple(Marker(marker.time, "769") for marker in source.markers))
    assert not evaluate([lefts], made_up.model()).updates


def test_the_score_equals_the_papers_steps_done_plainly_with_scipy():
    model = made_up.model()
    decoder, training = model.decoder, examples_from([recording(60)], model.task)

    def features(epoch):
        shares = []
        for band, spatial in zip(decoder.bands, decoder.fitted.filters[0], strict=True):
            filtered = signal.fftconvolve(epoch, band_taps(band, 250.0)[None])
            variances = ((spatial @ filtered) ** 2).sum(axis=1)
            shares += list(np.log(variances / variances.sum()))
        return shares

    known = np.array([features(epoch) for epoch in training.epochs])
    for epoch in examples_from([recording(6, 2)], model.task).epochs:
        likelihoods = [
            np.prod(
                [
                    stats.gaussian_kde(column, "silverman")(value)
                    for column, value in zip(
                        known[training.labels == label].T, features(epoch), strict=True
                    )
                ]
            )
            for label in (0, 1)
        ]
        np.testing.assert_allclose(
            decoder.predict(epoch), likelihoods / np.sum(likelihoods), atol=1e-3
        )


def test_the_weights_equal_scipys_spectrogram_and_f_statistic():
    model = made_up.model()
    examples = examples_from([recording(60)], model.task)
    c4 = np.array(examples.epochs)[:, model.task.channels.index("C4")]
    hertz, _, power = signal.spectrogram(c4, 250, np.hamming(200), 200, 125, 256, detrend=False)
    ratio = stats.f_oneway(*(power[examples.labels == k] for k in (0, 1))).statistic / (len(c4) - 2)
    curve = model.decoder.weight_curve()
    np.testing.assert_allclose(
        curve.weights, np.interp(curve.frequencies, hertz, ratio.sum(axis=1))
    )


@pytest.mark.parametrize(
    ("params", "named"),
    [
        ({"ddw": 1}, "ddw_threshold"),
        ({"ddw_threshold": "x"}, "ddw_threshold"),
        ({"band_channel": "O1"}, "O1"),
    ],
)
def test_a_wrong_parameter_is_named(params, named):
    with pytest.raises(OptionError, match=named):
        calibrate([recording(20)], params=params, window=WINDOW)


def test_a_recording_without_channel_names(data):
    calibration = calibrate([read_recording(data / "graz-continuous" / "sample.gdf")]).calibration
    assert calibration.accuracy >= 0.85
    assert "Bands are chosen at" in " ".join(calibration.notes)
