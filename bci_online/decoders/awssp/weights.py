"""From trials to the Fisher pattern, DW and bands (section 2.1 of the paper)."""

from collections.abc import Sequence

import numpy as np

from bci_online.core.arrays import FloatArray, IntArray
from bci_online.core.errors import DataError, OptionError
from bci_online.core.signal.channels import find_channel, shortlist
from bci_online.core.wire.messages import Band
from bci_online.decoders.awssp.params import AwsspParams
from bci_online.dsp.fisher import discriminative_weights, select_bands, times_in_bands
from bci_online.dsp.spectra import stft_power

PAPER_SFREQ = 250.0
NYQUIST_MARGIN_HZ = 5
JACKKNIFE_GROUPS = 8
FALLBACK_BANDS: tuple[Band, ...] = ((8.0, 13.0), (14.0, 18.0))


class BandFinder:
    """Computes DW at whole frequencies for epochs at one rate, and selects bands from it."""

    def __init__(self, params: AwsspParams, sfreq: float) -> None:
        self._params = params
        highest = min(params.fmax, int(sfreq / 2) - NYQUIST_MARGIN_HZ)
        if highest < max(params.fmin + params.min_width, FALLBACK_BANDS[-1][1]):
            raise DataError(f"{sfreq:g} Hz is too slow a rate for these bands; use 100 Hz or more.")
        self.frequencies = np.arange(params.fmin, highest + 1, dtype=np.float64)
        self._widths = range(params.min_width, params.max_width + 1)
        self._n_window = max(2, round(params.stft_window * sfreq))
        self._n_step = max(1, round((params.stft_window - params.stft_overlap) * sfreq))
        self._n_fft = max(self._n_window, round(params.stft_points * sfreq / PAPER_SFREQ))
        self._bins = np.arange(int(highest * self._n_fft / sfreq) + 2) * (sfreq / self._n_fft)

    def spectrogram(self, signals: FloatArray) -> FloatArray:
        """Return I(f, t) of each row, with shape (rows, frequencies, times)."""
        power = stft_power(signals, self._n_window, self._n_step, self._n_fft)
        return power[:, : len(self._bins)]

    def weights(self, spectrograms: FloatArray, labels: IntArray) -> FloatArray:
        """Return DW, averaged over the rows of (trials, rows, frequencies, times)."""
        by_bin = discriminative_weights(spectrograms, labels).mean(axis=0)
        return np.interp(self.frequencies, self._bins, by_bin)

    def has_drifted(
        self,
        spectrograms: FloatArray,
        labels: IntArray,
        reference: FloatArray,
        n_reference: int,
        bands: Sequence[Band],
    ) -> bool:
        """Tell whether DW within the bands has changed by more than sampling explains.

        By chance alone the Fisher ratio of n trials in k classes is about (k - 1) / (n - k), which
        is taken off both sides. The standard error is that of a grouped jackknife.
        """
        counted, n_classes = times_in_bands(self.frequencies, bands), int(labels.max()) + 1
        n_trials, n_reference = len(labels), n_reference or len(labels)
        n_groups = min(JACKKNIFE_GROUPS, n_trials)
        groups = np.argsort(np.argsort(labels, kind="stable")) % n_groups
        subsets = (groups != group for group in range(n_groups))
        totals = [counted @ self.weights(spectrograms[own], labels[own]) for own in subsets]
        error = np.sqrt((n_groups - 1) * np.var(totals) * (1 + n_trials / n_reference))
        chance = counted.sum() * spectrograms.shape[-1] * (n_classes - 1)
        now = counted @ self.weights(spectrograms, labels) - chance / (n_trials - n_classes)
        before = counted @ reference - chance / (n_reference - n_classes)
        return bool(abs(now - before) > self._params.ddw_errors * error)

    def bands(self, weights: FloatArray) -> list[Band]:
        params, widths = self._params, self._widths
        bands = select_bands(self.frequencies, weights, params.n_bands, widths, params.delta_min)
        if len(bands) == params.n_bands:
            return bands
        return [FALLBACK_BANDS[index % 2] for index in range(params.n_bands)]

    def candidates(self) -> list[Band]:
        """Return every band that can be selected, the narrowest first."""
        hertz = self.frequencies.tolist()
        return [band for width in self._widths for band in zip(hertz, hertz[width:], strict=False)]

    def band_channels(
        self, channels: Sequence[str], epochs: Sequence[FloatArray], labels: IntArray
    ) -> list[int]:
        """Return the channels asked for; for `auto`, or with no usable C4, the one with most DW."""
        asked = self._params.band_channel
        found = [find_channel(name, channels) for name in asked.split(",")]
        rows = [row for row in found if row is not None]
        if len(rows) == len(found) and any(epoch[rows].any() for epoch in epochs):
            return rows
        if asked not in ("auto", AwsspParams().band_channel):
            raise OptionError(
                f"band_channel is '{asked}', which is flat or not among {shortlist(channels)}; "
                "name one of those, or set band_channel=auto."
            )
        spectrograms = np.array([self.spectrogram(epoch) for epoch in epochs])
        totals = [
            self.weights(spectrograms[:, [row]], labels).sum() for row in range(len(channels))
        ]
        return [int(np.argmax(totals))]
