"""The last seconds of a stream, addressed by each sample's number since the start."""

from collections import deque

import numpy as np

from bci_online.core.arrays import FloatArray, IntArray


def is_rising(stamps: FloatArray) -> bool:
    """For the few stamps of a chunk, plain Python is quicker than numpy."""
    listed = stamps.tolist()
    return bool(listed == sorted(listed))


class SampleBuffer:
    """A ring of samples and their time stamps; its memory never grows."""

    def __init__(self, n_channels: int, capacity: int) -> None:
        self.capacity = capacity
        self.count = 0
        self.latest = -np.inf
        """The highest stamp so far; unlike the last one, it does not step back with jitter."""
        self._data = np.zeros((n_channels, capacity))
        # Each stamp is kept twice, a capacity apart, so any stretch is one slice.
        self._stamps = np.zeros((2, 2 * capacity))
        self._clock_start = 0
        self._breaks: deque[tuple[int, int, str]] = deque(maxlen=256)

    @property
    def oldest(self) -> int:
        """The first sample that is still held and on the present clock."""
        return max(self.count - self.capacity, self._clock_start)

    def append(self, samples: FloatArray, stamps: FloatArray) -> None:
        """Add (channels, n) samples; n is at most the capacity."""
        highest = stamps
        if stamps[0] < self.latest or not is_rising(stamps):
            highest = np.maximum(np.maximum.accumulate(stamps), self.latest)
        done = 0
        while done < len(stamps):
            first = self.count % self.capacity
            n_new = min(len(stamps) - done, self.capacity - first)
            new, place = slice(done, done + n_new), slice(first, first + n_new)
            self._data[:, place] = samples[:, new]
            twice = self._stamps.reshape(2, 2, -1)
            twice[0, :, place], twice[1, :, place] = stamps[new], highest[new]
            done += n_new
            self.count += n_new
        self.latest = float(highest[-1])

    def mark_break(self, reason: str) -> None:
        """Note that the next sample does not follow on from the last, whatever its stamp."""
        self.mark_unusable(0, reason)

    def mark_unusable(self, n_samples: int, reason: str) -> None:
        """Note that no window may include any of the next `n_samples`."""
        self._breaks.append((self.count, self.count + n_samples, reason))

    def restart_clock(self) -> None:
        """Forget the samples so far: the next stamps are on another clock."""
        self._clock_start, self.latest = self.count, -np.inf

    def break_within(self, start: int, stop: int) -> str | None:
        return next((why for first, end, why in self._breaks if start < end and first < stop), None)

    def first_at(self, time: float) -> int:
        """Return the first sample stamped at `time` or later; `count` if there is none yet."""
        return self.oldest + int(np.searchsorted(self._stretch(1, self.oldest, self.count), time))

    def stamps(self, start: int, stop: int) -> FloatArray:
        return self._stretch(0, start, stop)

    def read(self, rows: IntArray, start: int, stop: int) -> FloatArray:
        """Return a copy of these channels from sample `start` up to `stop`."""
        first = start % self.capacity
        head = self._data[rows, first : first + stop - start]
        missing = stop - start - head.shape[1]
        return np.concatenate([head, self._data[rows, :missing]], axis=1) if missing else head

    def _stretch(self, row: int, start: int, stop: int) -> FloatArray:
        first = start % self.capacity
        return self._stamps[row, first : first + stop - start]
