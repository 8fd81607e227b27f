"""ERD curves with bootstrap intervals, for the reactive band and for the whole mu band.

Wang et al., "Adaptive estimation of EEG for subject-specific reactive band identification and
improved ERD detection", sections 2.2 and 2.3.
"""

import msgspec
import numpy as np

from bci_online.analysis.calibration.training_trials import gather
from bci_online.analysis.evaluation.whole_trials import cut_trials, widen
from bci_online.core.arrays import FloatArray
from bci_online.core.signal.recording import Recording
from bci_online.core.wire.messages import Band
from bci_online.decoders.bmflc import BmflcParams, class_contrast, site_merits
from bci_online.decoders.sites import find_sites
from bci_online.dsp.bmflc import band_edges, reactive_band
from bci_online.engine.model import Task

N_DRAWS = 500
STEP_SECONDS = 0.1
SECONDS_BEFORE_CUE = 2.0


class ErdCurve(msgspec.Struct, frozen=True):
    """Eq. 9 in percent, negative where power falls, with its 95% interval."""

    band: Band
    percent: list[float]
    low: list[float]
    high: list[float]

    @property
    def swing(self) -> float:
        """The highest value minus the lowest: the paper's table 2."""
        return max(self.percent) - min(self.percent)


class ClassErd(msgspec.Struct, frozen=True):
    """One class at one channel. Where no band stands out, `reactive` covers the whole mu band."""

    label: str
    channel: str
    n_trials: int
    share: float
    """The best 2 Hz band's part of the fall in power, in percent."""
    reactive: ErdCurve
    mu: ErdCurve


class Erd(msgspec.Struct, frozen=True):
    times: list[float]
    """Seconds from the cue to the middle of the second that each value describes."""
    curves: list[ClassErd]
    has_rest: bool
    """If not, the curves are relative to the mean of all trials, and are not ERD proper."""
    notes: list[str]


def erd_curves(recording: Recording, task: Task) -> Erd:
    """Return the curves of each class at C3 and C4, from trials that are free of artifacts.

    Raises DataError if a class has too few of those.
    """
    collection = cut_trials(recording, task)
    examples = gather([collection])
    task = examples.task
    sweeps = widen([recording], [examples.originals(collection)], task, SECONDS_BEFORE_CUE)
    labels = examples.labels[sweeps.indices]

    params = BmflcParams(step=STEP_SECONDS)
    combiner = params.combiner
    sites = find_sites(params.sites, task.channels, laplacian=params.laplacian)
    power = np.array([combiner.powers(sites.weights @ e, task.sfreq) for e in sweeps.epochs])
    duration = sweeps.epochs[0].shape[1] / task.sfreq
    half = min(combiner.window, duration) / 2
    times = sweeps.start + duration - half - STEP_SECONDS * np.arange(power.shape[1])[::-1]
    resting = times + half <= min(task.window[0], 0) + 1e-6
    # The values nearest to the window's middle, as many as lie wholly inside it.
    offsets = np.abs(times - np.mean(task.window))
    imagining = offsets <= max(np.ptp(task.window) / 2 - half, offsets.min()) + 1e-6
    has_rest = bool(resting.any())
    imagery = power[:, imagining].mean(axis=1)
    used = sites.best(site_merits(imagery, labels))

    curves, notes = [], [*examples.notes, *sites.notes_for(used)]
    for site in used:
        for label in np.unique(labels):
            own = power[labels == label, :, site]
            if has_rest:
                reference = own[:, resting].mean(axis=1)
                difference = (reference - imagery[labels == label, site]).mean(axis=0)
            else:
                reference = np.tile(power[:, :, site].mean(axis=(0, 1)), (len(own), 1))
                difference = class_contrast(imagery[:, site], labels)
            best = reactive_band(difference, params.n_reactive, params.min_share)
            inside, edges = slice(best.first, best.stop), band_edges(best, combiner.frequencies)
            curves.append(
                ClassErd(
                    label=list(task.classes)[label],
                    channel=sites.names[site],
                    n_trials=len(own),
                    share=best.share,
                    reactive=bootstrap_erd(own[..., inside], reference[:, inside], edges),
                    mu=bootstrap_erd(own, reference, combiner.band),
                )
            )
    if not has_rest:
        notes.append(
            "There is no rest before the cues, so the curves are relative to the mean of all "
            "trials, and the reactive band is where the classes differ most."
        )
    return Erd(times.round(3).tolist(), curves, has_rest, notes)


def bootstrap_erd(power: FloatArray, reference: FloatArray, band: Band) -> ErdCurve:
    """Return eq. 8-9 from power (trials, times, frequencies) and (trials, frequencies) at rest.

    Each draw takes whole trials, so the interval includes the uncertainty of the reference.
    """
    n_trials = len(power)
    draws = np.random.default_rng(0).multinomial(n_trials, [1 / n_trials] * n_trials, N_DRAWS)
    counts = np.vstack([np.ones(n_trials), draws])
    at_rest = np.maximum(counts @ reference.sum(axis=-1), 1e-12)
    percent = 100 * (counts @ power.sum(axis=-1) / at_rest[:, None] - 1)
    low, high = np.percentile(percent[1:], [2.5, 97.5], axis=0)
    return ErdCurve(band, *(curve.round(2).tolist() for curve in (percent[0], low, high)))
