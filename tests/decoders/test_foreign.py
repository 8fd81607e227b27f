"""What holds for users' own estimators and networks, beyond every decoder's contract."""

import copy
import sys

import numpy as np
import pytest
from pyriemann.geometry.base import invsqrtm, sqrtm
from scipy import signal, special
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier, StackingClassifier
from sklearn.feature_selection import SelectFdr
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, KBinsDiscretizer

import bci_online as bci
from bci_online.core.wire.messages import Fault, Live, Score
from bci_online.decoders import make_decoder
from bci_online.decoders.contract import Setup, TrainingSet
from bci_online.decoders.foreign.alignment import PRIOR_TRIALS, Alignment
from bci_online.decoders.foreign.catalogue import Recipe
from bci_online.engine.feedback import Scoring, feedback_engine
from bci_online.storage.user_code.naming import named_decoder
from bci_online.storage.user_code.rehearsal import rehearse
from tests import own_decoders as own
from tests.made_up import MOTOR, WINDOW, changed, only, played, recording, table

SETUP = Setup(250.0, MOTOR, 2, 625)
NOISE = np.random.default_rng(0).normal(0, 10, (40, len(MOTOR), 625))


def calibrated(decoder, source=None, **options):
    return bci.calibrate(source or recording(20), decoder=decoder, window=WINDOW, **options)


def on_noise(decoder, **params):
    made = make_decoder(named_decoder(decoder), SETUP, params)
    made.fit(TrainingSet(list(map(made.prepare, NOISE[:20])), np.arange(20) % 2, np.zeros(20)))
    return made


def scores(model, adapt="supervised", source=None):
    return table(bci.evaluate(source or recording(12, 2), model, adapt=adapt).trials)


@pytest.mark.slow
@pytest.mark.parametrize("odd", [own.BandPower(shuffled=True), own.Scribbler()], ids=repr)
def test_shuffled_classes_or_writing_into_the_input_change_no_score(odd):
    np.testing.assert_array_equal(scores(calibrated(odd)), scores(calibrated(own.BandPower())))


def test_a_static_estimator_gives_its_own_probabilities():
    expected = own.BandPower().fit(NOISE[:20], np.arange(20) % 2).predict_proba(NOISE[20:21])
    decoder = on_noise(own.BandPower())
    np.testing.assert_allclose(decoder.predict(decoder.prepare(NOISE[20])), expected[0])


@pytest.mark.parametrize(
    ("mood", "cause"),
    [
        (ValueError("no\ngood"), "ValueError: no good"),
        (SystemExit(3), "SystemExit"),
        ("nan", "NaN"),
        ("wide", "(1, 3), not (1, 2)"),
        ("logits", "as probabilities"),
    ],
)
def test_a_fault_costs_one_trial(mood, cause, monkeypatch):
    model = calibrated(own.Moody())
    monkeypatch.setattr(own.Moody, "moods", iter([None, mood]))
    trials = bci.evaluate(recording(4, 2), model).trials
    assert [score.valid for score in trials] == [True, False, True, True]
    assert cause in trials[1].reason


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["estimator", "network"])
def test_a_decoder_of_fixed_length_gets_whole_windows_for_its_frames(kind, tmp_path):
    network = own.network(tmp_path / "net.onnx", n_samples=625)
    model, source = calibrated(network if kind == "network" else own.WholeOnly()), recording(4, 2)
    engine = feedback_engine(source.info, copy.deepcopy(model), Scoring(live=True, early=0.1))
    messages = played(engine, source)
    assert all(frame.valid for frame in only(Live, messages) if frame.trial > 1)
    assert max(frame.confidence for frame in only(Live, messages)) > 0.2
    assert not any(score.early for score in only(Score, messages))
    assert any("no score will be early" in fault.message for fault in only(Fault, messages))


@pytest.mark.parametrize("align", ["calibration", "whiten"])
def test_alignment_is_he_and_wus(align):
    mixing = np.random.default_rng(1).normal(size=(8, 8)) + 4 * np.eye(8)
    before, today = ([x @ x.T for x in part] for part in (NOISE[:20], mixing @ NOISE[20:]))
    alignment = Alignment.fit(before, align)
    for covariance in today:
        alignment = alignment.after(covariance, align)
    reference = np.mean(before, axis=0)
    expected = invsqrtm(np.mean([reference] * PRIOR_TRIALS + today, axis=0))
    expected = expected if align == "whiten" else sqrtm(reference) @ expected
    np.testing.assert_allclose(alignment.matrix, expected, atol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["estimator", "network"])
