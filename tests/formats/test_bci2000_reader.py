import random
from contextlib import suppress

import mne
import numpy as np
import pytest

from bci_online import BciError, read_recording
from tools.fuzz_readers import damage

COUNTS = np.random.default_rng(0).integers(-999, 999, (100, 2))
HEADER = """[ State Vector Definition ]
StimulusCode 3 0 0 1
TargetCode 8 0 0 4
[ Parameter Definition ]
Source:Signal%20Properties float SamplingRate= 256Hz 256 1 % // rate
Source list ChannelNames= 2 C3 EOG%20left % % % // names
Source floatlist SourceChOffset= 2 10 0 0 % %
Source floatlist SourceChGain= { a b } 0.5muV 2mV 1 % %

""".replace("\n", "\r\n")


def content():
    first = "BCI2000V= 1.1 HeaderLen= {:4} SourceCh= 2 StatevectorLen= 2 DataFormat= int32\r\n"
    states = np.repeat([0, 5, 0, 0], 25) << 1 | np.repeat([0, 0, 200, 1], 25) << 4 | 1
    frames = np.hstack([COUNTS.astype("<i4").view("u1"), states.astype("<u2")[:, None].view("u1")])
    return (first.format(len(first) + len(HEADER)) + HEADER).encode() + frames.tobytes()


def test_gains_names_and_states(read_bytes):
    recording = read_bytes(content(), "run.dat")
    assert (recording.sfreq, recording.channels) == (256, ("C3", "EOG left"))
    np.testing.assert_array_equal(recording.data.T, (COUNTS - [10, 0]) * [0.5, 2000])
    assert recording.markers == ((50 / 256, "200"), (75 / 256, "1"))
    assert "for StimulusCode, give it as --trigger-channel" in recording.notes[0]
    chosen = read_bytes(content(), "run.dat", trigger_channel="StimulusCode")
    assert chosen.markers == ((25 / 256, "5"),)


def test_damage_gives_a_result_or_a_sentence(read_bytes):
    rng, n_read = random.Random(0), 0
    for _ in range(100):
        with suppress(BciError):
            n_read += bool(read_bytes(damage(content()[:500], rng), "run.dat").channels)
    assert n_read


def test_the_real_file_agrees_with_mne(data):
    if not hasattr(mne.io, "read_raw_bci2k"):
        pytest.skip("this MNE does not read BCI2000")
    recording = read_recording(data / "formats/bci2000.dat")
    raw = mne.io.read_raw_bci2k(data / "formats/bci2000.dat", preload=True, verbose="error")
    assert np.corrcoef(recording.data[63], raw.get_data()[63])[0, 1] == pytest.approx(1)
    onsets = mne.find_events(raw, initial_event=True, verbose="error")[:, 0]
    assert [round(160 * marker.time) for marker in recording.markers] == onsets.tolist()
