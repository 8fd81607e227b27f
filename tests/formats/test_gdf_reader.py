import random
import struct
import tracemalloc

import numpy as np
import pytest

from bci_online.core.errors import BciError, FileError
from bci_online.core.signal.recording import Marker, Recording, SignalInfo
from bci_online.formats.recordings import read_recording, write_gdf
from tests.formats.gdf_files import TYPES, competition_bytes, gdf_bytes
from tools.fuzz_readers import damage

RAMP = np.arange(100)


@pytest.mark.parametrize("version", ["1.25", "2.11", "2.21"])
@pytest.mark.parametrize("mode", [1, 3])
def test_versions_and_event_modes(read_bytes, version, mode):
    content = gdf_bytes(
        {"C3": RAMP, "": -RAMP},
        version=version,
        n_records=100,
        unit=b"\xb5V",
        physical=(0, 50),
        digital=(-100, 100),
        events=[(70, 770), (0, 769)],
        mode=mode,
    )
    recording = read_bytes(content)
    assert recording.info == SignalInfo("run", 250.0, ("C3", "Ch2"), ("eeg", "eeg"), True)
    np.testing.assert_allclose(recording.data, [25 + RAMP / 4, 25 - RAMP / 4])
    assert recording.markers == (Marker(0.0, "769"), Marker(70 / 250, "770"))
    assert "Secret" not in repr(recording)


@pytest.mark.parametrize("sample_type", [*TYPES, 279, 535])
def test_sample_types(read_bytes, sample_type):
    values = {279: [-(2**23), -1, 0, 2**23 - 1], 535: [0, 1, 2**23, 2**24 - 1]}.get(sample_type)
    values = values or ([0, 1, 128, 255] if "u" in TYPES[sample_type] else [-128, -1, 0, 127])
    content = gdf_bytes({"C3": values, "C4": values[::-1]}, sample_type=sample_type, n_records=2)
    assert read_bytes(content).data.tolist() == [values, values[::-1]]


def test_quadruple_precision(read_bytes):
    header = bytearray(gdf_bytes({"C3": [0, 0, 0]})[:512])
    struct.pack_into("<I", header, 256 + 220, 18)
    samples = b"".join(bytes(13) + top for top in (b"\x80\xff\x3f", b"\x00\x00\xc0", bytes(3)))
    assert read_bytes(bytes(header) + samples).data.tolist() == [[1.5, -2.0, 0.0]]


@pytest.mark.parametrize(
    ("unit", "code", "factor"),
    [(b"mV", 0, 1e3), ("µV".encode(), 0, 1), (b"", 4256, 1e6), (b"V", 4275, 1), (b"", 0, None)],
)
def test_units(read_bytes, unit, code, factor):
    recording = read_bytes(gdf_bytes({"C3": RAMP}, unit=unit, unit_code=code))
    assert recording.info.unit_known == (factor is not None)
    np.testing.assert_array_equal(recording.data[0], RAMP * (factor or 1))


@pytest.mark.parametrize(("event_rate", "time"), [(0, 0.16), (1000, 0.04)])
def test_events_counted_at_their_own_rate(read_bytes, event_rate, time):
    content = gdf_bytes({"C3": RAMP}, events=[(40, 769)], event_rate=event_rate)
    assert read_bytes(content).markers == (Marker(time, "769"),)


def test_channels_at_another_rate_are_named_and_left_out(read_bytes):
    recording = read_bytes(gdf_bytes({"C3": RAMP, "Resp": RAMP[:10], "C4": -RAMP}, n_records=5))
    assert recording.data.tolist() == [RAMP.tolist(), (-RAMP).tolist()]
    assert "Resp" in recording.notes[0]


@pytest.mark.parametrize(
    ("gap_value", "digital"),
    [(-32768, (-32768, 32767)), (-32767, (-32768, 32767)), (-32768, (-2048, 2047))],
)
def test_competition_file(read_bytes, gap_value, digital):
    recording = read_bytes(competition_bytes([769, 770], gap_value, digital))
    assert recording.info.unit_known
    assert recording.info.eeg_channels == ("EEG:C3", "EEG:Cz", "EEG:C4")
    assert recording.events == {"1023": 1, "32766": 2, "768": 2, "769": 1, "770": 1}
    for values in recording.data:
        assert np.flatnonzero(np.isnan(values)).tolist() == list(range(1000, 1100))


