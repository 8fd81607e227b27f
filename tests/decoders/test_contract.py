"""What holds for every decoder."""

import copy
from functools import cache

import numpy as np
import pytest
from scipy import signal

from bci_online import load_model, save_model
from bci_online.analysis.calibration import fitting
from bci_online.analysis.evaluation.sessions import evaluate
from bci_online.core.signal.marker_classes import classes_named
from bci_online.core.signal.recording import Entry, Marker
from bci_online.core.wire.messages import Fault, Live
from bci_online.decoders import DECODERS
from bci_online.decoders.foreign.catalogue import Recipe
from bci_online.engine.feedback import Scoring, feedback_engine
from bci_online.engine.playback import journal_of
from tests import made_up, own_decoders
from tests.made_up import WINDOW, changed, only, played, recording, table

FOREIGN = ("pyriemann", "shuffled classes", "network")
pytestmark = pytest.mark.parametrize(
    "name", [*DECODERS, *(pytest.param(name, marks=pytest.mark.slow) for name in FOREIGN)]
)


def calibrate(sources, decoder, classes=None, **options):
    if decoder == "pyriemann":
        decoder = Recipe(decoder, own_decoders.tangent_space)
        options["params"] = {"band": "8:30", "refit_every": 10}
    elif decoder == "shuffled classes":
        decoder = Recipe(decoder, own_decoders.shuffled)
    elif decoder == "network":
        decoder = own_decoders.trained_network(sources[0], tuple(classes or ("left", "right")))
    return fitting.calibrate(sources, decoder=decoder, classes=classes, **options)


@cache
def model_of(name):
    return (
        calibrate([recording(60)], name, window=WINDOW) if name in FOREIGN else made_up.model(name)
    )


def saved_and_loaded(model, folder):
    save_model(model, folder / "model.bci")
    return load_model(folder / "model.bci", trust=["pyriemann", "tests"])


def scores(source, model, adapt="supervised"):
    return table(evaluate([source], model, adapt=adapt).trials)


def relabelled(source, texts):
    pairs = zip(source.markers, texts, strict=True)
    return changed(source, markers=tuple(Marker(marker.time, text) for marker, text in pairs))


def shuffled(source, seed):
    return relabelled(
        source, np.random.default_rng(seed).permutation([m.text for m in source.markers])
    )


def with_a_pitch_for_each_class(source):
    """After a cue, C3 carries 6 Hz for one class and 10 Hz for the other, equally loud."""
    data, row = source.data.copy(), source.channels.index("C3")
    seconds = np.arange(round(WINDOW[1] * source.sfreq)) / source.sfreq
    loudness, rng = 2 * data[row].std(), np.random.default_rng(0)
    for marker in source.markers:
        first, hertz = round(marker.time * source.sfreq), {"769": 6, "770": 10}[marker.text]
        wave = np.sin(2 * np.pi * (hertz * seconds + rng.random()))
        data[row, first : first + len(seconds)] += loudness * wave
    return changed(source, data=data)


@pytest.mark.slow
def test_it_tells_the_simulated_classes_apart(name):
    model, later, least = model_of(name), recording(80, 1), 0.6
    if name == "arbf-aar":  # It tracks frequency, and the simulated person changes only amplitude.
        model = calibrate([with_a_pitch_for_each_class(recording(60))], decoder=name, window=WINDOW)
        later, least = with_a_pitch_for_each_class(later), 0.85
    result = evaluate([later], model, adapt="off")
    np.testing.assert_allclose(table(result.trials).sum(axis=1), 1)
    assert result.accuracy > least


@pytest.mark.parametrize("sizes", [(5,), (1, 613, 37)])
def test_chunking_changes_nothing(name, sizes):
    model, source = model_of(name), recording(14, 2)
    engine = feedback_engine(source.info, copy.deepcopy(model), Scoring())
    np.testing.assert_array_equal(table(played(engine, source, sizes)), scores(source, model))


def test_a_saved_model_goes_on_as_the_original(name, tmp_path):
    for model in (model_of(name), evaluate([recording(14, 2)], model_of(name)).model):
        loaded = saved_and_loaded(model, tmp_path)
        np.testing.assert_allclose(
            scores(recording(14, 3), loaded), scores(recording(14, 3), model), atol=1e-9
        )


def test_neither_later_samples_nor_the_own_label_are_used(name):
    model, source = model_of(name), recording(14, 2)
    data, texts = source.data.copy(), [marker.text for marker in source.markers]
    data[:, round((source.markers[11].time + WINDOW[1]) * source.sfreq) :] *= -3
    texts[11] = "769" if texts[11] == "770" else "770"
    other = relabelled(changed(source, data=data), texts)
    np.testing.assert_array_equal(scores(other, model)[:12], scores(source, model)[:12])


