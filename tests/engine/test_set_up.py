"""Different is not bad, and a signal with no brain in it never becomes the usual."""

import copy
import zipfile
from collections import Counter
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from bci_online import calibrate, evaluate, load_model, read_recording
from bci_online.analysis.calibration.signal import repaired_trials
from bci_online.analysis.calibration.training_trials import collect
from bci_online.analysis.calibration.uncalibrated import uncalibrated_model
from bci_online.core.wire.messages import Fault, Intent, Score, Weights
from bci_online.engine.conditioning.bad_channels import Cause
from bci_online.engine.conditioning.findings import Findings, examine
from bci_online.engine.conditioning.interpolation import with_usual_reference
from bci_online.engine.conditioning.profile import fit_profile
from bci_online.engine.conditioning.repair import describe
from bci_online.engine.feedback import Scoring, feedback_engine
from bci_online.engine.signal_quality import judge_channels
from tests import made_up
from tests.engine.test_conditioning import CLEAN, RNG, bridged, codes, loose, run, spoilt, swapped
from tests.made_up import WINDOW, changed, only, played, recording, table

pytestmark = pytest.mark.slow

THREE = ("C3", "Cz", "C4")
LATER = range(4, 24)
CALIBRATION = recording(30)


def noise(shape, microvolts):
    sections = signal.butter(4, (1, 45), "band", fs=250, output="sos")
    passed = signal.sosfilt(sections, RNG(3).normal(size=shape))
    return microvolts * passed / passed.std()


def on_all(change):
    def way(rows):
        for row, new in zip(rows.values(), change(np.array(list(rows.values()))), strict=True):
            row[:] = new

    return way


def wave(eeg, hertz):
    return np.sin(2 * np.pi * hertz * np.arange(eeg.shape[1]) / 250)


loose_reference = on_all(lambda eeg: eeg + noise(eeg.shape[1], 100))
average_reference = on_all(lambda eeg: eeg - eeg.mean(axis=0))
cap_off = on_all(lambda eeg: noise(eeg.shape, 20))
white = on_all(lambda eeg: RNG(0).normal(0, 30, eeg.shape))
sine = on_all(
    lambda eeg: np.outer(1 + np.arange(len(eeg)), 20 * wave(eeg, 10)) + noise(eeg.shape, 1)
)
square = on_all(lambda eeg: np.tile(100 * np.sign(wave(eeg, 1.1)), (len(eeg), 1)))


@cache
def model_of(kind):
    if kind == "no calibration":
        return uncalibrated_model(made_up.model().task)
    return (
        made_up.model()
        if kind == "eight"
        else calibrate(CALIBRATION, window=WINDOW, channels=THREE)
    )


def learnt(messages):
    return {own.trial - 1 for own in only(Weights, messages)} - {-1}


def trials_until(messages, words):
    named = next(m for m in only(Fault, messages) if words in m.message)
    return len(only(Score, messages[: messages.index(named)]))


@pytest.mark.parametrize("kind", ["eight", "three", "no calibration"])
@pytest.mark.parametrize(
    ("way", "words"), [(cap_off, "cap is off"), (sine, "test signal"), (square, "test signal")]
)
def test_a_signal_with_no_brain_is_named_and_never_learnt(way, words, kind):
    messages = run(spoilt(way, trials=LATER), model_of(kind), adapt="supervised")
    scores = only(Score, messages)
    assert [n for n, score in enumerate(scores) if not score.trusted] == list(LATER)
    assert all(scores[n].confidence <= 0.3 for n in LATER)
    # Among three channels, noise correlates by chance in a window or two of a hundred.
    assert sum(words not in scores[n].reason for n in LATER) <= (kind == "three")
    assert trials_until(messages, words) <= LATER.start + 2
    assert not learnt(messages) & set(LATER)
    assert "new-setup" not in codes(messages)


@pytest.mark.parametrize("kind", ["eight", "three", "no calibration"])
def test_a_loose_reference_is_named_and_never_becomes_the_usual(kind):
    messages = run(spoilt(loose_reference, trials=LATER), model_of(kind), adapt="supervised")
    scores = only(Score, messages)
    assert trials_until(messages, "reference is loose") <= LATER.start + 2
    assert max(scores[n].confidence for n in LATER) <= 0.65 + 1e-9
    assert {scores[n].trusted for n in LATER} == {kind != "three"}


