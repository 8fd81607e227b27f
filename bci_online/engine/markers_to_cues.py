"""Decides which markers start a trial, and notices cues that cannot be what was meant."""

import math
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass

from bci_online.core.limits import MAX_TRIALS
from bci_online.core.rules import Rules
from bci_online.core.signal.marker_classes import (
    HIDDEN_CUE,
    Matcher,
    canonical_marker,
    class_option,
    is_timing_code,
    quoted,
)
from bci_online.core.wire.messages import Fault
from bci_online.engine.cue_patterns import MULTIPLIED, multiple_of_a_marker, unbalanced
from bci_online.engine.model import Task

OVERRUN_SECONDS = 0.1
INSIDE_A_TRIAL = 0.75
"""Of the window's end: a cue this soon after the last is more than a trial that ran short."""
DOUBLES_BEFORE_WARNING, REPEATS_BEFORE_WARNING = 3, 8
SHORTEST_PROPOSAL_SECONDS = 0.5
STRAYS_BEFORE_WARNING = 4
TIMING_CODES_BEFORE_WARNING = 20
CUES_PER_CLASS_BEFORE_WARNING = 5
MOST_REMEMBERED = 64
MOST_PLACES = 2000
UNMATCHED, CLOSE = "unmatched-markers", "close-cues"


@dataclass
class _Cue:
    label: str | None
    first: float
    last: float
    marker: str


