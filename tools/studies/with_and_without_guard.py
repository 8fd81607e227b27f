"""Every person's accuracy with the conditioning and without it, in calibration and run alike.

Without it, a window gets what format 1 gave it: its unit, and the check for large artifacts.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import get_args
from unittest.mock import patch

import numpy as np

from bci_online.analysis.evaluation.sessions import evaluate
from bci_online.core.wire.messages import Adapt, Score
from bci_online.decoders import DECODERS
from bci_online.engine.conditioning.epoch_checks import EpochChecks
from bci_online.engine.conditioning.findings import Findings
from tools.studies.datasets import parser_with_data
from tools.studies.people import DATA_SETS, Person, figures, models_of, people_of
from tools.studies.tables import print_header, print_row

MOST_LOST, MOST_TRIALS_LOST = 0.03, 2


@contextmanager
def unguarded() -> Iterator[None]:
    with (
        patch("bci_online.engine.epoching.Conditioner", lambda *given: EpochChecks(*given[:4])),
        patch("bci_online.analysis.calibration.signal.examine", lambda *_: Findings()),
    ):
        yield


def scores_of(person: Person, decoders: Sequence[str], adapt: Adapt) -> list[list[Score]]:
    return [evaluate(person.test, own, adapt=adapt).trials for own in models_of(person, decoders)]


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("--decoders", nargs="+", choices=DECODERS, default=["awssp", "riemann"])
    parser.add_argument("--adapt", default="supervised", choices=get_args(Adapt))
    parser.add_argument("--sets", nargs="+", choices=DATA_SETS, default=DATA_SETS)
    options = parser.parse_args()
    columns = [f"{name} {how}" for name in options.decoders for how in ("without", "with")]
    print_header("Person", "Trials", *columns, "Untrusted")
    rows, losers = [], []
    for person in (own for name in options.sets for own in people_of(options.data, name)):
        guarded = scores_of(person, options.decoders, options.adapt)
        with unguarded():
            bare = scores_of(person, options.decoders, options.adapt)
        right = np.array(
            [[figures(own)[0] for own in both] for both in zip(bare, guarded, strict=True)]
        )
        n_trials, n_untrusted = len(guarded[0]), sum(not score.trusted for score in guarded[0])
        print_row(person.name, n_trials, *(f"{100 * own:.1f}" for own in right.flat), n_untrusted)
        rows.append(right.ravel())
        allowed = max(MOST_LOST, MOST_TRIALS_LOST / n_trials) + 1e-9
        losses = zip(options.decoders, right[:, 0] - right[:, 1], strict=True)
        losers += [f"{person.name} ({name})" for name, loss in losses if loss > allowed]
    print_row("Mean", "", *(f"{100 * own:.1f}" for own in np.mean(rows, axis=0)), "")
    print(f"\nLose over 3 points, and over two trials: {', '.join(losers) or 'nobody'}.")


if __name__ == "__main__":
    main()
