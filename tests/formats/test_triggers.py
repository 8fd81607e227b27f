import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample_poly

from bci_online.engine.buffer import SampleBuffer
from bci_online.engine.window_placement import first_sample
from bci_online.formats.events.marker_texts import MarkerTexts
from bci_online.formats.events.triggers import TriggerSteps, trigger_markers

NAN, SFREQ = float("nan"), 128


def steps(values, cuts=()):
    detector, values = TriggerSteps(SFREQ), np.array(values, dtype=float)
    pieces = np.split(np.array([values, np.arange(len(values)) / SFREQ]), sorted(cuts), axis=1)
    markers = [marker for piece in pieces for marker in detector.feed(*piece)] + detector.finish()
    return [(time * SFREQ, text) for time, text in markers]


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


def held(*runs):
    return [level for level, n_samples in runs for _ in range(n_samples)]


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        ([(1, 1), (3, 9), (2, 1)], [(9, "3")]),
        ([(1, 1), (0, 1), (3, 1)], [(9, "1"), (11, "3")]),
        ([(1, 9), (3, 1), (2, 9)], [(9, "1"), (18, "2")]),
        ([(5, 9), (4, 1), (6, 9)], [(9, "5"), (18, "6")]),
        ([(1, 200), (129, 300), (1, 9)], [(9, "1"), (209, "129")]),
        ([(1, 200), (5, 9), (1, 9)], [(9, "1"), (209, "5")]),
        ([(4, 99), (1, 99), (9, 9), (1, 9)], [(9, "4"), (108, "1"), (207, "9")]),
        ([(1, 2000), (3, 9), (1, 9)], [(9, "1"), (2009, "3"), (2018, "1")]),
        ([(129, 9), (1, 200)], [(9, "129"), (9, "1")]),
        ([(128, 9), (130, 200), (2, 9)], [(9, "128"), (18, "130"), (18, "2")]),
        ([(128, 9), (130, 9), (128, 9)], [(9, "128"), (18, "130"), (18, "2")]),
        ([(1, 400), (3, 400), (1, 400)], [(9, "1"), (409, "3"), (809, "1")]),
        ([(770, 400), (786, 200), (770, 9)], [(9, "770"), (409, "786"), (609, "770")]),
        ([(0.5, 1), (0, 9), (2.5, 9)], [(9, "0.5"), (19, "2.5")]),
        ([(786, 1), (769, 1), (781, 1)], [(9, "786"), (10, "769"), (11, "781")]),
        ([(770, 1), (781, 400)], [(9, "770"), (10, "781")]),
        ([(786, 200), (770, 1)], [(9, "786"), (209, "770")]),
        ([(1, 1), (20, 400), (2, 1)], [(9, "1"), (10, "20"), (410, "2")]),
        ([(99, 100), (3, 400)], [(9, "99"), (109, "3")]),
        ([(1, 900), (17, 900), (1, 900)], [(9, "1"), (909, "17"), (1809, "1")]),
        ([(64, 300), (65, 400), (64, 300)], [(9, "64"), (309, "65"), (709, "64")]),
    ],
    ids=[
        "skew up and down",
        "pulses of one sample",
        "a bit rises first",
        "a bit falls first",
        "a long press on top",
        "a low bit for a moment",
        "a low bit after a cross",
        "a short code on a port that never rests",
        "a photodiode with the cue",
        "a code under a button",
        "a pulse under a button",
        "held classes that share a bit",
        "held GDF codes",
        "fractions",
        "GDF codes on samples that follow each other",
        "a GDF pulse before a held code",
        "a GDF pulse after a held code",
        "pulses beside a high held code",
        "a short cross that has the class's bits",
        "held classes a spare bit apart",
        "held classes above a lone bit",
    ],
)
def test_codes_as_hardware_drives_them(runs, expected):
    assert steps(held((0, 9), *runs, (0, 9))) == expected


