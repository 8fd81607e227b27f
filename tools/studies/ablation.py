"""What each component of `riemann` is worth: the loss when it alone is switched off.

Each data set is then held out in turn. The components that are worth nothing on the other sets
are all switched off, and the result is tested on that one. Sets count equally.
"""

import copy
import dataclasses
import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy.special import log_softmax, ndtr

from bci_online.core.arrays import FloatArray, IntArray
from bci_online.core.rules import CURRENT_RULES, RULES
from bci_online.decoders import make_decoder
from bci_online.decoders.contract import AnyDecoder, TrainingSet
from bci_online.decoders.riemann import covariances
from bci_online.decoders.riemann.fitting import Fitter
from bci_online.dsp.tangent_space import Spectrum
from tools.studies.ablation_cases import Run, Split, splits
from tools.studies.ablation_components import COMPONENTS, DEFAULTS, Switch, Trouble
from tools.studies.datasets import parser_with_data
from tools.studies.tables import print_header, print_row

MODES = ("no labels", "supervised")
ACCURACY, SMOOTHED, LOG_LOSS = range(3)
REFIT_EVERY = 5
RUN_TRIALS = 40
"""So many consecutive trials are sorted by class."""
MOVED_GAIN = 3
WORTHLESS_POINTS = 0.1


def marks(logits: FloatArray, labels: IntArray) -> FloatArray:
    """Return each trial's accuracy and smoothed accuracy in percent, and its log loss in bits.

    Smoothed, a decision near the boundary counts as partly right, so that a variant's figure does
    not hang on a few close calls. The log loss is at the split's best temperature.
    """
    is_true = np.eye(logits.shape[1], dtype=bool)[labels]
    margins = logits[is_true] - np.where(is_true, -np.inf, logits).max(axis=1)
    smoothed = ndtr(margins / (0.45 * np.median(np.abs(margins)) + 1e-12))
    tempered = log_softmax(np.geomspace(0.1, 5, 30)[:, None, None] * logits, axis=2)[:, is_true]
    bits = -tempered[tempered.sum(axis=1).argmax()] / np.log(2)
    return np.stack([100 * (margins > 0), 100 * smoothed, bits], axis=1)