@pytest.mark.parametrize(
    "way", [average_reference, on_all(lambda eeg: eeg + noise(eeg.shape[1], 20))]
)
def test_a_changed_reference_is_interpolated_named_and_welcomed_back(way):
    messages, clean = run(spoilt(way)), run(CLEAN)
    assert codes(messages) == ["reference", "channel-back"]
    assert np.mean(table(messages).argmax(axis=1) == table(clean).argmax(axis=1)) >= 0.9


def test_interpolating_the_reference_is_the_regression_on_the_differences():
    rng = RNG(0)
    mixing = rng.normal(size=(6, 4))
    epochs = [mixing @ rng.normal(size=(4, 500)) + rng.normal(0, 0.01, (6, 500)) for _ in range(20)]
    repaired = with_usual_reference(epochs[0] + noise(500, 50), 250, fit_profile(epochs[1:], 250))
    others = np.hstack(epochs[1:])
    weights = np.linalg.lstsq(np.diff(others, axis=0).T, others[0], rcond=None)[0]
    np.testing.assert_allclose(np.diff(repaired, axis=0), np.diff(epochs[0], axis=0), atol=1e-9)
    assert np.corrcoef(repaired[0], weights @ np.diff(epochs[0], axis=0))[0, 1] > 0.99


def test_a_calibration_with_an_average_reference_gets_one_in_the_run_too():
    model = calibrate(spoilt(average_reference, CALIBRATION, range(30)), window=WINDOW)
    alike, other = run(spoilt(average_reference, trials=range(24)), model), run(CLEAN, model)
    assert (codes(alike), codes(other)) == ([], ["reference"])
    np.testing.assert_allclose(table(other) - 0.5, 0.65 * (table(alike) - 0.5), atol=1e-6)


@pytest.mark.parametrize("way", [loose_reference, bridged, loose])
def test_a_good_signal_after_a_spoilt_calibration_is_trusted_and_learnt_from(way):
    model = calibrate(spoilt(way, CALIBRATION, range(30)), decoder="riemann", window=WINDOW)
    messages = run(CLEAN, model, adapt="supervised")
    assert all(score.trusted and not score.repaired for score in only(Score, messages))
    assert len(learnt(messages)) >= 20
    assert codes(messages) == (["new-setup"] if way is loose_reference else [])


def test_a_new_set_up_is_the_same_for_any_chunking_and_stays_in_the_model():
    model = calibrate(spoilt(loose_reference, CALIBRATION, range(30)), window=WINDOW)
    assert run(CLEAN, model, sizes=(97, 13)) == run(CLEAN, model)
    first = evaluate(CLEAN, model)
    assert [fault.code for fault in first.faults] == ["new-setup"]
    assert not evaluate(CLEAN, first.model).faults


def test_a_profile_from_a_worse_signal_convicts_no_channel():
    starts = range(500, 12_500, 600)
    worse = spoilt(bridged, trials=range(24))
    profile = fit_profile([worse.data[:, n : n + 600] for n in starts], 250)
    found = [examine(signal.detrend(CLEAN.data[:, n : n + 600]), 250, profile, {}) for n in starts]
    assert not any(own.bad for own in found)
    assert np.mean([own.differs for own in found]) > 0.75


@pytest.mark.parametrize(("partner", "dropped"), [("FC3", "FC3"), ("CP3", "CP3")])
def test_of_a_bridged_pair_the_one_nearer_the_motor_area_stays(partner, dropped):
    def touching(rows):
        rows["C3"][:] = rows[partner][:] = (rows["C3"] + rows[partner]) / 2
        rows["C3"] += RNG(0).normal(0, 0.1, len(rows["C3"]))

    model = calibrate(spoilt(touching, CALIBRATION, range(30)), window=WINDOW)
    assert (model.calibration.bad_channels, model.calibration.n_left_out) == ([dropped], 0)


