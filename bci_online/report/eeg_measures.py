"""What the report computes from the EEG, reading it in pieces and keeping only a few channels."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import msgspec
import numpy as np

from bci_online.analysis.calibration.signal import BAD_SHARE_OF_TRIALS
from bci_online.analysis.signal.erd import Erd, erd_curves
from bci_online.analysis.signal.power_maps import PowerMap, band_levels, power_maps
from bci_online.core.arrays import FloatArray, IntArray
from bci_online.core.errors import DataError
from bci_online.core.signal.channels import find_channel, match_channels, shortlist
from bci_online.core.signal.recording import Entry, Recording, SignalInfo
from bci_online.core.wire.messages import Band
from bci_online.decoders.awssp.decoder import Awssp
from bci_online.decoders.awssp.params import AwsspParams
from bci_online.decoders.awssp.weights import BandFinder
from bci_online.decoders.sites import HAND_AREAS, find_sites
from bci_online.dsp.fisher import weight_deviation
from bci_online.dsp.spectra import decimate, decimation_factor
from bci_online.engine.parts.collect import Collector, collecting_engine
from bci_online.engine.playback import Chunk, play_chunks
from bci_online.report.session_facts import SessionFacts

BLOCK_TRIALS = 30
FEWEST_PER_CLASS = 3
RANKING_TRIALS = 120
MAPPED_TRIALS = 300
ERD_CANDIDATES = 4
ONLY_AWSSP = "only AWSSP measures DDW."
_NOT_REPLAYED = ("reject", "restore", "channel-off", "channel-on")


@dataclass(frozen=True)
class Spectra:
    """Clean trials: `power` is (trials, channels, frequency bins, times)."""

    channels: list[str]
    power: FloatArray
    labels: IntArray
    trials: IntArray


class Signals:
    """AWSSP's view of a session, with the model's own settings if that is its decoder."""

    def __init__(self, session: SessionFacts) -> None:
        self.session, model = session, session.start_model or session.end_model
        # A calibration's model may lack channels, or have an earlier recording's rate.
        task = model.task if model else session.manifest.task
        self._model_channels, most = task.channels, BAD_SHARE_OF_TRIALS * len(session.scores)
        sound = tuple(name for name in task.channels if len(session.repaired.get(name, ())) <= most)
        self.task = msgspec.structs.replace(task, channels=sound or task.channels)
        self.awssp = model.decoder if model and isinstance(model.decoder, Awssp) else None
        self._params = self.awssp.params if self.awssp else AwsspParams()
        self._factor = decimation_factor(self.task.sfreq)

    @cached_property
    def finder(self) -> BandFinder:
        return BandFinder(self._params, self.task.sfreq / self._factor)

    @cached_property
    def spectra(self) -> Spectra:
        """At AWSSP's band channels; else at C4, or failing that the channel with the most DW."""
        if self.awssp:
            return self._spectra_at(
                [self._model_channels[row] for row in self.awssp.fitted.band_channels]
            )
        row = find_channel(self._params.band_channel, self.task.channels)
        if row is not None:
            with suppress(DataError):  # It may be flat.
                return self._spectra_at([self.task.channels[row]])
        return self._spectra_at([self.task.channels[self._ranking[0]]])

    @cached_property
    def weights(self) -> FloatArray:
        return self.finder.weights(self.spectra.power, self.spectra.labels)

    @property
    def bands(self) -> list[Band]:
        """The bands that this session's trials alone would give."""
        if not self.weights.any():
            raise DataError(f"the signal at {shortlist(self.spectra.channels)} is flat.")
        return self.finder.bands(self.weights)

    def fisher_map(self) -> tuple[FloatArray, FloatArray]:
        """Return the times after the cue, and the Fisher ratio at `finder.frequencies` by them."""
        params, task = self._params, self.task
        # DW sums the ratio over time, so the DW of a single step is the ratio itself.
        by_time = [
            self.finder.weights(self.spectra.power[..., [time]], self.spectra.labels)
            for time in range(self.spectra.power.shape[-1])
        ]
        sfreq = task.sfreq / self._factor
        step = max(1, round((params.stft_window - params.stft_overlap) * sfreq)) / sfreq
        first = task.offset + min(params.stft_window, task.n_samples / task.sfreq) / 2
        return first + step * np.arange(len(by_time)), np.array(by_time).T

    def block_deviations(self) -> dict[int, float]:
        """Return the signed DDW of each whole block against the starting model, by last trial."""
        if self.awssp is None:
            raise DataError(
                "the session has no model file." if self.session.decoder == "awssp" else ONLY_AWSSP
            )
        if (n_blocks := len(self.session.results) // BLOCK_TRIALS) == 0:
            raise DataError(f"the session has fewer than {BLOCK_TRIALS} trials.")
        spectra, fitted, deviations = self.spectra, self.awssp.fitted, {}
        for block in range(n_blocks):
            inside = (spectra.trials - 1) // BLOCK_TRIALS == block
            if self._has_every_class(spectra.labels[inside]):
                weights = self.finder.weights(spectra.power[inside], spectra.labels[inside])
                deviations[(block + 1) * BLOCK_TRIALS] = weight_deviation(
                    self.finder.frequencies, weights, fitted.reference_weights, fitted.bands
                )
        if not deviations:
            raise DataError(f"no block has {FEWEST_PER_CLASS} clean trials of each class.")
        return deviations

    @property
    def reference_is_calibration(self) -> bool:
        """False for a model that selected its bands again in an earlier run."""
        if self.awssp is None or (result := self.session.calibration) is None:
            return False
        fitted = self.awssp.fitted
        n_trials = len(fitted.classifiers[0].centres)
        return (n_trials, fitted.bands) == (result.n_trials, result.bands)

    def deviation_without_drift(self) -> float:
        """Return the DDW to expect of a block, since fewer trials inflate a Fisher ratio.

        For n trials of k Gaussian classes with true ratio r, its mean is (k-1 + nr) / (n-k-2).
        """
        assert self.awssp and self.session.calibration
        k, n_times = len(self.session.classes), self.spectra.power.shape[-1]
        fitted, calibrated = self.awssp.fitted, self.session.calibration.n_trials
        n = calibrated if self.reference_is_calibration else self._params.ddw_trials
        true = (fitted.reference_weights / n_times * max(n - k - 2, 0) - (k - 1)) / n
        expected = n_times * (k - 1 + BLOCK_TRIALS * true) / (BLOCK_TRIALS - k - 2)
        return weight_deviation(
            self.finder.frequencies, expected, fitted.reference_weights, fitted.bands
        )

    def erd(self) -> Erd:
        """Apply the Laplacians while reading, so that only their outputs are held."""
        self._require_classes([str(result.label) for result in self.session.clean])
        sites = find_sites(HAND_AREAS, self.task.channels, laplacian=True)
        kept = self._ranking[:ERD_CANDIDATES] if sites.by_data else range(len(sites.names))
        names = [sites.names[site] for site in kept]
        weights = sites.weights[list(kept)]
        used = np.flatnonzero(weights.any(axis=0))
        read = [self.task.channels[row] for row in used]
        n_samples = sum(len(stamps) for _, stamps in self.session.stored.chunks())
        if not n_samples:
            raise DataError("the recording holds no EEG.")
        data, stamps, done = np.empty((len(names), n_samples)), np.empty(n_samples), 0
        for samples, times in self._chunks(read):
            # A session that is still running may have grown since it was counted.
            room = min(len(times), n_samples - done)
            data[:, done : done + room] = weights[:, used] @ samples[:, :room]
            stamps[done : done + room] = times[:room]
            done += room
        recording = Recording(
            self._info(names), data, (), stamps, journal=tuple(self._journal(read))
        )
        try:
            erd = erd_curves(recording, msgspec.structs.replace(self.task, channels=tuple(names)))
        except DataError:
            raise DataError(f"too few trials have a clean signal at {shortlist(names)}.") from None
        untrue = find_sites(HAND_AREAS, names, laplacian=True).notes
        notes = [*sites.notes, *(note for note in erd.notes if note not in untrue)]
        return msgspec.structs.replace(erd, notes=notes)

    def power_maps(self) -> list[PowerMap]:
        """Over `task.channels`, from the session's first clean trials."""
        self._require_classes([str(result.label) for result in self.session.clean])
        epochs = islice(self._epochs(self.task.channels), MAPPED_TRIALS)
        found = [(label, band_levels(epoch, self.task.sfreq)) for _, label, epoch in epochs]
        self._require_classes([label for label, _ in found])
        classes = self.session.classes
        labels = np.array([classes.index(label) for label, _ in found])
        return power_maps(np.array([levels for _, levels in found]), labels, classes)

    @cached_property
    def _ranking(self) -> list[int]:
        """The channels by their DW in the first trials, best first."""
        every = self._spectra_at(list(self.task.channels), RANKING_TRIALS)
        totals = [
            self.finder.weights(every.power[:, [row]], every.labels).sum()
            for row in range(len(every.channels))
        ]
        return np.argsort(-np.array(totals), kind="stable").tolist()

    def _spectra_at(self, names: list[str], most: int | None = None) -> Spectra:
        self._require_classes([str(result.label) for result in self.session.clean])
        found = list(islice(self._spectrograms(names), most))
        if not found:
            raise DataError(f"the recording has no signal at {shortlist(names, 4)} in the trials.")
        trials, labels, power = zip(*found, strict=True)
        self._require_classes(labels)
        indices = np.array([self.session.classes.index(name) for name in labels])
        return Spectra(names, np.array(power), indices, np.array(trials))

    def _spectrograms(self, names: list[str]) -> Iterator[tuple[int, str, FloatArray]]:
        for trial, label, epoch in self._epochs(names):
            yield trial, label, self.finder.spectrogram(decimate(epoch, self._factor)).copy()

    def _epochs(self, names: Sequence[str]) -> Iterator[tuple[int, str, FloatArray]]:
        task = msgspec.structs.replace(self.task, channels=tuple(names))
        engine = collecting_engine(self._info(names), task)
        examples = engine.part(Collector).examples
        numbers = {result.cue_time: result.trial for result in self.session.clean}
        for _ in play_chunks(engine, self._chunks(names), self._journal(names)):
            while examples:
                example = examples.pop(0)
                if example.trial.label is not None:
                    yield numbers[example.trial.time], example.trial.label, example.epoch

    def _journal(self, names: Sequence[str]) -> list[Entry]:
        """The session's inputs, less the cues of the trials that are not clean at `names`."""
        spoilt = {trial for name in names for trial in self.session.repaired.get(name, ())}
        cues = {result.cue_time for result in self.session.clean if result.trial not in spoilt}
        return [
            entry
            for entry in self.session.stored.journal
            if (entry.time in cues if entry.kind == "marker" else entry.kind not in _NOT_REPLAYED)
        ]

    def _chunks(self, names: Sequence[str]) -> Iterator[Chunk]:
        info = self.session.manifest.layout.info
        picked = match_channels(names, info.channels, info.name)
        return ((samples[picked], stamps) for samples, stamps in self.session.stored.chunks())

    def _info(self, names: Sequence[str]) -> SignalInfo:
        info = self.session.manifest.layout.info
        return SignalInfo(info.name, info.sfreq, tuple(names), tuple("eeg" for _ in names))

    def _has_every_class(self, labels: IntArray) -> bool:
        counts = np.bincount(labels, minlength=len(self.session.classes))
        return bool(counts.min() >= FEWEST_PER_CLASS)

    def _require_classes(self, labels: Sequence[str]) -> None:
        if any(labels.count(name) < FEWEST_PER_CLASS for name in self.session.classes):
            raise DataError(f"there are fewer than {FEWEST_PER_CLASS} clean trials of some class.")
