"""BIDS folders, and EDF files as devices export them."""

import edfio
import numpy as np
import pytest

from bci_online import BciError, calibrate, read_recording
from bci_online.formats.recordings import recordings_in
from tests import lab_streams as lab

HANDS = [("left_hand", "right_hand")[side] for side in lab.SIDES]
EXPECTED = tuple(zip(lab.CUE_TIMES, HANDS, strict=True))
EVENTS = "onset\tduration\ttrial_type\n" + "".join(f"{t}\t1.8\t{hand}\n" for t, hand in EXPECTED)


def write_edf(path, data, labels, annotations=()):
    path.parent.mkdir(parents=True, exist_ok=True)
    signals = [
        edfio.EdfSignal(
            row, lab.SFREQ, label=label, physical_dimension="uV", physical_range=(-200, 200)
        )
        for row, label in zip(data, labels, strict=True)
    ]
    edfio.Edf(signals, annotations=annotations).write(path)
    return path


def add_run(root, stem="sub-01_task-mi", events=EVENTS):
    path = root / stem[:6] / "eeg" / f"{stem}_eeg.edf"
    write_edf(path, lab.person(), lab.SITES, [edfio.EdfAnnotation(2.0, None, "1")])
    (root / "dataset_description.json").write_text("{}")
    if events:
        path.with_name(f"{stem}_events.tsv").write_text(events)
    return path


def test_the_folder_or_its_file(tmp_path):
    path = add_run(tmp_path)
    for source in (tmp_path, tmp_path / "sub-01", path):
        assert read_recording(source).markers == EXPECTED


def test_runs_in_order_with_inherited_tables(tmp_path):
    paths = [add_run(tmp_path, f"sub-01_task-mi_run-{run}", None) for run in (2, 10)]
    (tmp_path / "task-mi_events.tsv").write_text(EVENTS)
    (tmp_path / "task-other_events.tsv").write_text("onset\ttrial_type\n1\tx\n")
    (tmp_path / "sub-01/sub-01_channels.tsv").write_text("name\ttype\nFz\tVEOG\nC3\tEEG\n")
    assert recordings_in(tmp_path) == paths
    model = calibrate(tmp_path, decoder="riemann", window=lab.WINDOW)
    assert (model.calibration.n_trials, model.task.channels) == (48, lab.SITES[1:])
    assert model.calibration.accuracy > 0.9
    with pytest.raises(BciError, match="2 recordings"):
        read_recording(tmp_path)
    add_run(tmp_path, "sub-02_task-mi")
    with pytest.raises(BciError, match="2 participants"):
        read_recording(tmp_path)


@pytest.mark.parametrize(
    ("events", "markers"),
    [
        ('Run 1\n"Onset";"Trial Type"\n2,5;left\n', [(2.5, "left")]),
        ("onset\tvalue\ttrial_type\n2\t769.0\tn/a\n", [(2, "769")]),
        ("onset\ttrial_type\tvalue\n2\tcue\t1\n3\tcue\t2\n", [(2, "cue/1"), (3, "cue/2")]),
        ("onset\tsample\ttrial_type\nn/a\t256\ta\nn/a\tn/a\tb\n", [(2, "a")]),
        ('onset\ttrial_type\n2\t"a\nb"\n', [(2, "a b")]),
        ("onset\tduration\n", [(2, "1")]),
    ],
)
def test_events(tmp_path, events, markers):
    assert list(read_recording(add_run(tmp_path, events=events)).markers) == markers


@pytest.mark.parametrize(
    ("events", "cause"),
    [("onset\tvalue\nsoon\t1\n", "line 2"), ("t\tvalue\n", "no column 'onset'")],
)
def test_bad_events(tmp_path, events, cause):
    with pytest.raises(BciError, match=cause):
        read_recording(add_run(tmp_path, events=events))


def test_emotivs_export_has_ratings_in_microvolts_and_three_marker_channels(tmp_path):
    ratings = [f"{kind}_{site}" for kind in ("CQ", "EQ") for site in lab.EMOTIV]
    marks = [lab.at_cues(values, 0) for values in (np.arange(1, 25), [1] * 24, lab.SIDES + 1)]
    data = np.vstack([lab.person(14), marks, np.full((28, len(lab.TIMES)), 4)])
    labels = (*lab.EMOTIV, "MarkerIndex", "MarkerType", "MarkerValueInt", *ratings)
    recording = read_recording(write_edf(tmp_path / "run.edf", data, labels))
    assert (recording.info.eeg_channels, recording.events) == (lab.EMOTIV, {"1": 12, "2": 12})


@pytest.mark.parametrize("column", ["value", "stage"])
def test_stages_under_one_type_are_told_apart_and_named(tmp_path, column):
    stages = ((-0.3, 1), (0, 2), (1.5, 3))
    rows = "".join(f"{t + shift}\t{hand}\t{n}\n" for t, hand in EXPECTED for shift, n in stages)
    recording = read_recording(add_run(tmp_path, events=f"onset\ttrial_type\t{column}\n{rows}"))
    assert recording.markers[1::3] == tuple((t, f"{hand}/2") for t, hand in EXPECTED)
    assert "--class left=left_hand/2 --class right=right_hand/2." in recording.notes[0]
    with pytest.raises(BciError, match=r"no cues .* left=left_hand/2 "):
        calibrate(recording)


@pytest.mark.parametrize("value", [lambda n: n, lambda n: n % 2, lambda n: n // 12])
def test_a_value_that_only_describes_the_trial_is_no_stage(tmp_path, value):
    rows = "".join(f"{t}\t{hand}\t{value(n)}\n" for n, (t, hand) in enumerate(EXPECTED))
    path = add_run(tmp_path, events=f"onset\ttrial_type\tvalue\n{rows}")
    assert read_recording(path).markers == EXPECTED
