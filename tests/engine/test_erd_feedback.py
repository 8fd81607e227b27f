"""ERD rewards, on a made-up patient."""

from dataclasses import replace
from functools import cache

import mne
import numpy as np
import pytest
from scipy import stats

from bci_online.analysis.calibration.training_trials import task_for
from bci_online.analysis.evaluation.rewards import reward_sessions
from bci_online.core.errors import DataError
from bci_online.core.signal.recording import Entry, Marker
from bci_online.core.wire.messages import ErdFrame, Reward
from bci_online.dsp.desynchronisation import next_threshold
from bci_online.engine.erd.options import ErdOptions
from bci_online.engine.erd.sham import ErdSham, replayed_attempts
from bci_online.engine.erd.summary import summarise
from bci_online.engine.parts.reward import erd_engine
from bci_online.engine.playback import journal_of, play, play_chunks
from bci_online.engine.sham import trials_at_rate
from tests.patient import CLASSES, SFREQ, during, patient

pytestmark = pytest.mark.slow


def judged(recording, classes=CLASSES, **options):
    return reward_sessions([recording], ErdOptions(site="C3", **options), classes)


def engine_for(recording, live=False):
    task = task_for(recording.info, CLASSES)
    return erd_engine(recording.info, task, ErdOptions(site="C3"), live=live)


def with_entries(recording, *entries):
    journal = sorted([*journal_of(recording), *entries], key=lambda entry: entry.sample)
    return replace(recording, journal=tuple(journal))


def row(recording, name):
    return recording.channels.index(name)


@cache
def trained():
    recording = patient()
    return recording, judged(recording)


@cache
def with_frames():
    recording = patient(n_trials=10)
    messages = play(engine_for(recording, live=True), recording)
    return recording, [m for m in messages if isinstance(m, Reward | ErdFrame)]


def test_attempts_with_the_chosen_hemisphere_are_rewarded_and_rest_is_not():
    summary = trained()[1].summary
    assert summary.attempts.rewarded >= 0.6 * 30 and summary.rest.rewarded <= 0.15 * 30
    assert summary.control and summary.laterality > 0.7


def test_the_other_hemisphere_alone_is_no_control_even_where_it_is_heard():
    summary = judged(patient(left=0, right=0.8, spread=0.5)).summary
    assert abs(summary.attempts.erd) < 10 and summary.laterality < -0.6
    assert summary.control is False
    assert "no control" in summary.verdict and "other hemisphere" in summary.verdict


def test_without_rest_trials_no_erd_is_found_where_there_is_none():
    classes = {"right": ("770", "rest"), "rest": ("never",)}
    summary = judged(patient(left=0), classes).summary
    assert abs(summary.attempts.erd) < 6 and summary.control is None


def test_no_band_or_filter_is_learnt_that_hides_a_rising_rhythm():
    summary = judged(patient(left=-0.8, n_trials=30)).summary
    assert summary.attempts.rewarded <= 1 and summary.attempts.erd > 50


def test_the_erd_agrees_with_mne():
    recording, result = trained()
    laplacian = recording.data[row(recording, "C3")].copy()
    laplacian -= recording.data[[row(recording, "FC3"), row(recording, "CP3")]].mean(axis=0)
    raw = mne.io.RawArray(laplacian[None], mne.create_info(1, SFREQ, "eeg"), verbose=False)
    events = [[round(marker.time * SFREQ), 0, 1] for marker in recording.markers]
    epochs = mne.Epochs(raw, events, tmin=-3, tmax=4, baseline=None, verbose=False)
    welch = {"method": "welch", "window": "hann", "n_fft": 125, "n_overlap": 94, "verbose": False}
    rest = epochs.compute_psd(tmax=0, **welch).get_data()[:, 0]
    window = epochs.compute_psd(tmin=0.5, **welch).get_data()[:, 0]
    ours, theirs = [], []
    for index, reward in list(enumerate(result.rewards))[10:]:
        hertz = [f for f in range(40) if any(low < f < high for low, high in reward.bands)]
        ours.append((reward.hemispheres[0], reward.erd))
        theirs.append(100 * (np.mean(window[index, hertz] / rest[:, hertz].mean(axis=0)) - 1))
    plain, learnt = np.transpose(ours)
    assert np.corrcoef(plain, theirs)[0, 1] > 0.95 and np.corrcoef(learnt, theirs)[0, 1] > 0.9
    assert np.median(np.abs(plain - theirs)) < 5
    assert np.median(np.abs(learnt - theirs)) < 10


def test_the_band_is_the_persons_own():
    ((low, high),) = judged(patient(hertz=(19, 23), n_trials=30)).rewards[-1].bands
    assert 13 < low < 19 and 23 < high < 29


@pytest.mark.parametrize("rate", [0.3, 0.7, 0.9])
def test_the_threshold_meets_the_success_rate_and_never_rewards_a_rise(rate):
    improving = list(np.random.default_rng(0).normal(np.linspace(-30, -70, 80), 10))
    n_rewarded = 0
    for n, erd in enumerate(improving):
        n_rewarded += erd < next_threshold(improving[:n], n_rewarded, rate)
    assert n_rewarded / 80 == pytest.approx(rate, abs=0.04)
    assert next_threshold([30, 40, 50, 60], 0, rate) == 0


