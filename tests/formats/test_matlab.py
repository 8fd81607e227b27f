"""MATLAB and EEGLAB files, built to their sources' descriptions."""

import io
import struct

import numpy as np
import pytest
from scipy.io import savemat

from bci_online import BciError
from bci_online.core import limits

X = np.random.default_rng(0).normal(0, 10, (3000, 25))
NAN = float("nan")


def mat(**variables):
    savemat(content := io.BytesIO(), variables, do_compression=True)
    return content.getvalue()


def cell(*items):
    return np.array(items, dtype=object)


def samples_of(recording):
    return [(round(time * recording.sfreq), text) for time, text in recording.markers]


def test_bnci_runs_with_the_cue_after_each_trials_start(read_bytes):
    run = {"X": X, "fs": 250, "classes": cell("left hand", "right hand")}
    rest = run | {"trial": [], "y": [], "artifacts": []}
    task = run | {"trial": [1, 1001], "y": [2, 1], "artifacts": [0, 1]}
    recording = read_bytes(mat(data=cell(rest, task)), "A01T.mat")
    assert samples_of(recording) == [(3501, "right hand"), (4001, "1023"), (4501, "left hand")]
    assert recording.channels[7] == "C3" and recording.info.kinds[21:23] == ("eeg", "eog")
    np.testing.assert_array_equal(recording.data.T, np.vstack([X, X[:1] * NAN, X]))


@pytest.mark.parametrize("labels", [[1, 2, NAN], [-1, 1, NAN]])
def test_berlin_with_its_own_order_of_classes(read_bytes, tmp_path, labels):
    facts = {"fs": 100, "clab": cell("C3", "C4"), "classes": cell("right", "foot")}
    counts = X[:, :2].astype(np.int16)
    content = mat(cnt=counts, nfo=facts, mrk={"pos": [11, 501, 901], "y": labels})
    recording = read_bytes(content, "aa.mat")
    assert samples_of(recording) == [(10, "right"), (500, "foot"), (900, "783")]
    np.testing.assert_allclose(recording.data, counts.T / 10)
    (tmp_path / "true.mat").write_bytes(mat(true_y=[1, 2, 1], test_idx=[3]))
    assert read_bytes(content, "aa.mat", labels=tmp_path / "true.mat").markers[2].text == "right"


@pytest.mark.parametrize(
    ("variables", "sfreq", "markers"),
    [
        (
            {"s": X, "HDR": {"SampleRate": 250, "TRIG": [1, 501], "Classlabel": [3, NAN]}},
            250,
            [(750, "771"), (1250, "783")],
        ),
        (
            {"s": X, "h": {"SampleRate": 125, "EVENT": {"POS": [6, 9], "TYP": [768, 769]}}},
            125,
            [(5, "768"), (8, "769")],
        ),
        (
            {"x_train": X[:1152, :6].reshape(-1, 3, 2), "y_train": [2, 1]},
            128,
            [(384, "770"), (1537, "769")],
        ),
        (
            {"X": X, "Y": np.repeat([2, 7], 1500), "nfo": {"fs": 512}},
            512,
            [(0, "2"), (1500, "7")],
        ),
        (
            {"X": X.T[:6].reshape(2, 3, -1), "Y": [1, -1], "fs": 1000},
            1000,
            [(0, "1"), (3001, "-1")],
        ),
        (
            {
                "d": {
                    "trial": X.T[:2],
                    "time": np.arange(-50, 2950) / 100,
                    "label": cell("C3", "C4"),
                    "trialinfo": 4,
                }
            },
            100,
            [(50, "4")],
        ),
    ],
    ids=["III-3a", "BioSig", "II-3", "III-5", "III-1", "FieldTrip"],
)
def test_other_layouts(read_bytes, variables, sfreq, markers):
    recording = read_bytes(mat(**variables), "run.mat")
    assert (recording.sfreq, samples_of(recording)) == (sfreq, markers)
    np.testing.assert_array_equal(recording.data[0, :1000], X[:1000, 0])


def test_what_a_file_cannot_tell(read_bytes):
    with pytest.raises(BciError, match="--sfreq"):
        read_bytes(mat(eeg=X.T), "run.mat")
    np.testing.assert_array_equal(read_bytes(mat(eeg=X.T), "run.mat", sfreq=200).data, X.T)
    with pytest.raises(BciError, match="holds classlabel, which is no known layout"):
        read_bytes(mat(classlabel=[1, 2]), "run.mat")