def test_alignment_undoes_a_change_of_gain_without_labels(kind, tmp_path):
    decoder = own.network(tmp_path / "n.onnx") if kind == "network" else own.BandPower()
    model = calibrated(decoder, recording(40))
    later = recording(80, 1)
    gains = np.array([1.5 if "3" in name else 0.75 for name in MOTOR])
    later = changed(later, data=later.data * gains[:, None])
    static, aligned = (
        bci.evaluate(later, model, adapt=a).accuracy for a in ("off", "unsupervised")
    )
    assert aligned > max(0.7, static + 0.1)


def learn(decoder, windows, labels):
    for window, label in zip(windows, labels, strict=True):
        decoder.learn(decoder.prepare(window), int(label), supervised=True)


def test_a_refit_takes_over_one_trial_later_and_has_the_latest_trials():
    decoder = on_noise(own.BandPower(), align="off", refit_every=3, memory_trials=12)
    first, labels = decoder.fitted.estimator, np.arange(24) % 2
    learn(decoder, NOISE[20:23], labels[20:23])
    assert decoder.fitted.estimator is first
    learn(decoder, NOISE[23:24], labels[23:])
    expected = own.BandPower().fit(NOISE[11:23], labels[11:23]).predict_proba(NOISE[30:31])[0]
    np.testing.assert_allclose(decoder.predict(decoder.prepare(NOISE[30])), expected, atol=1e-4)


def test_partial_fit_gets_each_label_once():
    decoder, labels = on_noise(own.Incremental()), [1, 1, 0, 1, 0]
    learn(decoder, NOISE[20:25], labels)
    assert decoder.fitted.estimator.seen_ == labels[:-1]
    assert len(decoder.fitted.trials) == 1


def test_a_refit_that_fails_is_named_and_the_old_fit_goes_on(monkeypatch):
    model = calibrated(own.BandPower())
    monkeypatch.setattr(own.BandPower, "fit", lambda *_: 1 / 0)
    result = bci.evaluate(recording(8, 2), model)
    assert all(score.valid for score in result.trials)
    assert any("refit" in text and "ZeroDivisionError" in text for text in result.warnings)


def test_an_estimator_without_a_seed_gets_one():
    forest = make_pipeline(FunctionTransformer(own.log_powers), RandomForestClassifier(5))
    one, other = (on_noise(forest) for _ in range(2))
    for trial in map(one.prepare, NOISE[20:30]):
        np.testing.assert_array_equal(one.predict(trial), other.predict(trial))


def test_an_estimator_may_have_its_probabilities_only_once_it_is_fitted():
    stack = StackingClassifier([("lda", LinearDiscriminantAnalysis())], cv=2)
    pipeline = make_pipeline(FunctionTransformer(own.log_powers), stack)
    decoder = on_noise(pipeline)
    expected = pipeline.fit(NOISE[:20], np.arange(20) % 2).predict_proba(NOISE[20:21])
    np.testing.assert_allclose(decoder.predict(decoder.prepare(NOISE[20])), expected[0])


@pytest.mark.filterwarnings("ignore:No features")
def test_the_rehearsal_refuses_only_what_the_calibration_itself_could_not_fit():
    def needing(step):
        steps = FunctionTransformer(own.log_powers), step, LinearDiscriminantAnalysis()
        return Recipe("it", make_pipeline(*steps))

    rehearse(needing(SelectFdr(alpha=1e-4)), SETUP, {}, n_trials=20)
    hungry = needing(KBinsDiscretizer(30, encode="ordinal", strategy="kmeans"))
    rehearse(hungry, Setup(250.0, ("C3",), 2, 250), {}, n_trials=40)
    with pytest.raises(bci.BciError, match=r"cannot be fitted on .*\(28, 8, 625\)"):
        rehearse(hungry, SETUP, {}, n_trials=28)


@pytest.mark.parametrize("batch", ["n", 1, 16])
@pytest.mark.parametrize("ending", [None, "Softmax", "LogSoftmax"])
def test_a_network_may_end_in_logits_or_probabilities_for_any_batch(ending, batch, tmp_path):
    decoder = on_noise(own.network(tmp_path / "net.onnx", ending=ending, batch=batch))
    taps = signal.firwin(31, (8, 24), pass_zero=False, fs=250)
    powers = np.log([np.mean(np.convolve(row, taps, "valid") ** 2) for row in NOISE[30]])
    contrast = powers[MOTOR.index("C3")] - powers[MOTOR.index("C4")]
    found = decoder.predict(decoder.prepare(NOISE[30]))
    np.testing.assert_allclose(found, special.softmax([contrast, -contrast]), atol=1e-5)


def test_a_networks_inputs_and_outputs_go_by_the_order_that_was_named(tmp_path):
    swapped = own.network(tmp_path / "net.onnx", np.array([[1.0, -1], [-1, 1]]))
    for channels, classes in (("C3,C4", "left,right"), ("C4,C3", "right,left")):
        model = calibrated(swapped, channels=channels, classes=classes)
        assert bci.evaluate(recording(40, 2), model).accuracy > 0.7