class Cues:
    """Under the first rules each cue marker is a trial, and nothing is said."""

    def __init__(self, task: Task, rules: Rules) -> None:
        self._task, self._judges = task, rules.checks_cues
        self._matcher, self._gap = Matcher(task.classes), task.cue_gap
        self._labels: deque[str | None] = deque(maxlen=MAX_TRIALS)
        self._stray_places: dict[str, deque[int]] = {}
        self._doubles: list[tuple[float, str, str]] = []
        self._widest_gap = 0.0
        self._recent: deque[_Cue] = deque(maxlen=MOST_REMEMBERED)
        self._counts = Counter[str | None]()
        self._strays = Counter[str]()
        self._said: dict[str, Fault] = {}
        self._faults: list[Fault] = []

    def is_cue(self, marker: str) -> bool:
        return self.label(marker) is not None or canonical_marker(marker) == HIDDEN_CUE

    def label(self, marker: str) -> str | None:
        return self._matcher.class_of(marker)

    def starts_trial(self, time: float, marker: str) -> bool:
        """Take the next marker."""
        if not self._judges:
            return self.is_cue(marker)
        if not self.is_cue(marker):
            self._note_stray(marker)
            return False
        label = self.label(marker)
        if self._is_repeat(time, label):
            message = f"The cue {quoted([marker])} came more than once; repeated cues count once."
            self._say(Fault(code="doubled-cues", message=message))
            return False
        if self._recent:
            nearest = min(self._recent, key=lambda cue: abs(time - cue.first))
            self._check_spacing(abs(time - nearest.first), nearest, label, marker)
        self._recent.append(_Cue(label, time, time, marker))
        self._labels.append(label)
        self._counts[label] += 1
        return True

    def forget_times(self) -> None:
        self._recent.clear()

    def faults(self) -> Iterator[Fault]:
        """Yield what was noticed since the last call; each kind of fault comes once."""
        while self._faults:
            yield self._faults.pop(0)

    def oddities(self) -> list[Fault]:
        """Return all that is odd about the cues so far, taken as a whole."""
        labels = list(self._labels)
        said = [fault for code, fault in self._said.items() if code != UNMATCHED]
        has_spoken = any(fault.code in (MULTIPLIED, CLOSE) for fault in said)
        multiplied = (
            self._doubling() if self._doubles else multiple_of_a_marker(labels, self._stray_places)
        )
        more = (
            None if has_spoken else multiplied,
            unbalanced([*filter(None, labels)]),
            self.unmatched(),
        )
        return [*said, *filter(None, more)]

    def unmatched(self) -> Fault | None:
        """Quote the markers that cue nothing, if a class is still without a cue."""
        missing = [name for name in self._task.classes if not self._counts[name]]
        if not missing or not self._strays or self._counts[None]:
            return None
        strays = sorted(self._strays, key=is_timing_code)
        if is_timing_code(strays[0]) and len(missing) < len(self._task.classes):
            return None
        example = f", as in {class_option(missing[0], strays[0])}" * (not is_timing_code(strays[0]))
        return Fault(
            code=UNMATCHED,
            message=f"No cue for {' or '.join(missing)} has come, and these markers match no "
            f"class: {quoted(strays)}. If they are cues, name each class's marker with --class"
            f"{example}; * and ? are wildcards.",
        )

    def _is_repeat(self, time: float, label: str | None) -> bool:
        for cue in self._recent:
            if cue.label == label and cue.first - self._gap < time < cue.last + self._gap:
                cue.last = max(cue.last, time)
                return True
        return False

    def _note_stray(self, marker: str) -> None:
        if len(fitting := self._matcher.candidates(marker)) > 1:
            message = (
                f"The marker {quoted([marker])} fits both {fitting[0]} and {fitting[1]}, so it is "
                "no cue; make the patterns of --class narrower."
            )
            self._say(Fault(code="ambiguous-marker", message=message))
        elif marker in self._strays or len(self._strays) < MOST_REMEMBERED:
            self._strays[marker] += 1
            places = self._stray_places.setdefault(marker, deque(maxlen=MOST_PLACES))
            places.append(len(self._labels))
        if UNMATCHED not in self._said and self._has_waited_enough() and (f := self.unmatched()):
            self._say(f)

    def _has_waited_enough(self) -> bool:
        if n_cues := self._counts.total():
            return n_cues >= CUES_PER_CLASS_BEFORE_WARNING * len(self._task.classes)
        unknown = [count for marker, count in self._strays.items() if not is_timing_code(marker)]
        # A marker that comes again shows that trials have begun.
        evidence = sum(unknown) + (sum(unknown) > len(unknown))
        return (
            evidence >= STRAYS_BEFORE_WARNING or self._strays.total() >= TIMING_CODES_BEFORE_WARNING
        )

    def _check_spacing(self, gap: float, nearest: _Cue, label: str | None, marker: str) -> None:
        """Cues that are close only within a class are one trial's; then no window would help."""
        start, end = self._task.window
        self._widest_gap = max(self._widest_gap, gap)
        if gap >= end - OVERRUN_SECONDS or self._said.keys() & {CLOSE, MULTIPLIED}:
            return
        if label == nearest.label and gap < INSIDE_A_TRIAL * end:
            self._doubles.append((gap, nearest.marker, marker))
            are_apart = self._widest_gap > 1.5 * gap
            if len(self._doubles) >= (
                DOUBLES_BEFORE_WARNING if are_apart else REPEATS_BEFORE_WARNING
            ):
                self._say(self._doubling())
            return
        fitting_end = math.floor(10 * gap + 0.25) / 10
        fitting_start = min(start, round(fitting_end - SHORTEST_PROPOSAL_SECONDS, 1))
        way_out = f"calibrate with --window {fitting_start:g}:{fitting_end:g}, or space the cues"
        if fitting_end < SHORTEST_PROPOSAL_SECONDS:
            way_out = "check that each class's marker comes only at its cue"
        message = (
            f"Cues are {gap:.2f} s apart, so the window {start:g}:{end:g} runs into the next "
            f"trial, which lowers the accuracy; {way_out}."
        )
        self._say(Fault(code=CLOSE, message=message))

    def _doubling(self) -> Fault:
        gap, (_, first, second) = max(own[0] for own in self._doubles), self._doubles[0]
        way_out = f"merge them with --cue-gap {math.ceil(10 * gap + 2) / 10:g}"
        if first != second:
            option = class_option(str(self.label(first)), first)
            way_out = f"cue with the first alone, as in {option}, or {way_out}"
        return Fault(
            code=MULTIPLIED,
            message=f"A cue is followed by another of its class after only {gap:.2f} s "
            f"({quoted([first])}, then {quoted([second])}), so each trial is probably cued more "
            f"than once, and the later cues are false trials; {way_out}.",
        )

    def _say(self, fault: Fault) -> None:
        if fault.code not in self._said:
            self._said[fault.code] = fault
            self._faults.append(fault)