def troubled(run: Run, trouble: Trouble | None) -> Run:
    n_trials = len(run.labels)
    if trouble == "runs of one class":
        order = np.lexsort((run.labels, np.arange(n_trials) // RUN_TRIALS))
        return Run(run.epochs[order], run.labels[order])
    if trouble == "a moved electrode":
        run = Run(run.epochs.copy(), run.labels)
        run.epochs[n_trials // 3 :, 0] *= MOVED_GAIN
    return run


class Ablation:
    """Plays the splits with some components off; spectra and covariances are computed once."""

    def __init__(self, version: int, cases: Sequence[Split]) -> None:
        self._version, self._cases = version, cases
        self._kept: dict[Any, Any] = {}

    def measure(
        self, off: Sequence[Switch], trouble: Trouble | None = None, only: str | None = None
    ) -> dict[tuple[str, str], FloatArray]:
        """Return (trials, modes, marks) for each data set and person."""
        params, found = dict(DEFAULTS[self._version]), defaultdict(list)
        kept = {} if trouble or any(own.changes_covariances for own in off) else self._kept
        with ExitStack() as patches:
            for switch in off:
                params |= switch.params
                for name, value in switch.replaced.items():
                    patches.enter_context(patch(f"bci_online.decoders.riemann.{name}", value))
            covariances._slices.cache_clear()
            for number, split in enumerate(self._cases):
                if only in (None, split.data_set):
                    setup = dataclasses.replace(split.setup, rules=RULES[self._version])
                    test = [troubled(run, trouble) for run in split.test]
                    decoder = make_decoder("riemann", setup, params)
                    played = _play(decoder, split.training, test, kept.setdefault(number, {}))
                    found[split.data_set, split.person].append(played)
        return {person: np.concatenate(own) for person, own in found.items()}


def _play(
    decoder: AnyDecoder, training: Sequence[Run], test: Sequence[Run], kept: dict[Any, Any]
) -> FloatArray:
    compute, refit, calls = (
        covariances.BandCovariances.covariances,
        Fitter.refit,
        itertools.count(1),
    )

    def cached(bank: Any, spectrum: Spectrum, basis: FloatArray, n_slices: int) -> FloatArray:
        if (key := (id(spectrum), basis.shape, n_slices)) not in kept:
            kept[key] = compute(bank, spectrum, basis, n_slices)
        return kept[key]

    def seldom(*arguments: Any) -> None:
        if next(calls) % REFIT_EVERY == 0:
            refit(*arguments)

    if "spectra" not in kept:
        kept["spectra"] = [list(map(decoder.prepare, run.epochs)) for run in (*training, *test)]
    known, later = kept["spectra"][: len(training)], kept["spectra"][len(training) :]
    sessions = np.repeat(np.arange(len(known)), list(map(len, known)))
    with (
        patch.object(covariances.BandCovariances, "covariances", cached),
        patch.object(Fitter, "refit", seldom),
    ):
        decoder.fit(TrainingSet(list(itertools.chain(*known)), _labels(training), sessions))
        calibrated, by_mode = decoder.fitted, []
        for mode in MODES:
            decoder.fitted, calls = copy.deepcopy(calibrated), itertools.count(1)
            logits = np.log(list(_adapt(decoder, later, test, supervised=mode == "supervised")))
            by_mode.append(marks(logits, _labels(test)))
    return np.stack(by_mode, axis=1)


def _adapt(
    decoder: AnyDecoder,
    spectra: Sequence[Sequence[Spectrum]],
    runs: Sequence[Run],
    *,
    supervised: bool,
) -> Iterator[FloatArray]:
    for trials, run in zip(spectra, runs, strict=True):
        decoder.start_session()
        for trial, label in zip(trials, run.labels, strict=True):
            yield (probabilities := decoder.predict(trial))
            decoder.learn(
                trial, label if supervised else int(probabilities.argmax()), supervised=supervised
            )


def _labels(runs: Sequence[Run]) -> IntArray:
    return np.concatenate([run.labels for run in runs])


def by_set(people: dict[tuple[str, str], FloatArray]) -> dict[str, FloatArray]:
    """Return (modes, marks) over each data set's trials."""
    names = dict.fromkeys(data_set for data_set, _ in people)
    return {
        name: np.concatenate([own for key, own in people.items() if key[0] == name]).mean(axis=0)
        for name in names
    }


def pair(values: FloatArray, spec: str = "+.1f") -> str:
    return ", ".join(format(value, spec) for value in values)


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("--format", type=int, choices=COMPONENTS, default=CURRENT_RULES.version)
    parser.add_argument("--safeguards", action="store_true", help="measure only these")
    options = parser.parse_args()
    study, switches = (
        Ablation(options.format, list(splits(options.data))),
        COMPONENTS[options.format],
    )
    if options.safeguards:
        switches = {name: own for name, own in switches.items() if own.guards_against}
    troubles = dict.fromkeys([None, *(switch.guards_against for switch in switches.values())])
    whole = {trouble: study.measure([], trouble) for trouble in troubles}
    sets, worth = by_set(whole[None]), {}
    print(f"Each pair is {', '.join(MODES)}. A set's column is its smoothed accuracy.")
    print_header("Component", *sets, "Smoothed", "Accuracy", "Log loss", "Most for a person")
    means = np.mean(list(sets.values()), axis=0)
    cells = [own[:, SMOOTHED] for own in (*sets.values(), means)] + [means[:, ACCURACY]]
    print_row("all on", *(pair(own, ".1f") for own in cells), pair(means[:, LOG_LOSS], ".3f"), "")
    for name, switch in switches.items():
        trouble = switch.guards_against
        without = study.measure([switch], trouble)
        gains = {person: own - without[person] for person, own in whole[trouble].items()}
        per_set = by_set(gains)
        means = np.mean(list(per_set.values()), axis=0)
        most = np.max([own[..., SMOOTHED].mean(axis=0) for own in gains.values()], axis=0)
        cells = [own[:, SMOOTHED] for own in (*per_set.values(), means)] + [means[:, ACCURACY]]
        title = f"{name}, with {trouble}" if trouble else name
        print_row(title, *map(pair, cells), pair(means[:, LOG_LOSS], "+.3f"), pair(most))
        if not trouble:
            worth[name] = per_set
    if worth:
        print_held_out(study, switches, sets, worth)


def print_held_out(
    study: Ablation,
    switches: dict[str, Switch],
    sets: dict[str, FloatArray],
    worth: dict[str, dict[str, FloatArray]],
) -> None:
    print_header("Held out", "Switched off, going by the others", "Smoothed", "Accuracy")
    for held_out, before in sets.items():
        others = [name for name in sets if name != held_out]
        worthless = [
            name
            for name, own in worth.items()
            if np.mean([own[other][:, SMOOTHED] for other in others], 0).max() < WORTHLESS_POINTS
        ]
        lean = by_set(study.measure([switches[name] for name in worthless], only=held_out))
        change = lean[held_out] - before
        print_row(
            held_out, "; ".join(worthless), pair(change[:, SMOOTHED]), pair(change[:, ACCURACY])
        )


if __name__ == "__main__":
    main()
