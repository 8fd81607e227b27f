"""The AWSSP paper's offline experiment: calibrate on session 1, score sessions 2 to 5."""

from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from bci_online import calibrate, evaluate
from bci_online.core.wire.messages import Adapt
from tools.studies.datasets import GRAZ_PEOPLE, WINDOW, graz_session, parser_with_data
from tools.studies.tables import print_header, print_row

Variant = tuple[Adapt, dict[str, Any]]
MODES: dict[str, Variant] = {mode: (mode, {}) for mode in ("off", "unsupervised", "supervised")}
CHANNELS: dict[str, Variant] = {
    name: ("supervised", {"band_channel": name}) for name in ("C3", "Cz", "C4", "C3,Cz,C4")
}
THRESHOLDS: dict[str, Variant] = {
    f"{percent}%": ("supervised", {"ddw_threshold": percent}) for percent in range(0, 80, 10)
}
OPTIONS: dict[str, Variant] = {
    "filter=butterworth, static": ("off", {"filter": "butterworth"}),
    "filter=butterworth": ("supervised", {"filter": "butterworth"}),
    "refit_csp=true": ("supervised", {"refit_csp": True}),
    "ddw_signed=true": ("supervised", {"ddw_signed": True}),
    "retrain_trials=40": ("supervised", {"retrain_trials": 40}),
}
CARRIED_OVER = "one decoder through all sessions"
TABLES = {
    "each session from the calibration": MODES,
    CARRIED_OVER: MODES,
    "band channel": CHANNELS,
    "threshold": THRESHOLDS,
    "option": OPTIONS,
}


def measure(
    data: Path, person: int, variants: list[Variant], carried_over: bool
) -> list[tuple[float, int]]:
    """Return each variant's accuracy in percent and its updates over the four sessions."""
    first, *later = (graz_session(data, person, session) for session in range(1, 6))
    results = []
    for adapt, params in variants:
        model = calibrate(first, params=params, window=WINDOW)
        groups = [later] if carried_over else [[session] for session in later]
        sessions = [evaluate(group, model, adapt=adapt) for group in groups]
        accuracy = np.mean([session.accuracy or 0.0 for session in sessions])
        results.append((100 * float(accuracy), sum(len(session.updates) for session in sessions)))
    return results


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    for title, variants in TABLES.items():
        how = (list(variants.values()), title == CARRIED_OVER)
        work = (delayed(measure)(arguments.data, person, *how) for person in GRAZ_PEOPLE)
        results = np.array(Parallel(arguments.jobs)(work))
        people = [f"S{person}" for person in GRAZ_PEOPLE]
        print_header(title, *people, "mean %", "updates")
        for name, (accuracies, updates) in zip(variants, results.transpose(1, 2, 0), strict=True):
            cells = [f"{value:.1f}" for value in (*accuracies, accuracies.mean(), updates.mean())]
            print_row(name, *cells)


if __name__ == "__main__":
    main()
