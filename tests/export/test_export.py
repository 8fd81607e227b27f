"""Exports are read back by MNE, MNE-BIDS and the BIDS validator."""

import csv
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import mne
import numpy as np
import pytest
from msgspec.structs import replace

from bci_online import evaluate, read_recording
from bci_online.analysis.calibration.fitting import calibrate
from bci_online.core.errors import DataError, FileError, OptionError
from bci_online.core.signal.recording import Entry, Marker, Recording, SignalInfo
from bci_online.core.wire.messages import Score
from bci_online.engine.playback import journal_of
from bci_online.export import new_files, pieces
from bci_online.export.bids_dataset import export_bids
from bci_online.export.file_writers import WRITERS
from bci_online.export.single_file import export_file
from bci_online.export.timeline import Timeline
from bci_online.formats.recordings import write_gdf
from bci_online.storage.notes import correct_participant
from bci_online.storage.read_session import StoredSession
from tests import made_up, studies
from tests.report.report_sessions import cues_of, record
from tests.running import command, started

pytestmark = pytest.mark.slow
SOURCE = made_up.recording(10, seed=2)
TIMES, LABELS = cues_of(SOURCE)
CUES = [(round(t * 250), ("left", "right")[n]) for t, n in zip(TIMES, LABELS, strict=True)]
GAP_AT, RESUMED_AT = CUES[2][0] + 400, CUES[5][0] + 900


def eventful(parent, offset=0.0, **options):
    """Trial 2 is rejected, 3 has a gap, and after 6 the session resumes on a clock set back."""
    data = SOURCE.data + offset
    data[made_up.MOTOR.index("FT8"), CUES[3][0] :] = offset

    def on_the_clock(time):
        return 100 + time + 0.4 * (time * 250 >= GAP_AT) - 20 * (time * 250 >= RESUMED_AT)

    journal = [Entry(e.sample, e.kind, on_the_clock(e.time), e.text) for e in journal_of(SOURCE)]
    for index, entry in enumerate(journal_of(SOURCE)):
        if entry.sample <= RESUMED_AT <= entry.time * 250:
            journal[index] = Entry(RESUMED_AT + 1, "marker", journal[index].time, entry.text)
    journal += [Entry(CUES[1][0] + 900, "reject"), Entry(RESUMED_AT, "lost")]
    journal.sort(key=lambda entry: entry.sample)
    source = made_up.changed(SOURCE, data=data, stamps=on_the_clock(SOURCE.times), journal=journal)
    return record(parent, source, made_up.model(), adapt="off", **options), data


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    return eventful(tmp_path_factory.mktemp("study"))


def annotations(raw):
    pairs = zip(raw.annotations.onset, raw.annotations.description, strict=True)
    plain = re.compile("^(Comment/(?!BAD)|Bad Interval/)")
    return [(round(at * raw.info["sfreq"]), plain.sub("", text)) for at, text in pairs]


def table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


@pytest.mark.parametrize("suffix", WRITERS)
def test_a_resumed_session_in_each_format(session, tmp_path, suffix):
    folder, data = session
    warnings = export_file(folder, path := tmp_path / f"out{suffix}")
    raw = mne.io.read_raw(path, verbose="error")
    assert (raw.ch_names, raw.info["sfreq"]) == (list(made_up.MOTOR), 250)
    np.testing.assert_allclose(1e6 * raw.get_data()[:, : data.shape[1]], data, atol=0.01, rtol=0)
    assert warnings[0].startswith("Gaps in the EEG: 2.")
    events = annotations(raw)
    if suffix == ".gdf":
        legend = warnings[-1].rstrip(".").partition(": ")[2].split(", ")
        texts = dict(pair.split(" is ") for pair in legend) | {"1023": "BAD_rejected"}
        events = [(sample, texts.get(code, code)) for sample, code in events]
    assert [event for event in events if event[1] in ("left", "right")] == CUES
    assert {event for event in events if event[1].startswith("BAD_") and "ACQ" not in event[1]} == {
        (CUES[1][0], "BAD_rejected"),
        (CUES[2][0], "BAD_invalid"),
        (GAP_AT, "BAD_gap"),
        (RESUMED_AT, "BAD_gap"),
    }
    scores = [s for s in StoredSession(folder).messages_of(Score) if s.valid]
    expected = [
        f"score_{s.predicted}" + f" {s.confidence:.2f}" * (suffix != ".gdf") for s in scores
    ]
    assert [text for _, text in events if text.startswith("score")] == expected
    if suffix != ".gdf":
        epochs = mne.Epochs(raw, np.array([(at, 0, 1) for at, _ in CUES]), verbose="error")
        assert {*range(10)} - {*epochs.drop_bad(verbose="error").selection} == {1, 2}
    assert raw.info["bads"] == ["FT8"] or (0, "channel_bad_FT8") in events
    again = evaluate(path, made_up.model()).trials
    assert [score.trial for score in again if not score.valid] == [3]


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("texts", [(), ("a, b", "左 \n手", "769", "x:y;z")])
def test_an_awkward_recording_in_each_format(tmp_path, monkeypatch, suffix, texts):
    monkeypatch.setattr(pieces, "PIECE_VALUES", 3 * 55)
    info = SignalInfo("in", 250.3, ("C3", "Cé,z", "Trigger"), ("eeg", "eeg", "trigger"))
    data = np.random.default_rng(0).normal(0, 20, (3, 777))
    data[0, 50:60], data[2] = np.nan, 0
    markers = tuple(Marker(n * 200 / 250.3, text) for n, text in enumerate(texts))
    write_gdf(tmp_path / "in.gdf", Recording(info, data, markers))
    export_file(tmp_path / "in.gdf", path := tmp_path / "new" / f"out{suffix}")
    raw, known = mne.io.read_raw(path, verbose="error"), np.isfinite(data[:2])
    assert raw.info["sfreq"] == pytest.approx(250.3, rel=1e-6)
    np.testing.assert_allclose(1e6 * raw.get_data()[:2, :777][known], data[:2][known], atol=0.01)
    found = {(round(m.time * 250.3), m.text) for m in read_recording(path).markers}
    wanted = {(200 * n, text.replace("\n", " ")) for n, text in enumerate(texts)}
    assert {event for event in found if "ACQ" not in event[1]} == {*wanted, (50, "BAD_missing")}


