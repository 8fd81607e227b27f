"""Markers from the steps of a trigger channel."""

from copy import copy

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.signal.channels import shortlist
from bci_online.core.signal.marker_classes import marker_text
from bci_online.core.signal.recording import Marker
from bci_online.formats.events.trigger_levels import Level, SettledLevels
from bci_online.formats.sample_times import REMEMBERED_SECONDS, SampleTimes

_REST_TO_PULSE_RATIO = 4
_WORD, _BYTE = 2**16, 2**8
_GDF_TRIAL_START, _OPENVIBE_LABEL_0 = 0x300, 0x8100
_MOMENT_SECONDS, _TRIAL_SECONDS = 1.0, 12.0
_LOWEST_SPARE_BIT, _LOWEST_LONE_BIT = 16, 64
Event = tuple[int, float]


class RestingLevel:
    """Takes off the bits that a port keeps set beside the code, as BioSemi and Neuroscan do."""

    def __init__(self, first: float) -> None:
        self._is_wide = first >= _WORD or first <= -_BYTE
        self._rest = first % _WORD if self._is_wide else first
        lowest_bit = int(self._rest) & -int(self._rest)
        self._reach = 0
        if self._is_wide or self._rest >= 0xF000:
            self._reach = _WORD
        elif lowest_bit >= 64 and self._rest not in (_GDF_TRIAL_START, _OPENVIBE_LABEL_0):
            self._reach = lowest_bit

    def code(self, level: float) -> float:
        if not self._reach:
            return level
        level = level % _WORD if self._is_wide else level
        began_in_a_pulse = 0 < self._rest - level <= self._rest % _BYTE < _BYTE - 1
        if began_in_a_pulse or level == 0:
            self._rest = level
        return level - self._rest if 0 <= level - self._rest < self._reach else level


class HeldCodes:
    """Follows the bits that a button or photodiode sets on top of a code, and takes off again."""

    def __init__(self, sfreq: float) -> None:
        self._moment = _MOMENT_SECONDS * sfreq
        self._longest = REMEMBERED_SECONDS / 2 * sfreq
        self._stack: list[tuple[int, int]] = []
        """The codes that are on, each with the sample of its onset and the bits of those before."""
        self._trial, self._left_rest = _TRIAL_SECONDS * sfreq, -np.inf
        self._is_resting = False

    def rest(self) -> None:
        self._stack, self._is_resting = [], True

    def step(self, sample: int, level: float) -> list[Event]:
        """Return the codes that begin with a step to `level`, each with its sample."""
        if self._is_resting:
            self._is_resting, self._left_rest = False, sample
        code = int(level) if level.is_integer() and level > 0 else 0
        since, top = self._stack[-1] if self._stack else (sample, 0)
        if code and code & top == top:
            self._stack.append((sample, code))
            return [(sample, level)]
        held = [own for _, own in self._stack]
        released, is_brief = top - code, sample - since <= self._moment
        if code and code & top == code:
            is_recent = sample - since <= self._longest
            # On a port that never rests, a code that comes back may be the next trial's.
            rests = sample - self._left_rest <= self._trial
            if code in held:
                del self._stack[held.index(code) + 1 :]
                is_button = code.bit_count() == 1 and code >= _LOWEST_LONE_BIT and released < code
                if is_button and is_brief:
                    return [(since, released)]  # A pulse while a button was down.
                if (is_brief and rests) or (_is_spare(released, code) and (is_brief or rests)):
                    return []
            elif _is_spare(released, code) and (
                is_recent if released in held else is_brief and released.bit_count() == 1
            ):
                self._stack = [(since, code)]
                return [(since, level)]
        self._stack = [(sample, code)] * bool(code)
        return [(sample, level)]


def _is_spare(bits: int, code: int) -> bool:
    return bits & -bits >= max(_LOWEST_SPARE_BIT, code)


class TriggerSteps:
    """Yields a marker for each code that begins on a channel, whatever the chunk sizes.

    The first value is never a marker, since its onset was not seen. Some ports rest at a level
    other than 0: the first level counts as that once the channel comes back to it from a short
    pulse, and until the channel shows a 0. A level that is no code but a port's idle bits is taken
    off at once.
    """

    def __init__(self, sfreq: float) -> None:
        self._levels, self._held = SettledLevels(sfreq), HeldCodes(sfreq)
        self._times = SampleTimes(sfreq)
        self._resting: RestingLevel | None = None
        self._level = 0.0
        self._first_level: float | None = None
        self._rests_at_first_level = False
        self._arrived = self._left = 0

    def feed(self, values: FloatArray, stamps: FloatArray) -> list[Marker]:
        """Take the channel's next samples with their times; a marker may come a little later."""
        return self._times.feed(stamps, self._events(self._levels.feed(values)))

    def finish(self) -> list[Marker]:
        """Return the markers that were waiting for more samples."""
        return self._times.feed(np.empty(0), self._events(self._levels.finish()), is_last=True)

    def ringing_note(self, name: str) -> str | None:
        """Say so if the channel, called `name`, has turned out to be filtered."""
        if not self._levels.is_filtered:
            return None
        return (
            f"Trigger channel {name} was filtered or is noisy. Its ringing is left out, but a "
            "short pulse's code is only an estimate; switch off the sender's resampling."
        )

    def skipping_note(self, name: str) -> str | None:
        """Name the levels of the channel `name` that were taken for parts of an edge."""
        if self._levels.is_filtered or not self._resting or not (skipped := self._levels.skipped):
            return None
        resting = copy(self._resting)  # Asking it moves it.
        codes = shortlist([marker_text(resting.code(level)) for level in sorted(skipped)])
        return (
            f"On trigger channel {name}, {skipped.total()} levels ({codes}) lasted only a moment "
            "on the way to another, as when a port's bits switch apart, and give no markers. If "
            "they are codes, have the sender hold them longer or return to rest between them."
        )

    def _events(self, levels: list[Level]) -> list[tuple[int, str]]:
        events: list[Event] = []
        for sample, stored in levels:
            if self._resting is None:
                self._resting = RestingLevel(stored)
                self._level = self._first_level = self._resting.code(stored)
                if self._level:
                    self._held.step(sample, self._level)
                else:
                    self._held.rest()
            elif (level := self._resting.code(stored)) != self._level:
                if self._is_code(level, sample):
                    events += self._held.step(sample, level)
                else:
                    self._held.rest()
                self._level = level
        return [(sample, marker_text(code)) for sample, code in events]

    def _is_code(self, level: float, sample: int) -> bool:
        if level == 0:
            self._first_level = None
            return False
        if level != self._first_level:
            if self._level == self._first_level:
                self._left = sample
            return True
        rest, pulse = self._left - self._arrived, sample - self._left
        self._rests_at_first_level |= rest >= _REST_TO_PULSE_RATIO * pulse
        self._arrived = sample
        return not self._rests_at_first_level


def trigger_markers(values: FloatArray, stamps: FloatArray, sfreq: float) -> list[Marker]:
    """Return the markers of a whole trigger channel."""
    steps = TriggerSteps(sfreq)
    return steps.feed(values, stamps) + steps.finish()
