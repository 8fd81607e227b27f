"""Finds the samples of a window from its time, or the reason why they cannot be trusted."""

from typing import NamedTuple

from bci_online.engine.buffer import SampleBuffer
from bci_online.engine.stamps import SETTLE_SECONDS, delays, find_step, level, rate_is_off

CONTEXT_SECONDS = 10.0


class Problem(NamedTuple):
    """Why a trial is invalid: a code for programs and words for people."""

    code: str
    reason: str


CLOCK_JUMP = Problem("clock-jump", "the stream's clock jumped")


def first_sample(buffer: SampleBuffer, sfreq: float, time: float, n_samples: int) -> range | None:
    """Return the samples that were consulted, starting with the one taken at `time`.

    The stamps of the next second vote, so that no single stamp's jitter moves the window. The
    result can lie before the buffer's oldest sample, and is None until those stamps have come.
    """
    near = buffer.first_at(time - 0.5 / sfreq)
    stop = near + min(n_samples, round(sfreq))
    if stop > buffer.count:
        return None
    stamps = buffer.stamps(near, stop)
    taken = stamps[0] + float(level(delays(stamps, sfreq)))
    start = near + round((time - taken) * sfreq)
    return range(start, max(stop, start + 1))


def place(
    buffer: SampleBuffer, sfreq: float, consulted: range | None, n_samples: int
) -> int | Problem | None:
    """Return the window's first sample, or its problem, or None while samples are still to come.

    `consulted` is from `first_sample`. Each answer depends only on samples up to a fixed number,
    so chunking cannot change it.
    """
    if consulted is None:
        return None
    start = consulted.start
    if start < buffer.oldest:
        return Problem("missing", "the window begins before the samples that are available")
    stop = max(start + n_samples, consulted.stop)
    first = min(start, consulted.stop - min(n_samples, round(sfreq)))
    context = max(buffer.oldest, first - round(CONTEXT_SECONDS * sfreq))
    for end in (stop, stop + round(SETTLE_SECONDS * sfreq) + 1):
        if end > buffer.count:
            return None
        stamps = buffer.stamps(context, end)
        step = find_step(stamps, sfreq, first - context, stop - context)
        if step is None or step.settled:
            break
    if rate := _wrong_rate(buffer, sfreq, context, first, stop):
        return Problem("rate", f"the stream runs at {rate:.4g} Hz but declares {sfreq:g} Hz")
    if step is not None and step.seconds > 0:
        return Problem("gap", f"{step.seconds:.3f} s of samples are missing")
    if step is not None:
        return CLOCK_JUMP
    if reason := buffer.break_within(start, stop):
        return Problem("break", reason)
    return start


def _wrong_rate(
    buffer: SampleBuffer, sfreq: float, context: int, first: int, stop: int
) -> float | None:
    stamps = buffer.stamps(first, stop)
    if abs(float(stamps[-1] - stamps[0]) * sfreq / (len(stamps) - 1) - 1) < 0.01:
        return None
    # The seconds before the window help to tell a steady error from bursts.
    return rate_is_off(stamps, sfreq) or rate_is_off(buffer.stamps(context, stop), sfreq)
