"""Every kind of session gets a report; users' text stays text, and their files stay theirs."""

from functools import partial

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from bci_online.analysis.calibration.fitting import calibrate, fit_model
from bci_online.analysis.calibration.training_trials import examples_from
from bci_online.core.errors import FileError, OptionError
from bci_online.core.signal.recording import Marker
from bci_online.decoders import DECODERS, make_decoder
from bci_online.decoders.foreign.catalogue import Recipe
from bci_online.report import write_report
from bci_online.report.eeg_measures import Signals
from bci_online.report.session_facts import SessionFacts
from tests import made_up
from tests.report.report_sessions import Report, record
from tests.running import command

pytestmark = pytest.mark.slow

SOURCE = made_up.recording(12, seed=2)


def hidden(source):
    cues = [Marker(m.time, "783") for m in source.markers if m.text in ("769", "770")]
    return made_up.changed(source, markers=tuple(cues))


@pytest.fixture
def empty(tmp_path):
    """A session with no EEG and no trials, whose report is quick to write."""
    nothing = made_up.changed(SOURCE, data=SOURCE.data[:, :0], markers=(), stamps=None)
    folder = record(tmp_path, nothing, made_up.model(), closed=False)
    (folder / "model-start.bci").unlink()
    return folder


def test_a_calibration_and_a_crashed_run_together(tmp_path):
    model = made_up.model()
    first = record(tmp_path, made_up.recording(60), model, mode="calibration", stream=None)
    second = record(tmp_path, SOURCE, model, closed=False)
    with (second / "messages.jsonl").open("ab") as file:
        file.write(b'{"topic":"score","tri')
    report = Report(first, second)
    assert (report.page, report.table) == (second / "report.html", second / "trials.csv")
    assert [row["session"] for row in report.trials] == [first.name] * 60 + [second.name] * 12
    result = model.calibration
    edges = ", ".join(f"{low:g}–{high:g}" for low, high in result.bands) + " Hz"
    figures = [str(result.n_trials), f"{result.accuracy:.1%}", f"{result.chance_limit:.1%}"]
    assert report.row("1")[2:] == ["calibration, simulated", "awssp", *figures, "–", edges]
    assert report.figure("Bands of")[0].startswith(f"Bands of session 1: {edges}; session 2: ")
    assert f"{result.accuracy:.1%} in cross-validation" in report.text
    assert report.text.count("simulated person") == report.text.count("never closed") == 1
    assert all(map(report.has_figure, ("DW by", "Time-frequency", "Patterns", "ERD")))


@pytest.mark.parametrize("decoder", sorted(set(DECODERS) - {"awssp"}))
def test_every_decoder(tmp_path, decoder):
    model = made_up.model(decoder)
    report = Report(record(tmp_path, made_up.recording(4, seed=2), model))
    assert report.row("Trials counted") == ["4"]
    assert report.has_figure("Patterns") == bool(model.decoder.spatial_patterns())
    assert report.has_figure("Weight by band") == (decoder == "riemann")
    assert "Only AWSSP measures DDW" in report.text


def test_a_pipeline_of_the_users_own_leaves_no_model_file(tmp_path):
    task = made_up.model().task
    estimator = make_pipeline(
        FunctionTransformer(lambda x: np.log(x.var(-1))), LogisticRegression()
    )
    make = partial(make_decoder, Recipe("pipeline", estimator), task.setup)
    report = Report(record(tmp_path, SOURCE, fit_model(examples_from([SOURCE], task), make)))
    assert "Not shown: CSP patterns. The session has no model file." in report.text
    assert report.has_figure("Time-frequency") and report.has_figure("ERD")


def test_hidden_classes(tmp_path):
    report = Report(record(tmp_path, hidden(SOURCE), made_up.model()))
    assert "Classes hidden" in report.text
    assert report.row("left")[0] == str(sum(row["predicted"] == "left" for row in report.trials))
    assert {(row["label"], row["correct"], row["counted"]) for row in report.trials} == {
        ("", "", "0")
    }


def test_all_trials_invalid(tmp_path):
    broken = made_up.changed(SOURCE, data=np.zeros_like(SOURCE.data))
    report = Report(record(tmp_path, broken, made_up.model()))
    assert "No valid trials" in report.text
    assert report.row("Invalid: every channel is flat.")[0] == "12"