@pytest.mark.parametrize("name", ["run.mat", "run.set"])
def test_a_small_file_may_not_unpack_to_a_huge_one(read_bytes, monkeypatch, name):
    monkeypatch.setattr(limits, "ALWAYS_UNPACKED_BYTES", 0)
    with pytest.raises(BciError, match="would unpack to 8,000,"):
        read_bytes(mat(EEG={"data": np.zeros((1000, 1000))}), name)


def test_eeglab_with_a_boundary(read_bytes):
    events = np.rec.fromarrays([cell("left", "boundary"), [101.0, 200.5]], names="type,latency")
    eeg = {"data": X[:, :2].T, "nbchan": 2, "pnts": 3000, "srate": 100.0, "trials": 1, "xmin": 0.0}
    eeg |= {"event": events, "chanlocs": np.rec.fromarrays([cell("C3", "C4")], names="labels")}
    recording = read_bytes(mat(EEG=eeg), "run.set")
    assert (recording.channels, recording.markers[0]) == (("C3", "C4"), (1.0, "left"))
    assert np.flatnonzero(np.isnan(recording.data[0])).tolist() == [200]
    np.testing.assert_allclose(recording.data[:, :200], X[:200, :2].T, rtol=1e-5)
    with pytest.raises(BciError, match="cut into epochs"):
        read_bytes(mat(EEG=eeg | {"trials": 2}), "run.set")


def eeglab(**fields):
    events = np.rec.fromarrays(
        [cell("left", 770.0, "x"), cell(101, 301.0, [])], names="type,latency"
    )
    places = np.rec.fromarrays(
        [cell("C3", "C4", "P3"), cell([], "mine", "EOG")], names="labels,type"
    )
    eeg = {"data": X[:, :3].T, "nbchan": 3, "pnts": 3000, "srate": 100.0, "trials": 1, "xmin": 0.0}
    return eeg | {"event": events, "chanlocs": places} | fields


@pytest.mark.parametrize("name", ["run.set", "run.mat"])
@pytest.mark.parametrize("variable", ["EEG", "subject1", None])
@pytest.mark.parametrize("beside", [True, False])
def test_eeglabs_structure_however_it_is_saved(read_bytes, tmp_path, name, variable, beside):
    X[:, :3].astype("<f4").tofile(tmp_path / "run.fdt")
    eeg = eeglab(data="first name.fdt") if beside else eeglab()
    recording = read_bytes(mat(**{variable: eeg} if variable else eeg), name)
    assert (recording.channels, recording.info.kinds[1:]) == (("C3", "C4", "P3"), ("eeg", "eog"))
    assert recording.markers == ((1, "left"), (3, "770")) and not recording.notes
    np.testing.assert_allclose(recording.data, X[:, :3].T, rtol=1e-6)


def test_eeglab_headers_that_disagree_with_the_samples(read_bytes, tmp_path):
    X[:, :3].astype("<f4").tofile(tmp_path / "run.fdt")
    recording = read_bytes(mat(EEG=eeglab(data="run.fdt", pnts=1500)), "run.set")
    assert recording.duration == 30 and "claims 1,500 samples, but run.fdt" in recording.notes[0]
    with pytest.raises(BciError, match="3,000 of 3,001 samples"):
        read_bytes(mat(EEG=eeglab(data="run.fdt", pnts=3001)), "run.set")
    with pytest.raises(BciError, match="claims 50000000 channels"):
        read_bytes(mat(EEG=eeglab(nbchan=5e7, chanlocs=[])), "run.set")


@pytest.mark.parametrize("inner", [cell(*"abcdefg"), np.zeros(7, [("a", "O")]), "7 signs"])
def test_an_array_may_not_claim_more_than_it_holds(read_bytes, inner):
    savemat(content := io.BytesIO(), {"data": {"X": inner}})
    vast = content.getvalue().replace(struct.pack("<2i", 1, 7), struct.pack("<2i", 40_000, 40_000))
    with pytest.raises(BciError, match="claims 1,600,000,000 elements"):
        read_bytes(vast, "run.mat")
