"""Says what is wrong with a few seconds of a stream, and what to do about it."""

from collections.abc import Sequence
from typing import NamedTuple

import msgspec
import numpy as np

from bci_online.core.signal.channel_kinds import not_eeg_note
from bci_online.core.signal.channels import fill_names, shortlist
from bci_online.core.signal.recording import Recording
from bci_online.core.signal.site_names import unknown_sites_note
from bci_online.core.wire.messages import ChannelQuality
from bci_online.engine.signal_quality import NOISY_MICROVOLTS, judge_channels
from bci_online.engine.stamps import RATE_TOLERANCE, all_steps, delays, real_rate

MOST_JITTER_SECONDS = 0.1
MOST_LAG_SECONDS = 0.5
JUDGED_SECONDS = 4.0


class Arrival(NamedTuple):
    """When a chunk came, and its last stamp."""

    time: float
    stamp: float


class Finding(msgspec.Struct):
    check: str
    ok: bool
    found: str
    advice: str = ""


def diagnose(
    heard: Recording,
    arrivals: Sequence[Arrival],
    speed: float,
    clock_faults: Sequence[str],
    was_lost: bool,
) -> list[Finding]:
    info, stamps = heard.info, heard.times
    rate = real_rate(stamps, info.sfreq) or info.sfreq
    findings = [
        _rate(info.sfreq, rate * (_pace(arrivals) if speed == 1 else 1)),
        _jitter(heard, rate),
        _gaps([step.seconds for step in all_steps(stamps, rate) if step.seconds > 0], was_lost),
        _clock(arrivals, speed, clock_faults),
        _names(heard),
    ]
    rows = [row for row, kind in enumerate(info.kinds) if kind == "eeg"]
    if not rows:
        return findings
    eeg = heard.data[rows, -round(JUDGED_SECONDS * info.sfreq) :]
    channels, gain = judge_channels(eeg, info)
    return [
        *findings,
        _unit(info.unit_known, channels, gain),
        _channels(channels),
        _mains(channels),
    ]


def _finding(check: str, ok: bool, found: str, advice: str) -> Finding:
    return Finding(check, bool(ok), found, "" if ok else advice)


def _pace(arrivals: Sequence[Arrival]) -> float:
    """Return stamped seconds per real second, where that is clearly not 1."""
    times, stamps = np.array(arrivals).T
    lags, third = times - stamps, max(1, len(times) // 3)
    early, late = int(lags[:third].argmin()), len(lags) - third + int(lags[-third:].argmin())
    if abs(lags[late] - lags[early]) < 0.2 or times[late] <= times[early]:
        return 1.0
    return float((stamps[late] - stamps[early]) / (times[late] - times[early]))


def _rate(declared: float, real: float) -> Finding:
    advice = (
        "No trial would be valid. Make the sender declare the amplifier's rate; "
        "with a wireless headset, bring its receiver nearer."
    )
    found = f"{real:.1f} Hz, declared {declared:g} Hz"
    return _finding("rate", abs(real / declared - 1) <= RATE_TOLERANCE, found, advice)


def _jitter(heard: Recording, rate: float) -> Finding:
    block = max(2, min(round(rate), len(heard.times)))
    delay = delays(heard.times, rate)
    spread = float(
        np.median(np.ptp(delay[: len(delay) // block * block].reshape(-1, block), axis=1))
    )
    advice = "Cues are placed less exactly. Send smaller chunks, or lower the USB latency timer."
    found = f"stamps scatter over {1000 * spread:.1f} ms"
    return _finding("jitter", spread <= MOST_JITTER_SECONDS, found, advice)


def _gaps(gaps: Sequence[float], was_lost: bool) -> Finding:
    found = f"{len(gaps)}, of {sum(gaps):.3f} s in all" if gaps else "none"
    found = "the stream stopped" if was_lost else found
    advice = (
        "A trial with a gap is invalid. Check the battery, the radio link and the sender's load."
    )
    return _finding("gaps", not gaps and not was_lost, found, advice)


def _clock(arrivals: Sequence[Arrival], speed: float, faults: Sequence[str]) -> Finding:
    if speed != 1:
        return Finding("clock", True, f"a replay or simulation at {speed:g} times real time")
    advice = "It works, but stamping with LSL's local_clock() in the sender is more exact."
    if faults:
        return Finding("clock", False, faults[0], advice)
    lag = float(np.median([arrival.time - arrival.stamp for arrival in arrivals]))
    found = f"LSL clock; samples arrive {1000 * lag:.0f} ms after their stamps"
    advice = "Scores would be late or misplaced by that much. Check the sender's stamps and buffer."
    return _finding("clock", abs(lag) <= MOST_LAG_SECONDS, found, advice)


def _names(heard: Recording) -> Finding:
    eeg, advice = heard.info.eeg_channels, "Name the channels in order with --channel-names."
    if not eeg:
        return Finding("names", False, "no channel is EEG", advice)
    if note := unknown_sites_note(eeg):
        return Finding("names", False, f"{len(eeg)} EEG channels: {shortlist(eeg)}", note)
    unnamed = set(eeg) <= set(fill_names([""] * len(heard.channels)))
    found = f"{len(eeg)} EEG channels: {'unnamed' if unnamed else shortlist(eeg)}"
    if note := not_eeg_note(heard.info):
        found += f". {note}"
    return _finding("names", not unnamed, found, advice)


def _unit(known: bool, channels: Sequence[ChannelQuality], gain: float) -> Finding:
    amplitude = float(np.median([channel.amplitude for channel in channels]))
    if known and gain == 1:
        return Finding("unit", True, f"declared; the median amplitude is {amplitude:.1f} uV")
    found = "wrongly declared" if known else "not declared"
    advice = (
        f"Give the microvolts per value with --scale; {gain:g} looks right if these are no counts."
    )
    return Finding(
        "unit", False, f"{found}; the median amplitude is {amplitude / gain:.3g}", advice
    )


def _channels(channels: Sequence[ChannelQuality]) -> Finding:
    bad = [f"{c.name} {c.verdict}" for c in channels if c.verdict not in ("good", "noisy")]
    advice = (
        "Reseat those electrodes, or leave them out with --channels. If all, check the reference."
    )
    return _finding("channels", not bad, shortlist(bad) or "all good", advice)


def _mains(channels: Sequence[ChannelQuality]) -> Finding:
    noisy = [channel.name for channel in channels if channel.line_noise > NOISY_MICROVOLTS]
    found = f"at most {max(channel.line_noise for channel in channels):.1f} uV"
    advice = "Add gel, check the ground electrode, and move power cables away."
    return _finding(
        "line noise", not noisy, found + (f"; high on {shortlist(noisy)}" if noisy else ""), advice
    )
