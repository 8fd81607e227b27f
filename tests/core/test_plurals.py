import numpy as np
import pytest

from bci_online.analysis.calibration.fitting import calibrate
from bci_online.core.errors import DataError
from tests import made_up


@pytest.mark.parametrize(
    ("n", "words"), [(1, "1 was invalid, because"), (2, "2 were invalid, the first")]
)
def test_a_refusal_counts_invalid_trials_in_good_english(n, words):
    source = made_up.recording(4)
    data = source.data.copy()
    for cue in source.markers[:n]:
        data[:, round((cue.time + 1) * source.sfreq) :][:, :100] = np.nan
    with pytest.raises(DataError, match=words):
        calibrate([made_up.changed(source, data=data)], window=made_up.WINDOW)
