"""The course and the map of a session's ERD, from its recording."""

from functools import cached_property

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.errors import DataError
from bci_online.core.signal.channels import match_channels
from bci_online.core.wire.counting import counted
from bci_online.core.wire.messages import Band
from bci_online.dsp.spectra import stft_power, trend
from bci_online.engine.erd.neighbourhood import Neighbourhood, mirror_of
from bci_online.engine.erd.options import is_attempt
from bci_online.export.timeline import Timeline
from bci_online.report.session_facts import SessionFacts

REST_SECONDS = 2.0
STEP_SECONDS = 0.125


class ErdSweeps:
    """Band power through each channel's plain Laplacian, in seconds around the counted cues.

    It ends with the window, since a device may disturb what follows.
    """

    def __init__(self, session: SessionFacts, site: str) -> None:
        self._session, self._task = session, session.manifest.task
        self._rewards = counted(session.rewards, session.rejected)
        self.channels = self._task.channels
        (self.site,) = match_channels([site], self.channels, session.name)
        self.mirror = mirror_of(self.site, self.channels)
        self._n_segment = round(self._task.sfreq)
        self._n_step = round(STEP_SECONDS * self._task.sfreq)

    @property
    def bands(self) -> list[Band]:
        """As the session ended."""
        if not self._rewards:
            raise DataError("no trial counts.")
        return self._rewards[-1].bands

    @property
    def times(self) -> FloatArray:
        """The middle of the second that each value describes."""
        starts = np.arange(self._power[0].shape[-1]) * self._n_step
        return (starts + self._n_segment / 2) / self._task.sfreq - REST_SECONDS

    def courses(self, *, attempts: bool) -> FloatArray:
        """Return (trials, channels, times): log power less its mean before all the cues."""
        power, tried = self._power
        return power[tried == attempts] - power[..., self.times <= -0.5].mean(axis=(0, 2))[:, None]

    def in_window(self, *, attempts: bool) -> FloatArray:
        """Return each channel's ERD in percent."""
        start, end = self._task.window
        inside = np.abs(self.times - (start + end) / 2) <= (end - start - 1) / 2 + STEP_SECONDS
        return 100 * np.expm1(self.courses(attempts=attempts)[..., inside].mean(axis=(0, 2)))

    @cached_property
    def _power(self) -> tuple[FloatArray, np.ndarray]:
        bands, recording, sfreq = self.bands, self._session.stored.recording(), self._task.sfreq
        rows = match_channels(self.channels, recording.channels, self._session.name)
        near = [Neighbourhood.around(row, self.channels) for row in range(len(rows))]
        laplacians = np.array([own.laplacian(len(rows)) for own in near])
        hertz = np.arange(self._n_segment // 2 + 1)
        inside = np.any([(low < hertz) & (hertz < high) for low, high in bands], axis=0)
        timeline, sweeps, tried = Timeline(recording), [], []
        n_before, n_after = round(REST_SECONDS * sfreq), round(self._task.window[1] * sfreq)
        for reward in self._rewards:
            cue = timeline.sample_at(reward.cue_time)
            if cue is None or not n_before <= cue <= recording.data.shape[1] - n_after:
                continue
            raw = recording.data[rows, cue - n_before : cue + n_after]
            sweep = laplacians @ np.nan_to_num(raw, posinf=0, neginf=0)
            sweep -= trend(sweep, sweep.shape[1])
            sweeps.append(stft_power(sweep, self._n_segment, self._n_step, 0)[:, inside] + 1e-30)
            tried.append(is_attempt(reward.label))
        if not any(tried):
            raise DataError("no attempt counts.")
        power = np.array(sweeps)
        # As in the feedback, each frequency counts against its own level.
        power /= np.median(power[..., 0], axis=0)[..., None]
        return np.log(power.mean(axis=2)), np.array(tried)