def test_a_swap_that_lasts_is_learnt_from_but_never_trusted():
    messages = run(spoilt(swapped, trials=LATER), adapt="supervised")
    scores = only(Score, messages)
    assert all(not scores[n].trusted and scores[n].confidence <= 0.3 for n in LATER)
    assert learnt(messages) & set(LATER) == set(LATER[8:])
    assert codes(messages) == ["untrusted", "new-setup"]


def test_each_trial_that_a_calibration_drops_has_a_reason():
    source = spoilt(cap_off, CALIBRATION, range(3, 6))
    source.data[2, round((source.markers[10].time + 1) * 250)] += 5000
    task, reasons = made_up.model().task, Counter()
    kept = repaired_trials(collect(source, task)[0].examples, np.arange(8), task, reasons)
    assert (len(kept), reasons) == (26, {"no EEG": 3, "a large artifact": 1})


@pytest.mark.parametrize(("way", "words"), [(cap_off, "cap is off"), (sine, "test signal")])
def test_a_self_paced_run_says_why_intents_stop_and_when_they_can_go_on(way, words):
    data = CLEAN.data[:, : 30 * 250].copy()
    way(dict(enumerate(data[:, 5 * 250 : 15 * 250])))
    source = changed(CLEAN, data=data, markers=(), stamps=np.arange(30 * 250) / 250)
    model = copy.deepcopy(made_up.self_paced_model())
    messages = played(feedback_engine(source.info, model, Scoring(self_paced=True)), source)
    blocked, back = (own for own in only(Fault, messages) if own.code.startswith("intents"))
    assert words in blocked.message and back.code == "intents-back"
    assert not [own for own in only(Intent, messages) if 5.5 < own.decided_time < 15]


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(("way", "words"), [(white, "cap is off"), (loose_reference, "reference")])
def test_old_models_are_guarded_too(way, words, version, tmp_path):
    with zipfile.ZipFile(
        Path(__file__).parents[1] / "stored" / f"version-{version}.zip"
    ) as archive:
        archive.extractall(tmp_path)
    source = read_recording(tmp_path / "session")
    data = source.data.copy()
    way(dict(enumerate(data)))
    result = evaluate(changed(source, data=data), load_model(tmp_path / "awssp.bci"))
    assert any(words in warning for warning in result.warnings)
    assert max(score.confidence for score in result.trials) < 0.8


def test_a_heartbeat_is_not_flat_between_its_beats(data):
    source = read_recording(data / "graz-continuous" / "sample.gdf")
    windows = [signal.detrend(source.data[:, n : n + 384]) for n in range(2000, 60_000, 300)]
    profile = fit_profile(windows, source.sfreq)
    assert not any(examine(own, source.sfreq, profile, {}).bad for own in windows)


@pytest.mark.parametrize(("person", "days"), [(1, "1 3 4 5"), (3, "1 2")])
def test_electrodes_that_changed_between_days_are_no_swap(data, person, days):
    first, *later = (
        read_recording(data / "days" / f"P{person}_D{n}_R1_raw.fif") for n in days.split()
    )
    model = calibrate(first, classes="right=1,left=2,idle=3", window=(0.5, 3.0))
    assert all(score.trusted for score in evaluate(later, model, adapt="off").trials)


def test_the_meter_and_the_conditioning_call_the_same_channels_bad():
    eeg = signal.detrend(CLEAN.data[:, 1000:1250])
    eeg[1] *= 0.03
    eeg[4] += noise(250, 80)
    assert examine(eeg, 250, None, {}).bad == {1: Cause.FLAT, 4: Cause.LOOSE}
    verdicts = [channel.verdict for channel in judge_channels(eeg, CLEAN.info)[0]]
    assert {row: own for row, own in enumerate(verdicts) if own != "good"} == {1: "flat", 4: "high"}


def test_several_channels_take_the_plural():
    bad = {0: Cause.LOOSE, 1: Cause.LOOSE, 2: Cause.FLAT, 3: Cause.MUSCLE, 4: Cause.MUSCLE}
    assert describe(Findings(bad), ["F7", "Cz", "P3", "T7", "T8"]) == (
        "channels F7, Cz are loose or noisy; channel P3 is flat or railed; "
        "channels T7, T8 have muscle activity"
    )