def test_no_trials_and_no_eeg(empty):
    report = Report(empty, empty)
    assert "No trials" in report.text
    assert "Fewer than two sessions have enough clean trials" in report.text
    assert not report.trials and not report.figures


def test_free_running(tmp_path):
    source = made_up.changed(SOURCE, data=SOURCE.data[:, :2000], markers=(), stamps=None)
    report = Report(record(tmp_path, source, made_up.model(), mode="free"))
    assert "No cues, so no accuracy" in report.text
    assert report.has_figure("Probability over time")


def test_a_lost_recording_and_a_damaged_model_cost_only_their_figures(tmp_path):
    folder = record(tmp_path, SOURCE, made_up.model())
    (folder / "recording.xdf").unlink()
    for name in ("model-start.bci", "model-end.bci"):
        (folder / name).write_bytes(b"spoilt")
    report = Report(folder)
    assert report.row("Trials counted") == ["12"]
    assert "recording.xdf" in report.text and "A model could not be read" in report.text
    assert str(tmp_path) not in report.html


def test_a_flat_c4_gives_way_to_the_best_channel(tmp_path):
    data = SOURCE.data.copy()
    data[made_up.MOTOR.index("C4")] = 0
    source = made_up.changed(SOURCE, data=data)
    model = calibrate([source], decoder="fbcsp", window=made_up.WINDOW)
    signals = Signals(SessionFacts(record(tmp_path, source, model)))
    assert signals.spectra.channels != ["C4"] and signals.weights.any()


def test_four_classes_and_unplaced_channels_with_awkward_names_stay_text(tmp_path):
    classes = ("=1+1", "$\\nope$", "<script>&\x07", "_左\\1")
    channels = ("$x^$", "</text>'\"", *(f"Ch{n}" for n in range(6)))
    four = made_up.recording(24, classes=("left", "right", "foot", "tongue"))
    source = made_up.changed(four, info={"channels": channels, "name": "<img src=x>"})
    markers = {name: (str(769 + index),) for index, name in enumerate(classes)}
    model = calibrate([source], classes=markers, window=made_up.WINDOW)
    report = Report(record(tmp_path, source, model, participant=" @SUM(A1)</title><b>"))
    assert "script" not in {tag for tag, _ in report.tags}
    assert "<img src=x>, 250 Hz" in report.text and "@SUM(A1)</title><b>" in report.text
    drawn = report.figure("Patterns")[1]
    assert {"$\\nope$, band 1", "<script>&\ufffd, band 1", *channels} <= set(drawn)
    assert sum(" trials" in text for text in report.figure("ERD")[1]) == 8
    assert {row["label"] for row in report.trials} == {"'=1+1", *classes[1:]}
    assert report.trials[0]["participant"].startswith("'@SUM")


def test_the_csv_replaces_only_an_earlier_one(empty, tmp_path):
    theirs = tmp_path / "out.csv"
    theirs.write_text("session,participant,weight\n", encoding="utf-8")
    (tmp_path / "out-2.csv").mkdir()
    for _ in range(2):
        page, table = write_report([empty], tmp_path / "out.html")
        assert (page.name, table.name) == ("out.html", "out-3.csv")
    assert theirs.read_text(encoding="utf-8") == "session,participant,weight\n"
    table.write_text(table.read_text(encoding="utf-8").strip() + ",my notes\n", encoding="utf-8")
    assert write_report([empty], page)[1].name == "out-4.csv"
    assert write_report([empty], tmp_path / "page.csv")[1].name == "page-2.csv"


def test_bad_input_is_named_and_writes_nothing(empty, tmp_path):
    (tmp_path / "other").mkdir()
    with pytest.raises(FileError, match="is not a session folder"):
        write_report([tmp_path / "other", empty], None)
    with pytest.raises(FileError, match="cannot write"):
        write_report([empty], tmp_path / "absent" / "out.html")
    with pytest.raises(OptionError, match="at least one session"):
        write_report([], None)
    assert not list(tmp_path.rglob("*.html"))


def test_the_command(empty):
    done = command("report", empty)
    assert done.returncode == 0, done.stderr
    assert "report.html" in done.stdout and "trials.csv" in done.stdout
    manifest = (empty / "session.json").read_bytes()
    refused = command("report", empty, "-o", empty / "session.json")
    assert refused.returncode and "Traceback" not in refused.stderr
    assert (empty / "session.json").read_bytes() == manifest