def test_skipped_levels_are_named():
    values = np.array(held((0, 9), (1, 1), (3, 9), (2, 1), (0, 9), (1, 1), (0, 9)), float) + 65280
    for part, named in ((values, True), (values[22:], False)):
        detector = TriggerSteps(SFREQ)
        detector.feed(part, np.arange(len(part)) / SFREQ)
        assert ("2 levels (1, 2)" in (detector.skipping_note("Status") or "")) == named


BITS = st.integers(0, 15)


@given(
    trials=st.lists(
        st.tuples(
            st.integers(1, 15), BITS, BITS, st.integers(2, 40), st.sampled_from([0, 32, 128])
        ),
        min_size=1,
        max_size=8,
    ),
    rest=st.sampled_from([0, 65280, -8192000]),
    cuts=st.lists(st.integers(0, 700)),
)
def test_each_cue_comes_once_whatever_the_skew_overlap_and_chunks(trials, rest, cuts):
    values, expected = [0] * 5, []
    for code, up_first, down_last, length, button in trials:
        values += [code & up_first] if code & up_first else []
        expected.append((len(values) - bool(code & up_first), str(code)))
        values += held((code, length), (code | button, length), (code, 3), (code & down_last, 1))
        values += [0] * 4
    found = steps(np.add(values, rest), cuts)
    assert [marker for marker in found if int(marker[1]) < 16] == expected


@pytest.mark.parametrize("stored", [np.float64, np.float32, np.rint])
@pytest.mark.parametrize(
    ("rest", "edges"), [(0, "line"), (-8191999, "line"), (-8191999, "constant")]
)
@pytest.mark.parametrize(
    ("n_samples", "codes"), [(200, (1, 2, 3, 4, 6, 7, 12, 100, 255)), (20, (1, 2, 3, 4, 8, 10))]
)
def test_a_resampled_channel_gives_its_codes_and_no_ringing(stored, rest, edges, n_samples, codes):
    port, codes = np.zeros(50_000), np.repeat(codes, 4)
    onsets = 1000 + 1001 * np.arange(len(codes))
    for onset, code in zip(onsets, codes, strict=True):
        port[onset : onset + n_samples] = code
    values = stored(resample_poly(port + rest, 1, 4, padtype=edges)).astype(float)
    times, texts = zip(*trigger_markers(values, np.arange(len(values)) / 512, 512), strict=True)
    assert list(map(int, texts)) == codes.tolist()
    np.testing.assert_allclose(times, onsets / 2048, atol=1.01 / 512)
    assert steps(values, range(0, len(values), 97)) == steps(values)


@given(st.integers(20, 115), st.integers(300, 900), st.integers(1, 400))
def test_a_trigger_in_a_burst_lands_on_its_own_sample(burst, sample, chunk):
    values, detector = np.zeros(1500), TriggerSteps(250)
    values[sample : sample + 5] = 2
    arrivals = (np.arange(1500) // burst * burst + burst - 1) / 250
    pieces = np.split(np.array([values, arrivals]), range(chunk, 1500, chunk), axis=1)
    (marker,) = [marker for piece in pieces for marker in detector.feed(*piece)]
    assert [marker] == trigger_markers(values, arrivals, 250)
    buffer = SampleBuffer(1, 2000)
    buffer.append(values[None], arrivals)
    assert abs(first_sample(buffer, 250, marker.time, 250).start - sample) <= 2


def test_a_gap_just_before_a_trigger_is_no_burst():
    stamps = np.arange(600) / 250 + 0.3 * (np.arange(600) >= 290)
    assert trigger_markers(1.0 * (np.arange(600) == 300), stamps, 250) == [(stamps[300], "1")]


def test_a_marker_stream_with_a_rate_may_be_a_port_or_send_only_events():
    port = held((0, 9), (1, 1), (3, 9), (131, 5), (3, 9), (0, 9))
    found = MarkerTexts([""], "Markers", False, SFREQ).read(
        [[value] for value in [*port, 1, 1]], [*np.arange(len(port)) / SFREQ, 5, 9]
    )
    assert [text for _, text in found] == ["0", "3", "131", "1", "1"]
