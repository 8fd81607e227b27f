"""The engine in the caller's loop, MNE's objects as input, and our decoders in MOABB."""

from functools import cache
from itertools import pairwise

import mne
import numpy as np
import pytest

import bci_online as bci
from tests import made_up, own_decoders
from tests.api.test_api import epochs_of
from tests.made_up import MOTOR, WINDOW, changed, only, recording, table

LABELS = {"769": "left", "770": "right"}


@cache
def model_of(name):
    if name == "own":
        return bci.calibrate(recording(20), decoder=own_decoders.BandPower(), window=WINDOW)
    return made_up.model(name)


def pushed(session, source, sizes=(10**9,), labels=LABELS):
    cues = {round(marker.time * source.sfreq): labels[marker.text] for marker in source.markers}
    edges = np.cumsum(np.resize(sizes, n := source.data.shape[1]))
    edges, messages = sorted({0, n, *cues, *edges[edges < n].tolist()}), []
    for start, stop in pairwise(edges):
        if start in cues:
            session.cue(cues[start])
        messages += session.push(source.data[:, start:stop])
    return messages


@pytest.mark.parametrize("sizes", [(10**9,), (7,), (1, 2, 613, 0, 37)])
@pytest.mark.parametrize("name", ["awssp", "riemann", "own"])
def test_a_session_scores_as_evaluate_does(name, sizes):
    model, source = model_of(name), recording(10, 2)
    session = bci.Session(model, sfreq=250, channels=MOTOR, adapt="supervised")
    messages, expected = pushed(session, source, sizes), bci.evaluate(source, model)
    np.testing.assert_allclose(table(messages), table(expected.trials), rtol=0, atol=1e-6)
    later = recording(4, 3)
    np.testing.assert_allclose(
        *(table(bci.evaluate(later, own.model).trials) for own in (session, expected)), atol=1e-6
    )


def test_channels_go_by_name_and_a_hidden_class_is_not_learnt():
    model, source = model_of("riemann"), recording(6, 2)
    session = bci.Session(model, channels=MOTOR[::-1])
    messages = pushed(
        session, changed(source, data=source.data[::-1]), labels=dict.fromkeys(LABELS)
    )
    assert [score.label for score in only(bci.Score, messages)] == [None] * 6
    expected = bci.evaluate(source, model, adapt="unsupervised").trials
    np.testing.assert_allclose(table(messages), table(expected), atol=1e-6)


def test_a_session_starts_without_a_calibration():
    source = recording(6, 2)
    messages = pushed(bci.Session(None, 250, np.array(MOTOR), window=WINDOW), source)
    expected = bci.evaluate(source, None, window=WINDOW).trials
    np.testing.assert_allclose(table(messages), table(expected), atol=1e-6)


def test_a_session_takes_the_other_options_of_a_run():
    model, source = model_of("riemann"), recording(2, 2)
    messages = pushed(bci.Session(model, live=True, threshold=1.0, also="static"), source)
    assert len(only(bci.Live, messages)) == pytest.approx(2 * 3 * 16, abs=4)
    assert [score.unsure for score in only(bci.Score, messages)] == [True] * 2
    assert [own.seq for own in messages if own.topic == "compare"] == [1, 2]


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (np.transpose, r"\(50, 8\).*transpose"),
        (lambda data: data[:3], r"\(3, 50\).*8 channels"),
        (lambda data: data[0], "two axes"),
        (lambda data: "EEG", "no array"),
        (lambda data: data * 1e-6 + 0.1, "like volts.*1e6"),
        (lambda data: data * 1e-3, "like millivolts.*1e3"),
        (lambda data: data * 1e3, "like nanovolts"),
    ],
)
def test_a_wrong_shape_or_unit_is_refused_and_nothing_is_taken(spoil, said):
    model, source = model_of("awssp"), recording(2, 2)
    session = bci.Session(model)
    with pytest.raises(bci.BciError, match=said):
        session.push(spoil(source.data[:, :50]))
    expected = table(bci.evaluate(source, model).trials)
    np.testing.assert_allclose(table(pushed(session, source)), expected, atol=1e-6)


def test_a_wrong_class_or_montage_is_refused():
    with pytest.raises(bci.BciError, match="left, right"):
        bci.Session(model_of("awssp")).cue("up")
    with pytest.raises(bci.BciError, match="FC3"):
        bci.Session(model_of("awssp"), channels=["C3", "C4"])


