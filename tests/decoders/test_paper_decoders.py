"""What is particular to DFBCSP, FBCSP, FBFC, BMFLC and ARBF-AAR."""

import subprocess
import sys

import numpy as np
import pytest

from bci_online.analysis.calibration.fitting import calibrate
from bci_online.analysis.calibration.training_trials import examples_from, task_for
from bci_online.analysis.evaluation.cross_validation import cross_validate
from bci_online.analysis.evaluation.time_course import model_time_course
from bci_online.core.errors import BciError
from bci_online.decoders import make_decoder
from bci_online.decoders.contract import Setup
from bci_online.formats.recordings import read_recording
from bci_online.storage.model_file import save_model
from tests import made_up
from tests.made_up import WINDOW, changed, recording
from tests.rhythms import SFREQ, halving_rhythm, without_rest

pytestmark = pytest.mark.slow

NAMES = ("dfbcsp", "fbcsp", "fbfc", "bmflc", "arbf-aar")


def fit(source, name, **params):
    return calibrate([source], decoder=name, params=params, window=WINDOW)


def with_waves(wave):
    """Noise, plus `wave(t, is_right)` during each trial."""
    source = halving_rhythm(0.0, n_trials=40)
    data, t = source.data.copy(), np.arange(3 * SFREQ) / SFREQ
    for index, marker in enumerate(source.markers):
        start = round(marker.time * SFREQ)
        data[:, start : start + len(t)] += wave(t + marker.time, index % 2)
    return changed(source, data=data)


@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("dfbcsp", {"band_signal": "group", "filter": "butterworth", "csp_pairs": 3}),
        ("dfbcsp", {"band_signal": "laplacian", "band_channel": "auto", "band_width": 5}),
        ("fbfc", {"plv_channels": "C3,C4"}),
        ("bmflc", {"classifier": "qda"}),
        ("bmflc", {"features": "band-power", "sites": "auto"}),
        ("arbf-aar", {"classifier": "svm"}),
        ("arbf-aar", {"features": "aar"}),
    ],
)
def test_each_variant_finds_a_plain_erd_and_survives_saving(name, params, tmp_path):
    model = fit(halving_rhythm(10.0, steady=5.0), name, **params)
    assert model.calibration.accuracy > 0.85
    loaded = made_up.saved_and_loaded(model, tmp_path).decoder
    epoch = np.random.default_rng(0).normal(size=(3, 125))
    expected = model.decoder.predict(model.decoder.prepare(epoch))
    np.testing.assert_allclose(loaded.predict(loaded.prepare(epoch)), expected)
    assert (loaded.bands, loaded.notes) == (model.decoder.bands, model.decoder.notes)


@pytest.mark.parametrize("name", ["dfbcsp", "fbcsp", "fbfc"])
@pytest.mark.parametrize("frequency", [10, 26])
def test_a_filter_bank_selects_the_band_that_reacts(name, frequency):
    decoder = fit(halving_rhythm(frequency), name).decoder
    assert any(low < frequency < high for low, high in decoder.realised_bands)
    assert all(pattern.shape == (3,) for pattern in decoder.spatial_patterns().values())


@pytest.mark.parametrize(("signal", "found"), [("channel", 10), ("laplacian", 30), ("group", 30)])
def test_dfbcsp_looks_for_bands_where_it_is_told_to(signal, found):
    def wave(t, right):
        everywhere, neighbours = np.sin(2 * np.pi * 10 * t), np.sin(2 * np.pi * 30 * t)
        return right * (0.4 * everywhere + np.outer([3, 0, 3], neighbours))

    model = fit(with_waves(wave), "dfbcsp", band_channel="Cz", band_signal=signal, n_bands=1)
    [(low, high)] = model.decoder.realised_bands
    assert low - 1 < found < high + 1


def test_fbcsp_keeps_each_selected_feature_with_its_partner():
    [selected] = made_up.model("fbcsp").decoder.fitted.selected
    assert 4 <= len(selected.columns) <= 8
    assert all(column // 4 * 4 + 3 - column % 4 in selected.columns for column in selected.columns)


def test_phase_locking_sees_what_csp_cannot():
    def wave(t, right):
        # The same covariance for both classes: a steady quarter turn, or a beat of 2 Hz.
        other = np.sin(2 * np.pi * 11 * t) if right else np.cos(2 * np.pi * 9 * t)
        return 10 * np.array([np.sin(2 * np.pi * 9 * t), 0 * t, other])

    source = with_waves(wave)
    for features in ("plv", "both"):
        model = fit(source, "fbfc", features=features)
        assert model.calibration.accuracy > 0.95
        assert (8, 12) in model.decoder.bands


@pytest.mark.parametrize("has_rest", [True, False])
def test_bmflc_finds_the_reactive_band_and_says_how(has_rest):
    source = halving_rhythm(11.0, steady=7.5)
    decoder = fit(source if has_rest else without_rest(source), "bmflc").decoder
    np.testing.assert_allclose(np.mean(decoder.bands, axis=1), 11, atol=0.3)
    assert any("no rest" in note for note in decoder.notes) != has_rest


@pytest.mark.parametrize("name", ["bmflc", "arbf-aar"])
def test_a_shorter_window_than_the_calibrated_one_is_not_biased(name):
    source = halving_rhythm(10.0, steady=5.0)
    course = model_time_course([source], fit(source, name), width=1.5, step=0.5)
    assert course.kappa[course.peak] > 0.75


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("rows", [[2], [1, 2, 0]])
def test_unnamed_channels_serve_and_even_one_does(name, rows):
    source = halving_rhythm(10.0, steady=5.0)
    info = {"channels": tuple(f"Ch{row}" for row in rows), "kinds": ("eeg",) * len(rows)}
    model = fit(changed(source, data=source.data[rows], info=info), name)
    assert model.calibration.accuracy > 0.8
    assert model.decoder.notes or (len(rows) > 1 and name.startswith("fb"))


@pytest.mark.parametrize(
    ("name", "params", "channels", "cause"),
    [
        ("dfbcsp", {"band_channel": "Oz"}, ("C3", "C4"), "Oz"),
        ("fbfc", {"features": "plv"}, ("C4",), "two channels"),
        ("fbfc", {"plv_channels": "C3,c3"}, ("C3", "C4"), "C3,c3"),
        ("bmflc", {"spacing": "0.1"}, ("C3", "C4"), "1/81"),
        ("arbf-aar", {"sites": "Oz"}, ("C3", "C4"), "Oz"),
    ],
)
def test_what_cannot_work_is_refused_before_any_trial(name, params, channels, cause):
    with pytest.raises(BciError, match=cause):
        make_decoder(name, Setup(250.0, channels, 2, 500), params)


def test_a_saved_svm_decides_without_scikit_learn(tmp_path):
    save_model(fit(recording(20), "dfbcsp"), tmp_path / "model.bci")
    script = (
        "import sys; from bci_online.storage.model_file import load_model;"
        "load_model(sys.argv[1]); sys.exit('sklearn' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / "model.bci"], check=True, timeout=120)


def test_the_targets_hold_on_real_eeg(data):
    sources = [read_recording(path) for path in sorted(data.glob("graz-2b/B0?03T.gdf"))]
    people = [examples_from([source], task_for(source.info)) for source in sources]
    for name, target in zip(NAMES, (0.775, 0.755, 0.75, 0.62, 0.62), strict=True):
        assert np.mean([cross_validate(own, name, {}, 1, 10).accuracy for own in people]) > target
