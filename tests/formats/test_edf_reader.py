import edfio
import numpy as np
import pytest

from bci_online.core.errors import FileError
from bci_online.core.signal.recording import Marker

WAVE = 50 * np.sin(np.arange(400) / 7)


def signal(label, values=WAVE, unit="uV", sfreq=100):
    return edfio.EdfSignal(values, sfreq, label=label, physical_dimension=unit)


def edf_bytes(*signals, events=((1.5, "left"),)):
    annotations = [edfio.EdfAnnotation(onset, None, text) for onset, text in events]
    patient = edfio.Patient(name="Secret_Name")
    edf = edfio.Edf(signals or [signal("C3")], patient=patient, annotations=annotations)
    return edf.to_bytes()


@pytest.mark.parametrize(
    ("unit", "factor"),
    [("uV", 1), ("uv", 1), ("mV", 1e3), ("V", 1e6), ("nV", 1e-3), ("", None), ("counts", None)],
)
def test_units(read_bytes, unit, factor):
    recording = read_bytes(edf_bytes(signal("C3", unit=unit)), "run.EDF")
    assert recording.info.unit_known == (factor is not None)
    np.testing.assert_allclose(recording.data[0] / (factor or 1), WAVE, atol=0.002)
    assert recording.markers == (Marker(1.5, "left"),)
    assert "Secret" not in repr(recording)


@pytest.mark.parametrize("micro", [b"\xb5V ", "µV".encode(), b"\x83\xcaV"])
def test_encodings(read_bytes, micro):
    content = edf_bytes().replace(b"uV ", micro, 1).replace(b"left", b"l\xe9ft")
    recording = read_bytes(content, "run.edf")
    assert recording.info.unit_known and recording.events == {"léft": 1}
    np.testing.assert_allclose(recording.data[0], WAVE, atol=0.002)


def test_other_rates_and_sensors_do_not_disturb_the_eeg(read_bytes):
    fast = signal("EMG", np.tile(WAVE, 2), sfreq=200)
    content = edf_bytes(fast, signal("C3"), signal("Light", unit="lux"), signal(""))
    recording = read_bytes(content, "run.edf")
    assert (recording.sfreq, recording.info.eeg_channels) == (100, ("C3", "Ch4"))
    np.testing.assert_allclose(recording.data, [WAVE] * 3, atol=0.002)
    assert "EMG" in recording.notes[0] and "Light" in recording.notes[1]


def test_scaled_trigger_codes_stay_whole_and_are_not_doubled(read_bytes):
    trigger = np.zeros(400)
    trigger[[100, 200, 300]] = 769, 770, 1023
    content = edf_bytes(signal("C3"), signal("Trigger", trigger), events=[(1, "769")])
    assert read_bytes(content, "run.edf").markers == ((1, "769"), (2, "770"), (3, "1023"))


def test_biosemi_status_keeps_only_the_trigger_bits(read_bytes):
    status = np.full(400, 0x110000, dtype=np.int32)
    status[50:] -= 0x10000
    status[100:110] += 7
    bits = edfio.BdfSignal.from_digital(status, 100, label="Status", physical_range=(-1, 1))
    eeg = edfio.BdfSignal(WAVE, 100, label="C3", physical_dimension="uV")
    recording = read_bytes(edfio.Bdf([eeg, bits]).to_bytes(), "run.bdf")
    assert recording.markers == ((1, "7"),)
    np.testing.assert_allclose(recording.data[0], WAVE, atol=1e-4)


@pytest.mark.parametrize("kind", [b"EDF+C", b"EDF+D", b"BDF+C"])
def test_records_whose_onsets_jump_leave_a_gap(read_bytes, kind):
    content, name = edf_bytes(events=[(1.5, "left"), (3.5, "right")]), f"run.{kind[:3].decode()}"
    if kind == b"BDF+C":
        events = [edfio.EdfAnnotation(1.5, None, "left"), edfio.EdfAnnotation(3.5, None, "right")]
        content = edfio.Bdf([edfio.BdfSignal(WAVE, 100, label="C3")], annotations=events).to_bytes()
    content = content.replace(b"EDF+C", kind)
    assert read_bytes(content, name).duration == 4
    jumping = content.replace(b"+3\x14\x14", b"+9\x14\x14").replace(b"+3.5", b"+9.5")
    recording = read_bytes(jumping, name)
    np.testing.assert_allclose(recording.times[[299, 300, 350]], [2.99, 9, 9.5])
    assert recording.markers == ((1.5, "left"), (9.5, "right"))
    assert recording.notes == ("Gaps between the file's records: 1, 6 s in all.",)


def test_onsets_that_run_back(read_bytes):
    content = edf_bytes().replace(b"+3\x14\x14", b"+0\x14\x14")
    assert "read as continuous, but record 4" in read_bytes(content, "run.edf").notes[0]
    with pytest.raises(FileError, match="record 4"):
        read_bytes(content.replace(b"EDF+C", b"EDF+D"), "run.edf")


@pytest.mark.parametrize("length", [100, 300, -1, -300])
def test_a_cut_file_is_refused(read_bytes, length):
    with pytest.raises(FileError, match="cut short"):
        read_bytes(edf_bytes()[:length], "run.edf")


def test_a_file_that_was_never_closed(read_bytes):
    content = edf_bytes()
    recording = read_bytes(content[:236] + b"-1      " + content[244:-10], "run.edf")
    assert recording.duration == 3 and "never closed" in recording.notes[0]


def test_a_wrong_ending_is_named(read_bytes):
    with pytest.raises(FileError, match="not a BDF file"):
        read_bytes(edf_bytes(), "run.bdf")
