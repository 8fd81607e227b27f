"""Untidy streams give the right scores, or invalid ones; never wrong ones."""

import copy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_online.analysis.calibration.fitting import calibrate
from bci_online.core.errors import DataError
from bci_online.core.signal.marker_classes import DEFAULT_CLASSES, parse_classes
from bci_online.core.signal.recording import Entry, Marker, Recording, SignalInfo
from bci_online.core.wire.messages import Collected, Fault, Score, Update
from bci_online.engine.feedback import Scoring, feedback_engine
from bci_online.engine.model import Task
from bci_online.engine.parts.collect import Collector, collecting_engine
from bci_online.formats.recordings import read_recording
from tests import made_up
from tests.made_up import changed, only, played, recording, table

CLEAN = recording(14, 2)
SFREQ = CLEAN.sfreq


def run(source, adapt="off", model=None, **options):
    engine = feedback_engine(
        source.info, copy.deepcopy(model or made_up.model()), Scoring(adapt=adapt)
    )
    return played(engine, source, **options)


def validity(messages):
    return [score.valid for score in only(Score, messages)]


def all_but(trial):
    return [index != trial for index in range(len(CLEAN.markers))]


def sample_of(trial, seconds):
    return round((CLEAN.markers[trial].time + seconds) * SFREQ)


def without(source, first, count):
    kept = np.r_[:first, first + count : source.data.shape[1]]
    return changed(source, data=source.data[:, kept], stamps=source.times[kept])


