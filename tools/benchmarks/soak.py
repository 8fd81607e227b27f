"""Plays hours of 64 channels at 500 Hz through a real server, accelerated, with faults injected.

The run is self-paced and has cues too. It passes if each cue has exactly one score, exactly the
damaged trials are invalid, each spoilt channel is interpolated, the recording holds every sample
that was sent, `verify` agrees, and memory stays flat and under 400 MB.
"""

import argparse
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
import psutil
import pylsl

from bci_online import Score, Subscription, request, save_model, subscribe
from bci_online.analysis.evaluation.verification import verify
from bci_online.storage.read_session import StoredSession
from tools.benchmarks.noise import MICROVOLTS, channel_names, cue_code, noise_model
from tools.processes import free_port, keep_lsl_local, server

N_CHANNELS, SFREQ = 64, 500
TRIAL_SAMPLES, CUE_SAMPLE, CHUNK = 5250, 1500, 250
# A float32 holds whole numbers exactly up to here.
COUNTER_WRAP = 2**24
# Any further, and the EEG could outrun its cue by more than the server's buffer.
MOST_TRIALS_AHEAD = 2
# Faster than this, the test would measure how far the disk falls behind.
FASTEST = 300
MOST_MB, MOST_GROWTH_MB = 400, 20
FAULTS = (
    "gap",
    "nan",
    "jitter",
    "late cue",
    "junk",
    "flat",
    "loose",
    "hum",
    "pause",
    "reject",
    "stall",
    "reconnect",
)
FAULT_CHANCES = np.array([20, 20, 20, 20, 20, 20, 20, 20, 10, 10, 1, 1]) / 1000
INVALIDATING = ("gap", "pause")
SPOILT_ROWS = {"nan": 3, "flat": 7, "loose": 11}


class Amplifier:
    """Sends a trial at a time; its last channel counts the samples that were sent."""

    def __init__(self, name: str) -> None:
        self.n_sent = 0
        self._name, self._elapsed, self._rng = name, 0, np.random.default_rng(0)
        self._noise = self._rng.normal(0, MICROVOLTS, (20 * TRIAL_SAMPLES, N_CHANNELS + 1)).astype(
            "f4"
        )
        self.cues = pylsl.StreamOutlet(
            pylsl.StreamInfo(f"{name}-markers", "Markers", 1, 0, "string", "m")
        )
        self.eeg: pylsl.StreamOutlet | None = None

    def connect(self) -> None:
        self.eeg = None
        info = pylsl.StreamInfo(self._name, "EEG", N_CHANNELS + 1, SFREQ, "float32", self._name)
        info.set_channel_labels([*channel_names(N_CHANNELS), "Counter"])
        info.set_channel_units("microvolts")
        self.eeg = pylsl.StreamOutlet(info)
        if not (self.eeg.wait_for_consumers(60) and self.cues.wait_for_consumers(60)):
            raise SystemExit("the server did not connect")
        self._origin, self._elapsed = pylsl.local_clock(), 0

    def play(self, trial: int, fault: str) -> None:
        assert self.eeg
        first = self._rng.integers(len(self._noise) - TRIAL_SAMPLES)
        values = self._noise[first : first + TRIAL_SAMPLES].copy()
        stamps = self._origin + (self._elapsed + np.arange(TRIAL_SAMPLES)) / SFREQ
        self._elapsed += TRIAL_SAMPLES
        cue_time, inside = stamps[CUE_SAMPLE], CUE_SAMPLE + self._rng.integers(300, 2000)
        if fault == "gap":
            kept = np.r_[:inside, inside + self._rng.integers(25, 400) : TRIAL_SAMPLES]
            values, stamps = values[kept], stamps[kept]
        elif fault == "nan":
            values[inside, SPOILT_ROWS[fault]] = np.nan
        elif fault == "jitter":
            stamps += self._rng.normal(0, 0.003, TRIAL_SAMPLES)
        elif fault == "flat":
            values[:, SPOILT_ROWS[fault]] = 187_500
        elif fault == "loose":
            values[:, SPOILT_ROWS[fault]] *= 10
        elif fault == "hum":
            values += 100 * np.sin(2 * np.pi * 50 * stamps)[:, None]
        elif fault == "junk":
            for text in (b"", b"\xff\xfe", b"x" * 5000):
                self.cues.push_sample([text], cue_time)
        values[:, -1] = (self.n_sent + np.arange(len(values))) % COUNTER_WRAP
        self.n_sent += len(values)
        cue_at = len(values) - 1 if fault == "late cue" else CUE_SAMPLE
        for start in range(0, len(values), CHUNK):
            self.eeg.push_chunk(
                values[start : start + CHUNK], stamps[start : start + CHUNK].tolist()
            )
            if start <= cue_at < start + CHUNK:
                self.cues.push_sample([cue_code(trial)], cue_time)