def test_clipping_is_no_gap(read_bytes):
    c3, c4 = RAMP.copy(), RAMP.copy()
    c3[10:60] = -32768
    c4[20:24] = -32768
    c3[70:95] = c4[70:95] = 32767
    assert read_bytes(gdf_bytes({"C3": c3, "C4": c4})).data.tolist() == [c3.tolist(), c4.tolist()]


def test_a_signal_below_a_careless_range_is_no_gap(read_bytes):
    content = gdf_bytes({"C3": RAMP - 5000}, sample_type=16, physical=(-1, 1), digital=(-1, 1))
    np.testing.assert_array_equal(read_bytes(content).data[0], RAMP - 5000)


def test_every_cut_is_refused_except_at_the_event_table(read_bytes):
    content = gdf_bytes({"C3": RAMP[:20]}, n_records=4, events=[(3, 769), (9, 770)], mode=3)
    for length in set(range(len(content))) - {512 + 40}:
        with pytest.raises(FileError, match=r"cut short|empty|not a GDF"):
            read_bytes(content[:length])


def test_a_file_that_was_never_closed(read_bytes):
    content = bytearray(gdf_bytes({"C3": RAMP}, n_records=10))
    struct.pack_into("<q", content, 236, -1)
    recording = read_bytes(bytes(content[:-3]))
    assert recording.data.tolist() == [RAMP[:90].tolist()]
    assert "never closed" in recording.notes[0]


@pytest.mark.parametrize("place", [184, 236, 252, 256 + 216, 512 + 200 + 4])
def test_huge_claims_take_no_memory(read_bytes, place):
    content = bytearray(gdf_bytes({"C3": RAMP}, version="1.25", events=[(1, 769)]))
    struct.pack_into("<I", content, place, 2**31)
    tracemalloc.start()
    with pytest.raises(FileError, match="damaged"):
        read_bytes(bytes(content))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1e6


def test_reading_needs_little_more_memory_than_the_result(tmp_path):
    info = SignalInfo("long", 250.0, tuple(f"E{i}" for i in range(16)), ("eeg",) * 16)
    write_gdf(tmp_path / "long.gdf", Recording(info, np.ones((16, 400_000))))
    tracemalloc.start()
    data = read_recording(tmp_path / "long.gdf").data
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1.5 * data.nbytes


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("version", ["1.25", "2.11", "2.21"])
def test_fuzzed_files_give_a_recording_or_our_error(read_bytes, version):
    signals = {"C3": RAMP[:12], "Status": RAMP[:12] // 4}
    content = gdf_bytes(signals, version=version, n_records=3, events=[(1, 769)], mode=3)
    rng, n_refused = random.Random(version), 0
    for _ in range(500):
        try:
            recording = read_bytes(damage(content, rng))
        except BciError:
            n_refused += 1
        else:
            assert len(recording.data) == len(recording.channels)
            assert not np.isinf(recording.data).any()
    assert 0 < n_refused < 500


def test_the_original_2a_files_open_with_their_22_sites(read_bytes):
    """From Brunner et al., "BCI Competition 2008 - Graz data set A": five sites have names."""
    sites = "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz"
    named = {0: "EEG-Fz", 7: "EEG-C3", 9: "EEG-Cz", 11: "EEG-C4", 19: "EEG-Pz"}
    # The padding keeps the keys apart, and is no part of a label.
    labels = [named.get(row, "EEG".ljust(3 + row % 12) + "\0" * (row // 12)) for row in range(22)]
    values = np.random.default_rng(0).integers(-900, 900, (25, 800))
    signals = dict(zip([*labels, "EOG-left", "EOG-central", "EOG-right"], values, strict=True))
    events = [(0, 32766), *((100 * n, 768 + n) for n in range(1, 5))]
    recording = read_bytes(gdf_bytes(signals, version="1.99", unit=b"\xb5V", events=events, mode=3))
    assert " ".join(recording.info.eeg_channels) == sites
    assert recording.info.kinds[22:] == ("eog",) * 3 and recording.info.unit_known
    assert list(recording.events) == ["32766", "769", "770", "771", "772"]
    np.testing.assert_array_equal(recording.data, values)