def raw_of(source, cues):
    names, kinds = [*source.channels, "STI"], ["eeg"] * len(source.channels) + ["stim"]
    data = np.vstack([source.data * 1e-6, np.zeros(source.data.shape[1])])
    for time, text in source.markers if cues == "stim" else ():
        data[-1, round(time * 250) : round(time * 250) + 5] = int(text)
    raw = mne.io.RawArray(data, mne.create_info(names, 250, kinds), first_samp=1000)
    if cues == "annotations":
        times, texts = zip(*source.markers, strict=True)
        raw.set_annotations(mne.Annotations(times, 0, texts))
    return raw


@pytest.mark.parametrize("cues", ["annotations", "stim"])
def test_calibrate_and_evaluate_take_a_raw(cues):
    first, later = recording(20), recording(8, 2)
    raw = raw_of(later, cues)
    found = bci.evaluate(raw, bci.calibrate([raw_of(first, cues)], window=WINDOW))
    expected = bci.evaluate(later, bci.calibrate(first, window=WINDOW))
    np.testing.assert_allclose(table(found.trials), table(expected.trials), atol=1e-6)
    np.testing.assert_array_equal(raw.get_data(), raw_of(later, cues).get_data())


def test_what_a_raw_calls_bad_is_not_used():
    raw = raw_of(recording(20), "annotations")
    raw.info["bads"] = ["FT8"]
    raw.annotations.append(raw.annotations.onset[3] + 1, 0.5, "BAD_cough")
    model = bci.calibrate(raw, window=WINDOW)
    assert "FT8" not in model.task.channels
    assert [s.trial for s in bci.evaluate(raw, model).trials if not s.valid] == [4]
    with pytest.raises(bci.BciError, match="use Classifier"):
        bci.calibrate(epochs_of(recording(20)))


@pytest.mark.slow
def test_the_classifier_adapts_as_the_engine_does_and_keeps_its_fit():
    training, test = epochs_of(recording(60)), epochs_of(recording(14, 2))
    classifier = bci.Classifier("riemann", adapt="unsupervised").fit(
        training, training.events[:, 2]
    )
    found, static = classifier.predict_proba(test), made_up.model("riemann")
    expected = table(bci.evaluate(recording(14, 2), static, adapt="unsupervised").trials)
    assert found.argmax(axis=1).tolist() == expected.argmax(axis=1).tolist()
    np.testing.assert_array_equal(classifier.predict_proba(test[:5]), found[:5])
    assert np.abs(classifier.set_params(adapt="off").predict_proba(test) - found).max() > 0.01
    with pytest.raises(bci.BciError, match="fbcsp has no adaptation"):
        bci.Classifier("fbcsp", adapt="unsupervised").fit(test, test.events[:, 2])


def test_the_classifier_finds_the_physiology_prior_however_the_classes_are_named():
    epochs = epochs_of(recording(8))
    codes, data = epochs.events[:, 2], epochs.get_data()
    named = mne.EpochsArray(
        data, epochs.info, epochs.events, event_id={"lefthand": 769, "right": 770}
    )
    arrays = {"sfreq": 250, "channels": MOTOR}

    def found(X, y, **how):
        return bci.Classifier("riemann", **how).fit(X, y).predict_proba(X)

    expected = found(epochs, codes)
    assert np.abs(found(data, codes - 769, **arrays) - expected).max() > 0.01
    for same in (
        found(named, codes - 769),
        found(data, np.where(codes == 769, "left_hand", "right_hand"), **arrays),
        found(data, codes - 769, classes=["left", "right"], **arrays),
    ):
        np.testing.assert_allclose(same, expected, atol=1e-9)


@pytest.mark.slow
def test_the_classifier_in_moabbs_cross_session_evaluation(tmp_path, monkeypatch):
    for variable in ("_MNE_FAKE_HOME_DIR", "MNE_DATA", "MOABB_RESULTS"):
        monkeypatch.setenv(variable, str(tmp_path))
    from moabb.datasets.fake import FakeDataset
    from moabb.evaluations import CrossSessionEvaluation
    from moabb.paradigms import LeftRightImagery

    events = ["left_hand", "right_hand"]
    dataset = FakeDataset(events, n_subjects=1, n_sessions=2, n_runs=1, n_events=20, seed=0)
    evaluation = CrossSessionEvaluation(
        paradigm=LeftRightImagery(fmin=1, fmax=45),
        datasets=[dataset],
        hdf5_path=str(tmp_path),
        return_epochs=True,
    )
    pipelines = {how: bci.Classifier("riemann", adapt=how) for how in ("off", "unsupervised")}
    results = evaluation.process(pipelines)
    assert sorted(results["pipeline"]) == ["off", "off", "unsupervised", "unsupervised"]
    assert results["score"].between(0, 1).all()