def untidy_stamps(kind, n_samples, seed=0):
    rng, exact = np.random.default_rng(seed), np.arange(n_samples) / SFREQ
    if kind == "jitter":
        return exact + rng.normal(0, 0.003, n_samples)
    if kind == "rare steps back":
        return exact - 0.008 * (rng.random(n_samples) < 0.002)
    if kind == "chunks stamped late":
        return exact + np.repeat(rng.exponential(0.004, n_samples // 10 + 1), 10)[:n_samples]
    size = {"bursts": 25, "long bursts": 120}[kind]
    arrivals = (np.arange(n_samples // size + 1) + 1) * size / SFREQ
    return np.repeat(arrivals + rng.exponential(0.003, len(arrivals)), size)[:n_samples]


UNTIDY = ["jitter", "rare steps back", "chunks stamped late", "bursts", "long bursts"]


@given(st.lists(st.integers(7, 3000), min_size=1, max_size=6), st.sampled_from(UNTIDY))
@pytest.mark.slow
def test_chunk_size_changes_nothing(sizes, kind):
    source = changed(CLEAN, stamps=untidy_stamps(kind, len(CLEAN.times)))
    source = without(source, sample_of(3, 2.9), 100)
    assert run(source, "supervised", sizes=sizes) == run(source, "supervised")


def test_the_made_up_session_has_updates_to_compare():
    assert only(Update, run(CLEAN, "supervised"))


@pytest.mark.parametrize("kind", UNTIDY)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_bursts_and_jitter_are_no_gaps(kind, seed):
    source = recording(80, 1)
    messages = run(changed(source, stamps=untidy_stamps(kind, len(source.times), seed)))
    assert validity(messages) == [True] * 80
    assert np.mean(table(messages).argmax(axis=1) == table(run(source)).argmax(axis=1)) > 0.85


def test_the_last_cue_of_an_hour_is_exact_at_a_slightly_wrong_rate():
    real, n_samples = 250.3, 901_080
    # A sawtooth would be detrended away, so the sample number is carried by one spike.
    data = np.random.default_rng(0).normal(size=(1, n_samples))
    cues = [1000, n_samples - 2000]
    data[0, [cue + 300 for cue in cues]] = 1000
    info = SignalInfo("drifting", 250.0, ("C4",), ("eeg",))
    markers = tuple(Marker(cue / real, "769") for cue in cues)
    engine = collecting_engine(info, Task(250.0, ("C4",), DEFAULT_CLASSES, (0.5, 4.0)))
    played(engine, Recording(info, data, markers, np.arange(n_samples) / real))
    assert [example.epoch.argmax() for example in engine.part(Collector).examples] == [175, 175]


@pytest.mark.parametrize("real", [93.0, 125.0, 235.0, 500.0])
def test_no_trial_passes_at_a_rate_that_is_far_off(real):
    stretched = [Marker(marker.time * SFREQ / real, marker.text) for marker in CLEAN.markers]
    source = changed(CLEAN, stamps=CLEAN.times * SFREQ / real, markers=tuple(stretched))
    scores = only(Score, run(source))
    assert len(scores) == 14
    assert all(not s.valid and f"{real:g} Hz" in s.reason and "250 Hz" in s.reason for s in scores)


@pytest.mark.parametrize("at", [0.45, 0.6, 1.7, 2.98])
@pytest.mark.parametrize("count", [1, 25, 400])
def test_missing_samples_spoil_their_own_trial_only(at, count):
    messages = run(without(CLEAN, sample_of(5, at), count))
    expected = all_but(5 if at + count / SFREQ > 0.5 else None)
    assert validity(messages) == expected
    np.testing.assert_array_equal(table(messages)[expected], table(run(CLEAN))[expected])


@pytest.mark.parametrize("kind", UNTIDY)
def test_a_gap_shows_through_untidy_stamps(kind):
    source = changed(CLEAN, stamps=untidy_stamps(kind, len(CLEAN.times)))
    assert validity(run(without(source, sample_of(5, 1.5), 100))) == all_but(5)


def test_an_invalid_score_says_why_and_teaches_nothing():
    lossy = run(without(CLEAN, sample_of(5, 1), 50), "supervised")
    score = only(Score, lossy)[5]
    assert (score.predicted, score.confidence, score.bar) == (None, 0, 0)
    assert score.reason == "0.200 s of samples are missing"
    uncued = changed(CLEAN, markers=CLEAN.markers[:5] + CLEAN.markers[6:])
    np.testing.assert_array_equal(table(lossy)[all_but(5)], table(run(uncued, "supervised")))


@pytest.mark.parametrize("jump", [-1000.0, -0.3, 0.3, 1000.0])
def test_a_clock_jump_spoils_its_own_trial_only(jump):
    stamps = CLEAN.times + jump * (np.arange(len(CLEAN.times)) >= sample_of(5, 1.5))
    journal = [
        Entry(sample_of(index, 0), "marker", marker.time + jump * (index > 5), marker.text)
        for index, marker in enumerate(CLEAN.markers)
    ]
    messages = run(changed(CLEAN, stamps=stamps), journal=journal)
    assert validity(messages) == all_but(5)
    np.testing.assert_array_equal(table(messages)[all_but(5)], table(run(CLEAN))[all_but(5)])


@pytest.mark.parametrize("lateness", [-20, -1, 1, 15])
def test_an_early_or_late_cue_gets_the_same_score(lateness):
    journal = [
        Entry(max(0, sample_of(index, lateness)), "marker", *marker)
        for index, marker in enumerate(CLEAN.markers)
    ]
    expected = table(run(CLEAN, "supervised"))
    np.testing.assert_array_equal(table(run(CLEAN, "supervised", journal=journal)), expected)


def test_a_cue_older_than_the_buffer_or_past_the_end_is_invalid():
    end = len(CLEAN.times)
    journal = [Entry(end, "marker", 1.0, "769"), Entry(end, "marker", end / SFREQ - 1, "770")]
    assert validity(run(CLEAN, journal=journal)) == [False, False]


def test_overlapping_cues_get_one_score_each():
    extra = tuple(Marker(marker.time + 0.4, marker.text) for marker in CLEAN.markers)
    both = table(run(changed(CLEAN, markers=tuple(sorted(CLEAN.markers + extra)))))
    np.testing.assert_array_equal(both[::2], table(run(CLEAN)))
    np.testing.assert_array_equal(both[1::2], table(run(changed(CLEAN, markers=extra))))


@given(st.lists(st.text(max_size=20).filter(lambda text: not text.strip().isdigit()), max_size=5))
def test_unknown_markers_make_no_trial(texts):
    markers = [Marker(3.0, text) for text in ["", "768", "nan", "1e400", *texts]]
    assert not only(Score, run(changed(recording(2, 2), markers=tuple(markers))))


@pytest.mark.parametrize("spelling", ["EEG:{}", "{}.", "EEG {}-Ref"])
def test_channels_are_matched_by_name(spelling):
    names = tuple(spelling.format(name.lower()) for name in reversed(CLEAN.channels))
    source = changed(CLEAN, data=CLEAN.data[::-1], info={"channels": names})
    np.testing.assert_array_equal(table(run(source)), table(run(CLEAN)))


def test_unnamed_channels_are_not_guessed():
    source = changed(CLEAN, info={"channels": tuple(f"Ch{n}" for n in range(1, 9))})
    with pytest.raises(DataError, match=r"C4.*names none of its 8 channels.*--channel-names"):
        run(source)


@pytest.mark.parametrize("name", ["awssp", "riemann", "bmflc"])
@pytest.mark.parametrize(
    ("gain", "offset", "unit_known"),
    [(1e-6, 0.004, False), (1e-6, 0, True), (1e-3, 500, False), (1, 5e5, True), (44.7, 2e7, False)],
)
def test_unit_and_offset_change_no_decision(name, gain, offset, unit_known):
    source = changed(CLEAN, data=CLEAN.data * gain + offset, info={"unit_known": unit_known})
    messages, expected = (run(s, "supervised", made_up.model(name)) for s in (source, CLEAN))
    # Counts have no exact factor, which only a decoder that ignores gain can make up for.
    tolerance = 1e-6 if gain != 44.7 or name == "awssp" else 0.1
    np.testing.assert_allclose(table(messages), table(expected), atol=tolerance)
    assert [fault.code for fault in only(Fault, messages)].count("unit") == (gain != 1)
    assert not any(score.artifact for score in only(Score, messages))


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e200])
def test_one_bad_value_touches_one_trial_and_names_its_channel(value):
    data = CLEAN.data.copy()
    data[CLEAN.channels.index("Cz"), [sample_of(5, 1), sample_of(7, 0)]] = value
    messages = run(changed(CLEAN, data=data))
    assert [not score.repaired for score in only(Score, messages)] == all_but(5)
    assert only(Score, messages)[5].repaired == ["Cz"]
    np.testing.assert_array_equal(table(messages)[all_but(5)], table(run(CLEAN))[all_but(5)])


def test_a_railed_channel_is_named_once_and_marks_the_trials():
    data = CLEAN.data.copy()
    data[CLEAN.channels.index("C3"), sample_of(5, 0) : sample_of(8, 0)] = 187_500.0
    messages = run(changed(CLEAN, data=data))
    assert [s.trial for s in only(Score, messages) if s.repaired] == [6, 7, 8]
    fault, back = only(Fault, messages)
    assert "C3" in fault.message
    assert back.message == "Channel C3 is back."


def test_a_dead_amplifier_gives_no_valid_trial():
    assert not any(validity(run(changed(CLEAN, data=np.full_like(CLEAN.data, 3.3)))))


def test_a_rate_too_low_for_the_bands_is_refused_with_both_named():
    with pytest.raises(DataError, match=r"20 Hz.*250 Hz"):
        run(changed(CLEAN, info={"sfreq": 20.0}))


@pytest.mark.parametrize(("file", "least", "most"), [("jittery", 0.8, 1), ("lossy-93hz", 0, 0.3)])
def test_real_untidy_recordings(data, file, least, most):
    source = read_recording(data / "xdf" / f"{file}.xdf")
    task = Task(source.sfreq, source.info.eeg_channels, parse_classes("a=1,b=2,c=3"), (0.5, 4.0))
    collected = only(Collected, played(collecting_engine(source.info, task), source))
    assert least <= np.mean([trial.valid for trial in collected]) <= most


def test_calibration_names_why_trials_were_lost():
    source = changed(CLEAN, stamps=CLEAN.times * 1.2)
    with pytest.raises(DataError, match=r"208\.3 Hz"):
        calibrate([source], window=made_up.WINDOW)
