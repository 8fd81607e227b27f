"""Cross-validate the papers' decoders, and their baselines, on the public recordings."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.stats import ttest_rel

from bci_online.analysis.calibration.training_trials import Examples, examples_from, task_for
from bci_online.analysis.evaluation.cross_validation import CrossValidation, cross_validate
from bci_online.analysis.signal.erd import erd_curves
from bci_online.core.signal.marker_classes import parse_classes
from bci_online.dsp.bmflc import PAPER_SFREQ, Combiner
from bci_online.dsp.resampling import analytic_band
from bci_online.formats.recordings import read_recording
from tools.studies.datasets import GRAZ_PEOPLE, WINDOW, graz_session, parser_with_data
from tools.studies.tables import print_header, print_row

DEFAULTS = ("dfbcsp", "fbcsp", "fbfc", "bmflc", "arbf-aar")
VARIANTS = (
    "dfbcsp band_channel=C3",
    "dfbcsp filter=butterworth",
    "fbfc features=plv",
    "bmflc classifier=qda",
    "bmflc features=band-power",
    "bmflc features=band-power classifier=qda",
    "arbf-aar classifier=svm",
    "arbf-aar features=aar",
)
CLAIMS = (
    ("dfbcsp", "fbcsp"),
    ("dfbcsp", "dfbcsp band_channel=C3"),
    ("fbfc", "fbcsp"),
    ("bmflc", "bmflc features=band-power"),
    ("bmflc classifier=qda", "bmflc features=band-power classifier=qda"),
    ("bmflc classifier=qda", "bmflc"),
    ("arbf-aar", "arbf-aar features=aar"),
)
"""A paper finds the first of each pair better than the second."""
OTHER_RECORDINGS = {
    "sample.gdf": (["graz-continuous/sample.gdf"], "left,right"),
    "MI128.gdf": (["graz-continuous/MI128.gdf"], "down,up"),
    "physionet, hands": ([f"physionet/S001R{run:02}.edf" for run in (4, 8, 12)], "a=T1,b=T2"),
    "physionet, fists and feet": ([f"physionet/S001R{r:02}.edf" for r in (6, 10, 14)], "a=T1,b=T2"),
    "unicorn, four classes": (["unicorn/four-class.edf"], "left,right,up,tongue"),
}

Runner = Callable[[Examples, str], CrossValidation]


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("--session", type=int, default=3, choices=range(1, 6), help="of graz-2b")
    parser.add_argument("--repeats", type=int, default=10, help="of the ten folds")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--variants", action="store_true", help="also test the papers' claims")
    options = parser.parse_args()
    run = partial(run_variant, repeats=options.repeats, jobs=options.jobs)
    print(f"Accuracy in percent, {options.repeats}x10-fold, window {WINDOW[0]:g}:{WINDOW[1]:g}.")
    graz_tables(options.data, options.session, run, options.variants)
    other_table(options.data, run)
    combiner_table(options.data)


def run_variant(examples: Examples, variant: str, *, repeats: int, jobs: int) -> CrossValidation:
    decoder, *settings = variant.split()
    params = dict(setting.split("=") for setting in settings)
    return cross_validate(examples, decoder, params, repeats, 10, jobs)


def graz_tables(data: Path, session: int, run: Runner, with_variants: bool) -> None:
    recordings = [graz_session(data, person, session) for person in GRAZ_PEOPLE]
    people = [examples_from([each], task_for(each.info, window=WINDOW)) for each in recordings]
    print_header(f"graz-2b (a repacked copy), session {session}", *GRAZ_PEOPLE, "Mean", "Kappa")
    percent = {}
    for variant in DEFAULTS + (VARIANTS if with_variants else ()):
        results = [run(examples, variant) for examples in people]
        own = percent[variant] = 100 * np.array([result.accuracy for result in results])
        kappa = np.mean([result.kappa for result in results])
        print_row(variant, *own.round().astype(int), f"{own.mean():.1f}", f"{kappa:.2f}")
    if with_variants:
        print_header("Better, by its paper", "Than", "Difference", "p, paired over the people")
        for better, worse in CLAIMS:
            difference = np.mean(percent[better] - percent[worse])
            p_value = ttest_rel(percent[better], percent[worse]).pvalue
            print_row(better, worse, f"{difference:+.1f}", f"{p_value:.2f}")


def other_table(data: Path, run: Runner) -> None:
    print_header("Recording", "Trials", "Chance limit", *DEFAULTS)
    for name, (files, classes) in OTHER_RECORDINGS.items():
        recordings = [read_recording(data / file) for file in files]
        task = task_for(recordings[0].info, parse_classes(classes), WINDOW)
        examples = examples_from(recordings, task)
        results = [run(examples, decoder) for decoder in DEFAULTS]
        shares = [results[0].chance_limit, *(result.accuracy for result in results)]
        print_row(name, len(examples.labels), *(f"{100 * share:.1f}" for share in shares))


def combiner_table(data: Path) -> None:
    """Print BMFLC's modelling accuracy (eq. 10), and the mean of the paper's table 2."""
    print_header("BMFLC", "Accuracy before update", "After", "ERD swing, mu band", "Reactive band")
    for files, classes in list(OTHER_RECORDINGS.values())[:3]:
        recording = read_recording(data / files[0])
        task = task_for(recording.info, parse_classes(classes), WINDOW)
        accuracies = np.mean(list(modelling_accuracies(examples_from([recording], task))), axis=0)
        curves = erd_curves(recording, task).curves
        swings = np.mean([(curve.mu.swing, curve.reactive.swing) for curve in curves], axis=0)
        print_row(Path(files[0]).name, *accuracies.round(1), *swings.round().astype(int))


def modelling_accuracies(examples: Examples) -> Iterator[tuple[float, float]]:
    """Yield each trial's, in 1 s windows half a second apart whose first halves are discarded."""
    combiner = Combiner(step=0.5)
    # Each update takes this share off the error of the very sample that caused it.
    corrected = 2 * combiner.gain * len(combiner.frequencies)
    for epoch in examples.epochs:
        mu = analytic_band(epoch, examples.task.sfreq, combiner.band, PAPER_SFREQ).real
        windows = np.concatenate(combiner.windows(mu))
        errors, _ = combiner.track(windows, 1)
        kept = np.s_[:, -combiner.n_step :]
        missed = float(np.linalg.norm(errors[kept]) / np.linalg.norm(windows[kept]))
        yield 100 * (1 - missed), 100 * (1 - missed * abs(1 - corrected))


if __name__ == "__main__":
    main()