def test_jitter_makes_no_gap_and_moves_no_event():
    jitter = np.random.default_rng(0).uniform(-0.001, 0.001, len(SOURCE.times))
    timeline = Timeline(made_up.changed(SOURCE, stamps=SOURCE.times * 0.999 + jitter))
    assert not timeline.gaps and timeline.sample_at(-1) is timeline.sample_at(1e3) is None
    assert [timeline.sample_at(time * 0.999) for time in TIMES] == [at for at, _ in CUES]


def test_nothing_is_overwritten_unasked(session, tmp_path):
    (tmp_path / "out.vmrk").write_text("mine", encoding="utf-8")
    with pytest.raises(FileError, match=r"out\.vmrk exists"):
        export_file(session[0], tmp_path / "out.vhdr")
    with pytest.raises(FileError, match="is not empty"):
        export_bids([session[0]], tmp_path, print)
    with pytest.raises(OptionError, match="names no format"):
        export_file(session[0], tmp_path / "out.txt")
    assert studies.contents(tmp_path) == {tmp_path / "out.vmrk": b"mine"}
    done = command("export", session[0], "-o", tmp_path / "out.vhdr", "--overwrite")
    assert done.returncode == 0 and "warning: Gaps" in done.stderr
    assert {path.name for path in tmp_path.iterdir()} == {"out.vhdr", "out.vmrk", "out.eeg"}
    with pytest.raises(FileError, match="the recording itself"):
        export_file(tmp_path / "out.vhdr", tmp_path / "out.vhdr", overwrite=True)


@pytest.fixture(scope="module")
def dataset(tmp_path_factory):
    study = studies.version_1(tmp_path_factory.mktemp("study"))
    eventful(study, participant="P-1")
    correct_participant(eventful(study, 400_000.0, participant="P11")[0], "P1")
    eventful(study, participant="=张三", mode="calibration")
    (study / "20260109-100000_feedback").mkdir()
    before, warnings = studies.contents(study), []
    root = tmp_path_factory.mktemp("export") / "bids"
    assert export_bids([study], root, warnings.append) == 5
    assert studies.contents(study) == before
    assert sum("20260109-100000_feedback: left out" in text for text in warnings) == 1
    return study, root


def test_mne_bids_reads_the_same_samples_and_cues(dataset):
    mne_bids = pytest.importorskip("mne_bids")
    study, root = dataset
    people = {row["code"]: row["participant_id"] for row in table(root / "participants.tsv")}
    assert people.items() >= {("P1", "sub-P1"), ("P-1", "sub-P1x2"), ("'=张三", "sub-person")}
    scans = [(path, row) for path in root.rglob("*_scans.tsv") for row in table(path)]
    assert len(scans) == 5
    for path, row in scans:
        place = mne_bids.get_bids_path_from_fname(path.parent / row["filename"])
        raw = mne_bids.read_raw_bids(place, verbose="error")
        source = read_recording(study / row["source"])
        np.testing.assert_allclose(1e6 * raw.get_data(), source.data, atol=0.01, rtol=0)
        cues = [event for event in annotations(raw) if event[1] in ("left", "right")]
        if row["source"].startswith("2025"):
            assert cues == CUES and raw.info["bads"] == ["FT8"] * (place.task == "feedback")
        else:
            marked = [m for m in source.markers if m.text in ("769", "770")]
            times = source.times[[sample for sample, _ in cues]]
            np.testing.assert_allclose(times, [m.time for m in marked], atol=0.51 / source.sfreq)


