"""How a stream's stored values become microvolts."""

from typing import Literal

import msgspec
import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.recording import SignalInfo

ValueType = Literal["int8", "int16", "int32", "int64", "float32", "float64"]


class Layout(msgspec.Struct, frozen=True):
    info: SignalInfo
    dtype: ValueType
    scales: tuple[float, ...]
    """Microvolts per stored value for each channel; 1 where that is not known."""

    def samples(self, raw: np.ndarray) -> FloatArray:
        """Turn (samples, channels) as sent into (channels, samples) for the engine."""
        values = raw.astype(np.float64, copy=False).T
        first = self.scales[0]
        if self.scales.count(first) == len(self.scales):
            return values if first == 1 else values * first
        return values * np.array(self.scales)[:, None]
