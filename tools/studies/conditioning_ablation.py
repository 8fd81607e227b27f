"""What each component of the conditioning is worth, found by switching it off.

Every person is scored with supervised adaptation as recorded, and on 30 trials with the fault that
the component is for. Its worth is the accuracy that it adds, plus the sure and wrong trials that
it prevents, in points, as a mean over both cases and both decoders. Whether to keep it is chosen on
all data sets but one, and what that choice is worth is measured on the one left out.
"""

import sys
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from bci_online.analysis.evaluation.sessions import evaluate
from bci_online.core.arrays import FloatArray
from bci_online.core.signal.marker_classes import Matcher
from bci_online.engine.conditioning import version_2
from bci_online.engine.model import Model
from tools.studies.datasets import parser_with_data
from tools.studies.people import DATA_SETS, Person, figures, models_of, people_of
from tools.studies.spoiling import WAYS, spoilt, spoilt_calibration
from tools.studies.tables import print_header, print_row

DECODERS = ("awssp", "riemann")
SPOILT_TRIALS = 30
NO_BRAIN = ("cap off", "test signal")
CONDITIONING = "bci_online.engine.conditioning"


class Component(NamedTuple):
    function: str
    without: Callable[..., Any]
    """Takes the function's result and then its arguments, and returns what to use instead."""
    way: str
    in_calibration: bool = False


def _nothing(*_: object) -> None:
    return None


COMPONENTS = {
    "Mains hum": Component("conditioner.find_hum", lambda *_: (), "50 Hz"),
    "Nearly flat channels": Component("findings.flat_rows", lambda *_: [], "C4 dead"),
    "Bridged channels": Component("findings.bridged_pair", _nothing, "C3 bridged"),
    "Loose channels": Component("findings.loose_row", _nothing, "100 µV on C3"),
    "Noise in an interpolated channel": Component(
        "interpolation._noise", lambda noise, *_: 0 * noise, "100 µV on C3"
    ),
    "The reference": Component("findings.reference_fault", _nothing, "loose reference"),
    "Cap off": Component("findings.is_cap_off", lambda *_: False, "cap off"),
    "Test signal": Component("findings.is_test_signal", lambda *_: False, "test signal"),
    "Swaps": Component("montage.swapped_pair", _nothing, "C3 and C4 swapped"),
    "Another montage": Component("montage.is_another_montage", lambda *_: False, "all shuffled"),
    "Patching muscle": Component("bursts.patched", lambda _, epoch, *__: epoch, "recorded jaw"),
    "Damping lasting blinks": Component(
        "bursts.without_lasting_blinks", lambda _, epoch, *__: epoch, "recorded blinks"
    ),
    "Less confidence after a repair": Component("repair.trust_in", lambda *_: 1.0, "100 µV on C3"),
    "Learning no large artifact": Component(
        "epoch_checks.unusual", lambda large, *_: large & False, "recorded jaw"
    ),
    "A new set-up": Component(
        "findings.is_different", lambda *_: False, "average reference", in_calibration=True
    ),
    "Leaving brief blinks and weak bursts alone": Component(
        "findings.find_bursts", lambda _, window: version_2.find_bursts(window), "recorded blinks"
    ),
    "Leaving a channel with muscle in": Component(
        "findings.loose_row",
        lambda row, window: version_2.muscle_row(window) if row is None else row,
        "recorded jaw",
    ),
}


class Trialled:
    """One person with one fault, whose figures with the whole conditioning are known."""

    def __init__(
        self, person: Person, components: Sequence[str], models: list[Model] | None = None
    ) -> None:
        self._person, self._acted = person, set[str]()
        with ExitStack() as stack:
            for name in components:
                stack.enter_context(self._watching(name))
            self.models = models or models_of(person, DECODERS)
            self._acted_in_calibration = set(self._acted)
            self.whole = self._figures(self.models)

    def worth(self, name: str) -> FloatArray:
        """Return (decoders, 2): what the component adds to the right, and to the sure and wrong."""
        if name not in self._acted:
            return 0 * self.whole
        with self._watching(name, switch_off=True):
            refits = name in self._acted_in_calibration
            return self.whole - self._figures(
                models_of(self._person, DECODERS) if refits else self.models
            )

    def _figures(self, models: list[Model]) -> FloatArray:
        return 100 * np.array([figures(evaluate(self._person.test, own).trials) for own in models])

    def _watching(self, name: str, *, switch_off: bool = False) -> Any:
        target = f"{CONDITIONING}.{COMPONENTS[name].function}"
        function = resolve_name(target)

        def watched(*arguments: Any, **keywords: Any) -> Any:
            result = function(*arguments, **keywords)
            instead = COMPONENTS[name].without(result, *arguments)
            if instead is not result and not np.array_equal(instead, result):
                self._acted.add(name)
            return instead if switch_off else result

        return patch(target, watched)


def shortened(person: Person) -> Person:
    test, matcher = person.test[0], Matcher(person.task.classes)
    cues = [marker for marker in test.markers if matcher.class_of(marker.text)][:SPOILT_TRIALS]
    samples = slice(*np.searchsorted(test.times, [cues[0].time - 1, cues[-1].time + 5]))
    short = replace(
        test, data=test.data[:, samples], stamps=test.times[samples], markers=tuple(cues)
    )
    return person._replace(test=[short])


def worths_for(person: Person, names: Sequence[str], data: Path) -> dict[str, FloatArray]:
    """Return for each component (as recorded or spoilt, decoders, 2)."""
    clean, short, by_fault = Trialled(person, names), shortened(person), defaultdict(list)
    for name in names:
        by_fault[COMPONENTS[name][2:]].append(name)
    worths: dict[str, FloatArray] = {}
    for (way, in_calibration), own in by_fault.items():
        if in_calibration:
            worse = Trialled(spoilt_calibration(short, WAYS[way], data), own)
        else:
            test = spoilt(short.test[0], WAYS[way], -np.inf, data)[0]
            worse = Trialled(short._replace(test=[test]), own, clean.models)
        worths |= {name: np.array([clean.worth(name), worse.worth(name)]) for name in own}
    print(person.name, file=sys.stderr)
    return worths


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("--components", nargs="+", choices=COMPONENTS, default=list(COMPONENTS))
    parser.add_argument("--sets", nargs="+", choices=DATA_SETS, default=DATA_SETS)
    options = parser.parse_args()
    results = [
        [worths_for(own, options.components, options.data) for own in people_of(options.data, name)]
        for name in options.sets
    ]
    figure_columns = ("Right, as recorded", "Its fault", "Right", "Sure and wrong")
    print_header("Component", *figure_columns, "Chosen", "Worth where left out")
    for name in options.components:
        by_set = np.array([np.mean([own[name] for own in people], axis=0) for people in results])
        if COMPONENTS[name].way in NO_BRAIN:
            by_set[:, 1, :, 0] = 0  # Any difference in accuracy is chance.
        worth = (by_set[..., 0] - by_set[..., 1]).mean(axis=(1, 2))
        chosen = worth.sum() - worth > 0
        clean, worse = by_set.mean(axis=0)
        cells = [", ".join(f"{own:+.1f}" for own in pair) for pair in (clean[:, 0], *worse.T)]
        times, left_out = f"{chosen.sum()} of {len(chosen)}", f"{(worth * chosen).mean():+.1f}"
        print_row(name, cells[0], COMPONENTS[name].way, *cells[1:], times, left_out)


if __name__ == "__main__":
    main()