def soak(n_trials: int, folder: Path) -> dict[str, bool]:
    name, pub, control = f"soak-{free_port()}", *(f"tcp://127.0.0.1:{free_port()}" for _ in "pc")
    save_model(noise_model("awssp", N_CHANNELS, SFREQ, True), folder / "model.bci")
    faults = (
        np.random.default_rng(1)
        .choice([*FAULTS, "none"], n_trials, p=[*FAULT_CHANCES, 1 - FAULT_CHANCES.sum()])
        .tolist()
    )
    scores: list[Score] = []
    megabytes, amplifier = [], Amplifier(name)
    words = ("--model", folder / "model.bci", "--stream", name, "--markers", f"{name}-markers")
    outputs = ("--pub", pub, "--control", control, "--out", folder / "sessions", "--self-paced")
    with subscribe(pub, quiet_after=None) as heard, server("run", *words, *outputs) as running:
        process = psutil.Process(running.pid)
        amplifier.connect()
        began = time.monotonic()
        for trial, fault in enumerate(faults):
            in_step = fault in ("pause", "reconnect") or trial < 2
            _catch_up(heard, scores, trial - (0 if in_step else MOST_TRIALS_AHEAD))
            if fault == "reconnect":
                time.sleep(1)
                amplifier.connect()
            elif fault == "pause":
                request("pause", control)
            elif fault == "stall":
                process.suspend()
            amplifier.play(trial, fault)
            if fault == "stall":
                time.sleep(10)
                process.resume()
            elif fault in ("pause", "reject"):
                _catch_up(heard, scores, trial + 1)
                request("resume" if fault == "pause" else "reject", control)
            time.sleep(max(0.0, began + amplifier.n_sent / SFREQ / FASTEST - time.monotonic()))
            megabytes.append(process.memory_info().rss / 1e6)
        _catch_up(heard, scores, n_trials)
        speed = amplifier.n_sent / SFREQ / (time.monotonic() - began)
        time.sleep(1)
        scores += iter(lambda: heard.receive(0), None)
    (session,) = (folder / "sessions").iterdir()
    _, second, *_, last = (float(np.median(part)) for part in np.array_split(megabytes, 8))
    print(f"{n_trials} trials, {amplifier.n_sent:,} samples, {speed:.0f} times real time")
    print("faults:", dict(Counter(faults)))
    print(
        f"memory: {second:.0f} MB in the second eighth, {last:.0f} in the last, "
        f"{max(megabytes):.0f} at most"
    )
    invalid = {trial for trial, fault in enumerate(faults, 1) if fault in INVALIDATING}
    for score in scores:
        if score.valid == (score.trial in invalid):
            print(f"trial {score.trial}, {faults[score.trial - 1]}: {score.reason or 'valid'}")
    names, checked = channel_names(N_CHANNELS), verify(session)
    repaired = {n: [names[SPOILT_ROWS[f]]] for n, f in enumerate(faults, 1) if f in SPOILT_ROWS}
    print("verified:", checked.confirmed, *checked.differences[:5])
    return {
        "exactly the spoilt channels are interpolated": repaired
        == {score.trial: score.repaired for score in scores if score.repaired},
        "one score for each cue": sorted(s.trial for s in scores) == list(range(1, n_trials + 1)),
        "exactly the damaged trials are invalid": {s.trial for s in scores if not s.valid}
        == invalid,
        "every sample is recorded": _recorded_in_order(session) == amplifier.n_sent,
        "verify agrees": not checked.differences and "intent" in checked.confirmed,
        "memory is flat and small": max(megabytes) < MOST_MB and last - second < MOST_GROWTH_MB,
    }


def _catch_up(heard: Subscription[Score], scores: list[Score], count: int) -> None:
    while len(scores) < count:
        if (score := heard.receive(60)) is None:
            raise SystemExit(f"no score came after trial {len(scores)}")
        scores.append(score)


def _recorded_in_order(session: Path) -> int:
    """Return how many samples the recording has before its counter first skips."""
    count = 0
    for samples, _ in StoredSession(session).chunks():
        if not np.array_equal(samples[-1], (count + np.arange(samples.shape[1])) % COUNTER_WRAP):
            break
        count += samples.shape[1]
    return count


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=8.0, help="8 hours take 4 GB of disk")
    n_trials = round(parser.parse_args().hours * 3600 * SFREQ / TRIAL_SAMPLES)
    with tempfile.TemporaryDirectory() as folder:
        keep_lsl_local(Path(folder))
        checks = soak(n_trials, Path(folder))
    for check, passed in checks.items():
        print("pass" if passed else "FAIL", check)
    sys.exit(0 if all(checks.values()) else 1)


if __name__ == "__main__":
    main()