def test_the_events_hold_the_scores(dataset):
    study, root = dataset
    rows = table(next(root.glob("sub-P1x2/**/*_events.tsv")))
    cues = [row for row in rows if row["trial_type"] in ("left", "right")]
    scores = StoredSession(next(study.glob("*P-1*"))).messages_of(Score)
    for row, score in zip(cues, scores, strict=True):
        assert (row["valid"], row["rejected"]) == (f"{score.valid:d}", f"{score.trial == 2:d}")
        assert row["p_left"] == (str(score.probabilities["left"]) if score.valid else "n/a")
    assert [r["missing_seconds"] for r in rows if r["trial_type"] == "BAD_gap"] == ["0.4", "n/a"]


def test_the_validator_finds_no_error(dataset):
    bundle = Path(pytest.importorskip("bids_validator_deno").__file__).with_name(
        "bids-validator.js"
    )
    # As its own command runs it, but with no access to the network.
    deno = [pytest.importorskip("deno").find_deno_bin(), "--allow-read", "--allow-env"]
    offline = os.environ | {"DENO_NO_UPDATE_CHECK": "1"}
    done = subprocess.run([*deno, bundle, "--json", dataset[1]], capture_output=True, env=offline)
    assert done.stdout, done.stderr
    result = json.loads(done.stdout)
    assert not [issue for issue in result["issues"]["issues"] if issue["severity"] == "error"]
    assert len(result["summary"]["subjects"]) >= 4


def test_a_failed_data_set_leaves_nothing(tmp_path):
    (tmp_path / "study" / "20260109-100000_feedback").mkdir(parents=True)
    with pytest.raises(DataError, match="none of the sessions"):
        export_bids([tmp_path / "study"], tmp_path / "bids", print)
    with pytest.raises(FileError, match="is not a session folder"):
        export_bids([tmp_path / "absent"], tmp_path / "bids", print)
    assert not (tmp_path / "bids").exists()


def test_a_marker_never_takes_a_class_name(tmp_path):
    markers = [*SOURCE.markers, Marker(TIMES[0] + 3.5, "rest")]
    source = made_up.changed(SOURCE, markers=tuple(sorted(markers)))
    classes = {"feedback": ("769",), "rest": ("770",)}
    model = calibrate([SOURCE], decoder="fbcsp", classes=classes, window=made_up.WINDOW)
    export_bids([record(tmp_path / "study", source, model)], tmp_path / "bids", print)
    types = [row["trial_type"] for row in table(next(tmp_path.rglob("*_events.tsv")))]
    assert (types.count("rest"), types.count("feedback"), types.count("event_rest")) == (5, 5, 1)


def test_missing_values_are_interpolated_across_pieces(monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_VALUES", 6)
    data = np.array([[np.nan, 1, np.nan, np.inf, np.nan, 5, np.nan], [np.nan] * 7])
    filled = np.hstack(list(pieces.pieces(data, filled=True, multiple=2)))
    assert filled.tolist() == [[1, 1, 2, 3, 4, 5, 5, 5], [0] * 8]


def test_no_name_becomes_a_formula(tmp_path):
    markers = tuple(sorted([*SOURCE.markers, Marker(1.0, "=1+1"), Marker(1.5, "-1")]))
    info = replace(
        SOURCE.info, channels=(*SOURCE.channels, "=cmd"), kinds=(*SOURCE.info.kinds, "eog")
    )
    source = Recording(info, np.vstack([SOURCE.data, SOURCE.data[:1]]), markers)
    export_bids([record(tmp_path / "study", source, made_up.model())], tmp_path / "bids", print)
    cells = [cell for p in tmp_path.rglob("*.tsv") for row in table(p) for cell in row.values()]
    assert not [cell for cell in cells if cell.startswith("=")]
    again = read_recording(tmp_path / "bids")
    assert {"=1+1", "-1"} <= set(again.events) and again.info.kinds == info.kinds


STALLING = """
import sys, time
from bci_online.cli import main
from bci_online.export import bids_dataset
bids_dataset._Dataset.finish = lambda *_: (print("writing", flush=True), time.sleep(600))
main()
"""


@pytest.mark.parametrize("how", ["terminate", "kill"])
def test_an_export_that_is_killed_leaves_no_part_in_the_way(session, tmp_path, how):
    words = ("export", session[0], "--bids", tmp_path / "bids")
    with started("-c", STALLING, *words, program=[sys.executable]) as export:
        export.wait_for("writing")
        new_files.remove_abandoned_drafts(tmp_path)
        assert list(tmp_path.rglob("*.vhdr"))
        getattr(export.process, how)()
        export.process.wait()
    assert not (tmp_path / "bids").exists()
    assert how == "kill" or sys.platform == "win32" or not list(tmp_path.iterdir())
    assert export_bids([session[0]], tmp_path / "bids", print) == 1
    assert [path.name for path in tmp_path.iterdir()] == ["bids"]
