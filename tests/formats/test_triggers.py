import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_online.formats.triggers import TriggerSteps

NAN = float("nan")


def steps(values, cuts=()):
    detector, values = TriggerSteps(), np.array(values, dtype=float)
    pieces = np.split(np.array([values, np.arange(len(values))]), sorted(cuts), axis=1)
    return [tuple(marker) for piece in pieces for marker in detector.feed(*piece)]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([0, 1, 1, 0, 1, 2, 1], [(1, "1"), (4, "1"), (5, "2"), (6, "1")]),
        ([5, 5, 0, 5], [(3, "5")]),
        ([NAN, 0, 3, NAN, 3, NAN, 4], [(2, "3"), (6, "4")]),
        ([255] * 8 + [1, 255, 2, 2, 255], [(8, "1"), (10, "2")]),
        ([1, 1, 1, 2, 2, 2, 1, 1, 1, 2], [(3, "2"), (6, "1"), (9, "2")]),
        ([65280, 65281, 65280, 65282], [(1, "1"), (3, "2")]),
        ([-8191999, -8191998, -8191999, -7143423, -7143421], [(1, "1"), (4, "2")]),
        ([65282, 65280, 65281], [(2, "1")]),
        ([768, 769, 0, 770], [(1, "769"), (3, "770")]),
    ],
    ids=[
        "pulses",
        "starts in a pulse",
        "missing values",
        "rests at 255",
        "holds each code",
        "Neuroscan",
        "BioSemi with a status bit",
        "Neuroscan in a pulse",
        "GDF codes",
    ],
)
def test_steps(values, expected):
    assert steps(values) == expected


@given(
    runs=st.lists(st.tuples(st.sampled_from([0, 1, 2, 255, NAN]), st.integers(1, 9)), max_size=12),
    cuts=st.lists(st.integers(0, 60)),
)
def test_chunking_changes_nothing(runs, cuts):
    values = [level for level, length in runs for _ in range(length)]
    assert steps(values, cuts) == steps(values)
