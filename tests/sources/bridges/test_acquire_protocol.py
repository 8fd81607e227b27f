import random
import struct
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_online.core.errors import BciError
from bci_online.sources.bridges import acquire_protocol as acquire
from tests.sources.bridges.mock_acquire import basic_info, edf_header, packet, samples
from tools.fuzz_readers import damage

TALK = basic_info() + edf_header() + samples(20) + packet(b"CTRL", 2, 3) + samples(30, "<i2")


def parse(pieces):
    splitter, info, labels, blocks = acquire.PacketSplitter(), None, None, []
    for found in (found for piece in (*pieces, b"") for found in splitter.feed(piece)):
        if found.kind == acquire.BASIC_INFO:
            info = acquire.parse_basic_info(found.body)
        elif info and found.kind == acquire.EDF_HEADER:
            labels = acquire.parse_labels(found.body, info.n_eeg)
        elif info and found.kind in acquire.SAMPLE_TYPES:
            blocks.append(np.vstack(acquire.parse_samples(found, info)))
    return labels, blocks


@given(cuts=st.lists(st.integers(0, len(TALK))))
def test_any_split_gives_the_same_samples(cuts):
    edges = [0, *sorted(cuts), len(TALK)]
    labels, blocks = parse(TALK[a:b] for a, b in pairwise(edges))
    number = np.arange(20, 40)
    assert labels == ("C3", "C4")
    np.testing.assert_array_equal(np.hstack(blocks), [number / 4, -number / 4, 7 * (number == 25)])


def test_a_header_with_too_few_labels_names_no_channel():
    assert parse([basic_info(), edf_header(["C3"])])[0] == ("Ch1", "Ch2")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"HTTP/1.1 400 Bad Request", "not Acquire's protocol"),
        (struct.pack(">4sHHI", b"DATA", 2, 2, 2**31), "2,147,483,648 bytes"),
        (basic_info(n_eeg=10**6), "1000001 channels"),
        (basic_info(sfreq=0), "0 Hz"),
        (basic_info(resolution=float("nan")), "scale of nan"),
        (basic_info(n_eeg=6) + samples(0), "120 bytes of samples for 7 channels"),
    ],
)
def test_refusals(content, cause):
    with pytest.raises(BciError, match=cause):
        parse([content])


@pytest.mark.filterwarnings("error")
def test_fuzzed_packets_give_samples_or_our_error():
    rng, n_refused = random.Random(0), 0
    for _ in range(3000):
        try:
            assert all(np.isfinite(block).all() for block in parse([damage(TALK, rng)])[1])
        except BciError:
            n_refused += 1
    assert 0 < n_refused < 3000