def test_the_options_give_rate_band_and_scale():
    seen = []

    class Spy(own.BandPower):
        def predict_proba(self, X):
            seen.append(X[0].copy())
            return super().predict_proba(X)

    decoder = on_noise(Spy(100), sfreq=100, band="8:30", scale=1e-6)
    waves = [np.sin(2 * np.pi * hz * np.arange(625) / 250) for hz in (1, 15, 85)]
    decoder.predict(decoder.prepare(np.tile(sum(waves), (8, 1))))
    expected = 1e-6 * np.sin(2 * np.pi * 15 * np.arange(250) / 100)
    np.testing.assert_allclose(seen[-1][0, 30:-30], expected[30:-30], atol=2e-8)


@pytest.mark.parametrize(
    ("network", "options", "said"),
    [
        ({"n_samples": 500}, {}, r"\(any, 8, 500\).*\(1, 8, 625\).*--window of 2 s"),
        ({"batch": 5000}, {}, r"\(5000, 8, any\).*batch of 1"),
        ({}, {"channels": "C3,C4"}, r"\(any, 8, any\).*\(1, 2, 625\).*--channels"),
        ({"weights": np.ones((8, 4))}, {}, r"\(1, 4\).*\(1, 2\).*--classes"),
        ({}, {"params": {"band": "8:200"}}, "only 125 Hz"),
        ({}, {"params": {"band": "wide"}}, "as in 8:30"),
    ],
)
def test_a_network_that_does_not_fit_is_refused(network, options, said, tmp_path):
    with pytest.raises(bci.BciError, match=said):
        calibrated(own.network(tmp_path / "net.onnx", **network), **options)


def test_a_network_keeps_its_shape_when_the_calibration_loses_a_channel(tmp_path):
    data = recording(40).data.copy()
    data[MOTOR.index("FC3")] = 0
    model = calibrated(own.network(tmp_path / "net.onnx"), changed(recording(40), data=data))
    bci.save_model(model, tmp_path / "model.bci")
    assert model.calibration.bad_channels == ["FC3"] and model.calibration.accuracy > 0.7
    assert bci.evaluate(recording(40, 2), tmp_path / "model.bci").accuracy > 0.7


def test_external_weights_are_embedded_or_else_refused(tmp_path, monkeypatch):
    path = own.network(tmp_path / "net.onnx", external=True)
    bci.save_model(calibrated(path), tmp_path / "model.bci")
    with monkeypatch.context() as without_onnx, pytest.raises(bci.BciError, match="other files"):
        without_onnx.setitem(sys.modules, "onnx", None)
        without_onnx.chdir(tmp_path)
        calibrated(path)
    (tmp_path / "weights").unlink()
    with pytest.raises(bci.BciError, match="external file"):
        calibrated(path)
    np.testing.assert_array_equal(
        scores(tmp_path / "model.bci"), scores(calibrated(own.network(tmp_path / "whole.onnx")))
    )


@pytest.mark.parametrize(
    ("text", "name", "said"),
    [
        ("1 / 0", "faulty.py:it", "faulty.py failed with ZeroDivisionError"),
        ("", "faulty.py:it", "has no 'it'"),
        ("", "faulty.py", "FILE.py:NAME"),
        ("", "absent.py:it", "cannot read"),
        ("", "absent.module:it", "cannot be imported"),
        ("from sklearn.decomposition import PCA as it", "faulty.py:it", "no predict_proba"),
        ("it = 3", "faulty:it", "int has no fit"),
        ("def it(rate): ...", "faulty.py:it", "may take sfreq and channels"),
        ("from sklearn.svm import SVC as it", "faulty.py:it", r"cannot be fitted on .*8, 625\)"),
        ("", "absent.onnx", "no network"),
    ],
)
def test_a_decoder_that_cannot_be_had_gets_one_sentence(text, name, said, tmp_path, monkeypatch):
    (tmp_path / "faulty.py").write_text(text)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(bci.BciError, match=said):
        calibrated(name)


def test_a_file_never_takes_the_place_of_a_module(tmp_path):
    (tmp_path / "copy.py").write_text("import tests.own_decoders as o\nclass It(o.BandPower): ...")
    bci.save_model(calibrated(f"{tmp_path / 'copy.py'}:It"), tmp_path / "model.bci")
    assert sys.modules["copy"] is copy
    assert bci.load_model(tmp_path / "model.bci", trust=tmp_path / "copy.py").decoder.adapts


def test_a_name_alone_imports_nothing():
    with pytest.raises(bci.BciError, match="no decoder 'this:s'"):
        make_decoder("this:s", SETUP)
    assert "this" not in sys.modules
    assert make_decoder(Recipe("mine", own.BandPower), SETUP).name == "mine"
