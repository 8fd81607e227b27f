"""EMG beside a trial: how far each muscle's activity rose above its rest."""

from collections.abc import Sequence

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.signal.channels import match_channels
from bci_online.core.signal.recording import SignalInfo

PIECE_SECONDS = 0.25
MOVED = 3.0
"""Times the amplitude at rest."""


class Muscles:
    def __init__(self, info: SignalInfo, reported: Sequence[str], voiding: Sequence[str]) -> None:
        rows = match_channels([*voiding, *reported], info.channels, f"'{info.name}'")
        self._voiding = [info.channels[row] for row in rows[: len(voiding)]]
        named = [row for row, name in enumerate(info.channels) if "emg" in name.casefold()]
        self.rows = np.array(sorted({*rows, *named}), dtype=int)
        self._names = [info.channels[row] for row in self.rows]
        self._n_piece = round(PIECE_SECONDS * info.sfreq)

    @np.errstate(all="ignore")
    def activity(self, rest: FloatArray, attempt: FloatArray) -> dict[str, float | None]:
        """Return the liveliest quarter second over the usual one at rest; None without a signal."""
        if not self._names:
            return {}
        ratios = self._amplitudes(attempt).max(axis=1) / np.median(self._amplitudes(rest), axis=1)
        pairs = zip(self._names, ratios.tolist(), strict=True)
        return {name: round(ratio, 2) if 0 < ratio < np.inf else None for name, ratio in pairs}

    def objection(self, activity: dict[str, float | None]) -> str | None:
        for name in self._voiding:
            if (ratio := activity[name]) is None:
                return f"{name} has no signal, so a movement could not be ruled out"
            if ratio > MOVED:
                return f"{name} moved, at {ratio:.1f} times its rest"
        return None

    def _amplitudes(self, signal: FloatArray) -> FloatArray:
        """Differences take out the drift, and leave the high frequencies of muscle."""
        steps = np.diff(signal)
        pieces = steps[:, steps.shape[1] % self._n_piece :].reshape(len(steps), -1, self._n_piece)
        return pieces.std(axis=2)
