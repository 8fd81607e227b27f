"""Files that are small on disk and huge if believed, and the fuzzer's short run."""

import os
import subprocess
import sys
import tracemalloc
from contextlib import contextmanager
from pathlib import Path

import pytest

from bci_online import BciError, read_recording
from bci_online.core.plans.study_plan import load_study_plan
from bci_online.storage.create_folder import reopen_folder
from bci_online.storage.folder_summary import read_summary
from tests import lab_streams as lab
from tests import studies
from tests.formats.gdf_files import gdf_bytes

TABLE = "Time,C3,C4\n" + "".join(f"{n / 100},{n % 7},{n % 5}.5\n" for n in range(200))
# Elsewhere the tail would really be written.
sparse = pytest.mark.skipif(sys.platform != "linux", reason="this needs sparse files")


@contextmanager
def in_little_memory():
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < 100_000_000
    finally:
        tracemalloc.stop()


def add_nul_tail(path):
    os.truncate(path, path.stat().st_size + 20 * 2**30)


def test_a_studys_repeats_are_counted_before_they_are_written_out(tmp_path):
    day = '[[days]]\nrepeat = 300\nsteps = [{kind = "feedback", repeat = 300}]\n'
    (tmp_path / "study.toml").write_text(400 * day, encoding="utf-8")
    with in_little_memory(), pytest.raises(BciError, match="36,000,000 steps"):
        load_study_plan(tmp_path)


@sparse
@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("run.csv", TABLE.encode()),
        ("run.csv", TABLE.encode("utf-16")),
        ("run.gdf", gdf_bytes({"C3": range(200)}, events=[(5, 769), (9, 1)], mode=3)),
        (
            "run.xdf",
            b"XDF:" + lab.Stream("a", "EEG", [[1.0]] * 200, stamps=lab.TIMES[:200]).stored(1),
        ),
    ],
    ids=["table", "wide table", "GDF", "XDF"],
)
def test_a_tail_of_nul_is_not_read(read_bytes, tmp_path, name, content):
    whole = read_bytes(content, name)
    add_nul_tail(tmp_path / name)
    with in_little_memory():
        recording = read_recording(tmp_path / name)
    assert (recording.data.tolist(), recording.markers) == (whole.data.tolist(), whole.markers)


@sparse
def test_a_session_after_a_power_cut(tmp_path):
    folder = studies.version_1(tmp_path) / "session"
    summary, journal = read_summary(folder), read_recording(folder).journal
    logs = {path: path.stat().st_size for path in folder.glob("*.jsonl")}
    for path in (*logs, folder / "recording.xdf"):
        add_nul_tail(path)
    with in_little_memory():
        after = read_summary(folder)
        assert (after.n_trials, after.accuracy) == (summary.n_trials, summary.accuracy)
        assert read_recording(folder).journal == journal
        reopen_folder(folder)
    assert {path: path.stat().st_size for path in logs} == logs


@pytest.mark.parametrize("n_columns", [12_000, 1000])
def test_events_with_many_columns_and_short_rows(read_bytes, tmp_path, n_columns):
    header = "\t".join(["onset", "value", *(f"c{n}" for n in range(n_columns - 2))])
    rows = "".join(f"{n / 100}\t1\n" for n in range(5000))
    (tmp_path / "run_events.tsv").write_text(f"{header}\n{rows}", encoding="utf-8")
    with in_little_memory():
        if n_columns == 1000:
            assert read_bytes(TABLE.encode(), "run.csv").events == {"1": 5000}
        else:
            with pytest.raises(BciError, match="12,000 columns"):
                read_bytes(TABLE.encode(), "run.csv")


def test_a_table_with_many_columns_and_short_rows(read_bytes):
    content = ",".join(f"c{n}" for n in range(100)) + "\n" + "7,5\n" * 50_000
    with in_little_memory(), pytest.raises(BciError, match="rows are far shorter"):
        read_bytes(content.encode(), "run.csv", sfreq=100)


@pytest.mark.slow
def test_damaged_files_are_read_or_refused_under_a_memory_cap():
    fuzzer = [sys.executable, "-m", "tools.fuzz_readers", "--rounds", "60"]
    done = subprocess.run(fuzzer, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.stdout.startswith("0 failures in"), done.stdout + done.stderr