def test_the_test_of_control_is_fishers():
    counts = {("right", True): 13, ("right", False): 7, ("rest", True): 8, ("rest", False): 11}
    rewards = [
        Reward(trial=1, label=label, threshold=0, valid=True, rewarded=rewarded)
        for (label, rewarded), n in counts.items()
        for _ in range(n)
    ]
    expected = stats.fisher_exact([[13, 7], [8, 11]], alternative="greater").pvalue
    assert summarise("C3", rewards).p_value == pytest.approx(expected)
    assert summarise("C3", rewards, rejected={1}).attempts.trials == 0


def test_cues_with_no_rest_between_them_are_refused():
    recording = patient(n_trials=4)
    close = tuple(Marker(4.0 * n, "770") for n in range(1, 8))
    with pytest.raises(DataError, match=r"no rest before its cues.*4\.0 s apart"):
        judged(replace(recording, markers=close))
    hands = tuple(Marker(4.0 * n, str(769 + n % 2)) for n in range(1, 8))
    with pytest.raises(DataError, match="no rest before its cues"):
        judged(replace(recording, markers=hands))
    rewards = judged(replace(recording, markers=(*close[:2], *recording.markers[2:]))).rewards
    assert [reward.valid for reward in rewards] == [True, False, True, True]
    assert "rest before its cue" in rewards[1].reason


def test_a_fault_that_lowers_the_power_is_never_rewarded():
    recording = patient(left=0, n_trials=30)
    data, site = recording.data, row(recording, "C3")
    data[:, during(recording, 6, 1, 3)] = 0
    data[site, during(recording, 8, 2, 2.5)] = 40
    data[site, during(recording, 10, 1, 1.02)] = np.nan
    data[:, during(recording, 12, -2, -1)] *= 10
    data[row(recording, "FC3"), during(recording, 14, 0, 4)] = 0
    data[:, during(recording, 20, -3.5, 0).start :] *= 0.3
    rewards = judged(recording).rewards
    assert [reward.trial for reward in rewards if not reward.valid] == [6, 8, 10, 12]
    assert not any(reward.rewarded for reward in rewards if not reward.valid)
    assert np.median([reward.erd for reward in rewards[19:25]]) > -25


def test_emg_is_reported_and_the_other_arm_voids_a_trial():
    recording = patient(n_trials=8, emg=True)
    recording.data[-1, during(recording, 3, 2, 2.4)] *= 8
    recording.data[-1, during(recording, 5, -3.5, 4.5)] = 0
    rewards = judged(recording, emg_void=("EMG left",)).rewards
    assert [reward.trial for reward in rewards if not reward.valid] == [3, 5]
    assert "EMG left moved" in rewards[2].reason and not rewards[2].rewarded
    assert all((r.emg["EMG right"] > 3) == (r.label == "right") for r in rewards)
    assert all(reward.valid for reward in judged(recording).rewards)


def test_a_stimulators_pulses_in_a_blank_change_nothing():
    clean, pulsed = patient(n_trials=10), patient(n_trials=10)
    spans = [during(clean, 3, 4.1, 7.5), during(clean, 6, 1, 2)]
    blanks = [Entry(s.start, "blank", 0, "FES", (s.stop - s.start) / SFREQ) for s in spans]
    for span in spans:
        pulsed.data[:, span][:, ::6] += 3000
    first, second = (judged(with_entries(own, *blanks)).rewards for own in (clean, pulsed))
    assert first == second
    assert [(r.trial, r.reason) for r in first if not r.valid] == [
        (6, "the EEG was blanked for FES")
    ]


def test_a_rejected_trial_is_as_if_it_had_been_invalid():
    recording = patient(n_trials=12)
    rejected = with_entries(recording, Entry(during(recording, 5, 4.5, 5).start, "reject"))
    blanked = with_entries(recording, Entry(during(recording, 5, 1, 2).start, "blank", 0, "", 1))
    whole, first, second = (judged(own).rewards[5:] for own in (recording, rejected, blanked))
    assert first == second != whole


def test_chunks_and_frames_change_no_reward():
    recording, messages = with_frames()
    edges = np.cumsum(np.random.default_rng(0).integers(1, 90, 400))
    chunks = zip(np.split(recording.data, edges, 1), np.split(recording.times, edges), strict=True)
    again = play_chunks(engine_for(recording), chunks, journal_of(recording))
    rewards = [message for message in messages if isinstance(message, Reward)]
    assert [message for message in again if isinstance(message, Reward)] == rewards
    levels = {m.trial: m.level for m in messages if isinstance(m, ErdFrame)}
    attempts, rests = ([levels[r.trial] for r in rewards if r.label == name] for name in CLASSES)
    assert np.mean(attempts) > 0.45 > np.mean(rests)


def test_sham_keeps_its_rate_or_replays_and_goes_on_alike_after_a_resume():
    messages = with_frames()[1]
    rewards = [message for message in messages if isinstance(message, Reward)]

    def shown(attempts, skipped=0):
        sham = ErdSham(attempts, 1, messages[:skipped])
        return [sham.instead_of(message) for message in messages[skipped:]]

    at_rate = trials_at_rate(0.4, 5, 2, seed=1)
    assert [own.predicted for own in shown(at_rate) if own.rewarded] == ["right"] * 2
    middle = messages.index(rewards[4]) + 1
    assert shown(at_rate, middle) == shown(at_rate)[middle:]
    frames = [message for message in messages if isinstance(message, ErdFrame)]
    for true, own in zip(messages, shown(replayed_attempts(rewards, frames)), strict=True):
        name = "rewarded" if isinstance(true, Reward) else "level"
        assert getattr(own, name) == (getattr(true, name) if true.label == "right" else 0)