@pytest.mark.parametrize("adapt", ["off", "unsupervised"])
def test_without_supervision_labels_change_no_score(name, adapt):
    model, source = model_of(name), recording(14, 2)
    expected = scores(source, model, adapt)
    np.testing.assert_array_equal(scores(shuffled(source, 0), model, adapt), expected)


@pytest.mark.slow
def test_shuffled_labels_give_chance(name):
    model = calibrate([shuffled(recording(60), 1)], decoder=name, window=WINDOW)
    assert model.calibration.accuracy < 0.7
    assert 0.32 < evaluate([shuffled(recording(80, 1), 2)], model).accuracy < 0.68


@pytest.mark.parametrize("fault", ["flat", "average reference"])
def test_scores_stay_finite_with_a_lower_rank(name, fault):
    def spoilt(source):
        data = source.data - (source.data.mean(axis=0) if fault != "flat" else 0)
        if fault == "flat":
            data[source.channels.index("C4")] = 7.0
        return changed(source, data=data)

    both = calibrate([spoilt(recording(20))], decoder=name, window=WINDOW)
    for model in (both, model_of(name)):
        result = evaluate([spoilt(recording(14, 2))], model)
        assert all(score.valid for score in result.trials)
        assert np.isfinite(table(result.trials)).all()


@pytest.mark.parametrize("classes", [("left", "right", "feet"), ("left", "right", "feet", "up")])
@pytest.mark.slow
def test_more_than_two_classes(name, classes):
    source = recording(20 * len(classes), 4, classes)
    model = calibrate([source], decoder=name, window=WINDOW, classes=classes_named(classes))
    result = evaluate([recording(12 * len(classes), 5, classes)], model)
    assert table(result.trials).shape[1] == len(classes)
    assert result.accuracy > 1 / len(classes)


@pytest.mark.parametrize(
    ("sfreq", "channels"), [(125, ("C4",)), (160, ("C3", "C4")), (2048, ("C3", "Cz", "C4"))]
)
@pytest.mark.slow
def test_any_rate_and_few_channels(name, sfreq, channels):
    source = recording(20, 0, channels=channels)
    data = signal.resample_poly(source.data, sfreq, 250, axis=1)
    source = changed(source, data=data, info={"sfreq": float(sfreq)})
    result = evaluate([source], calibrate([source], decoder=name, window=WINDOW))
    assert len(result.counted) == 20
    assert np.isfinite(table(result.trials)).all()


def test_continuous_feedback_changes_no_score(name):
    model, source = model_of(name), recording(4, 2)
    engine = feedback_engine(source.info, copy.deepcopy(model), Scoring(live=True))
    messages = played(engine, source)
    assert len(only(Live, messages)) == pytest.approx(4 * 3 * 16, abs=4)
    assert all(-1 <= frame.bar <= 1 for frame in only(Live, messages))
    np.testing.assert_array_equal(table(messages), scores(source, model))


def test_a_decoder_without_adaptation_says_so_once(name):
    model, source = model_of(name), recording(4, 2)
    messages = played(feedback_engine(source.info, copy.deepcopy(model), Scoring()), source)
    said = [fault for fault in only(Fault, messages) if fault.code == "static"]
    assert len(said) == (0 if model.decoder.adapts else 1)


@pytest.mark.parametrize("sfreq", [250, 1000])
def test_a_trials_score_is_the_prediction_for_its_whole_window(name, sfreq, monkeypatch):
    source = recording(20, 0, channels=("C3", "Cz", "C4"))
    data = signal.resample_poly(source.data, sfreq, 250, axis=1)
    source = changed(source, data=data, info={"sfreq": float(sfreq)})
    model = calibrate([source], decoder=name, window=WINDOW)
    source = changed(source, markers=source.markers[:4])
    engine = feedback_engine(source.info, copy.deepcopy(model), Scoring())
    found = table(played(engine, source, (sfreq // 50,)))
    monkeypatch.setattr(type(model.decoder), "early_start", lambda *_: None)
    np.testing.assert_allclose(found, scores(source, model), rtol=0, atol=1e-9)


@pytest.mark.parametrize("adapt", ["supervised", "unsupervised"])
def test_a_rejected_trial_leaves_no_trace(name, adapt):
    model, source = model_of(name), recording(8, 2)
    reject = Entry(round((source.markers[3].time + WINDOW[1] + 0.5) * source.sfreq), "reject")
    journal = sorted([*journal_of(source), reject], key=lambda entry: entry.sample)
    engine = feedback_engine(source.info, copy.deepcopy(model), Scoring(adapt=adapt))
    uncued = changed(source, markers=source.markers[:3] + source.markers[4:])
    np.testing.assert_array_equal(
        table(played(engine, source, journal=journal))[4:], scores(uncued, model, adapt)[3:]
    )
