"""Stamps from any clock, delivered in simulated real time."""

import numpy as np
import pytest

from bci_online.sources.clock import EegClock
from bci_online.sources.marker_clock import MarkerClock

START, SFREQ, CHUNK = 5000.0, 250.0, 5
CLOCKS = {
    "lsl": lambda true: true,
    "unix": lambda true: true + 1.8e9,
    "unix ms": lambda true: (true + 1.8e9) * 1e3,
    "lsl ms": lambda true: true * 1e3,
    "from zero": lambda true: true - START,
    "from another zero": lambda true: true - START + 2.5,
}


def deliver(eeg_stamps, marker_stamp, seconds=60, real=SFREQ, cue_lateness=0.0, speed=1):
    """Return the pieces, how many samples each cue misses its own by, and the warnings."""
    rng, true = (
        np.random.default_rng(0),
        START + np.arange(int(seconds * real) // CHUNK * CHUNK) / real,
    )
    stamps, cues = eeg_stamps(true), list(range(1000, len(true) - 1000, 1500))
    eeg, markers, pieces, times = EegClock(SFREQ), MarkerClock(), [], []
    for stop in range(CHUNK, len(true) + 1, CHUNK):
        now = START + (true[stop - 1] - START) / speed
        chunk = slice(stop - CHUNK, stop)
        pieces += eeg.correct(
            np.arange(chunk.start, stop), stamps[chunk], now + rng.exponential(0.001)
        )
        if (
            len(times) < len(cues)
            and true[cue := cues[len(times)]] + cue_lateness <= true[stop - 1]
        ):
            arrival = START + (true[cue] + cue_lateness - START) / speed + 0.001
            times.append(markers.correct(marker_stamp(true[cue], stamps[cue]), arrival, eeg))
    np.testing.assert_array_equal(np.concatenate([p.raw for p in pieces]), np.arange(len(true)))
    corrected = np.concatenate([piece.stamps for piece in pieces])
    return pieces, np.abs(np.array(times) - corrected[cues]) * SFREQ, eeg.faults + markers.faults


@pytest.mark.parametrize("eeg", CLOCKS)
@pytest.mark.parametrize("markers", CLOCKS)
def test_any_two_clocks_are_aligned_with_one_warning(eeg, markers):
    pieces, misses, faults = deliver(CLOCKS[eeg], lambda true, _: CLOCKS[markers](true))
    assert misses.max() < 1
    assert [fault.code for fault in faults] == ([] if eeg == markers == "lsl" else ["clock"])
    assert not any(piece.break_reason for piece in pieces)


@pytest.mark.parametrize("clock", ["lsl", "unix", "unix ms"])
@pytest.mark.parametrize("lateness", [-1, 1])
def test_early_and_late_cues_keep_their_stamps(clock, lateness):
    assert deliver(CLOCKS[clock], lambda _, stamp: stamp, cue_lateness=lateness)[1].max() < 1.5


@pytest.mark.parametrize("clock", ["lsl", "unix", "from zero"])
def test_a_sender_faster_than_real_time_keeps_its_spacing(clock):
    pieces, misses, _ = deliver(CLOCKS[clock], lambda _, stamp: stamp, 400, speed=30)
    assert misses.max() < 0.01
    assert not any(piece.break_reason for piece in pieces)


@pytest.mark.parametrize("zero", [0.0, START])
@pytest.mark.parametrize("markers", ["lsl", "the eeg's"])
@pytest.mark.parametrize("real", [250.3, 249.7])
@pytest.mark.slow
def test_stamps_counted_from_sample_numbers_do_not_drift_away(zero, markers, real):
    def counted(true):
        return zero + np.arange(len(true)) / SFREQ

    marker_stamp = (lambda true, _: true) if markers == "lsl" else (lambda _, stamp: stamp)
    misses = deliver(counted, marker_stamp, 600, real)[1]
    assert misses[-20:].max() < 2
    assert misses.max() < 12


@pytest.mark.parametrize("lost", [100, 2500])
def test_a_loss_that_counted_stamps_hide_is_marked_and_made_up_for(lost):
    true = START + np.r_[:5000, 5000 + lost : 15_000] / SFREQ
    counted, clock, pieces = START + np.arange(len(true)) / SFREQ, EegClock(SFREQ), []
    for chunk in np.arange(len(true)).reshape(-1, CHUNK):
        pieces += clock.correct(chunk, counted[chunk], true[chunk[-1]] + 0.001)
    (marked,) = [piece for piece in pieces if piece.break_reason]
    assert 5000 < marked.raw[0] < 5000 + 5 * SFREQ
    np.testing.assert_allclose(pieces[-1].stamps, true[-CHUNK:], atol=0.002)


def test_samples_that_arrive_far_too_slowly_spoil_every_trial():
    pieces, *_ = deliver(
        lambda true: START + np.arange(len(true)) / SFREQ, lambda t, _: t, real=125
    )
    breaks = [piece.raw[0] for piece in pieces if piece.break_reason]
    assert breaks[0] < 5 * 125
    assert np.diff(breaks).max() < 2 * 125
    assert all("not the declared 250 Hz" in p.break_reason for p in pieces if p.break_reason)


@pytest.mark.parametrize("jump", [-4000, -0.5, 0.5, 4000])
@pytest.mark.parametrize("markers_too", [False, True])
def test_a_jump_is_marked_and_later_cues_are_right(jump, markers_too):
    def jumping(true):
        return true + jump * (true > START + 20.01)

    pieces, misses, _ = deliver(jumping, lambda true, stamp: stamp if markers_too else true)
    assert [piece.raw[0] for piece in pieces if piece.break_reason] == [5003]
    assert misses.max() < 1
