"""What the report says of a bad signal, and of models that differ from their session."""

import copy

import numpy as np
import pytest
from scipy.signal import resample_poly

from bci_online.analysis.calibration.fitting import calibrate
from bci_online.analysis.calibration.uncalibrated import uncalibrated_model
from bci_online.report.eeg_measures import Signals
from bci_online.report.session_facts import SessionFacts
from bci_online.server.session.refitting import refit
from tests import made_up
from tests.report.report_sessions import Report, cues_of, record

pytestmark = pytest.mark.slow
SOURCE = made_up.recording(20, seed=2)


def test_accuracy_with_and_without_untrusted_trials(tmp_path):
    data, (times, _) = SOURCE.data.copy(), cues_of(SOURCE)
    data[:3, round(250 * times[14]) :] = 0
    model = copy.deepcopy(made_up.model())
    model.calibration.confounds = ["eyes"]
    report = Report(folder := record(tmp_path, made_up.changed(SOURCE, data=data), model))
    assert [row["trusted"] for row in report.trials] == ["1"] * 14 + ["0"] * 6
    assert report.trials[-1]["repaired"] == "FC3,FC4,FT8"
    hits = np.array([int(row["correct"]) for row in report.trials])
    shown = [cell.split()[0] for cell in report.row("Accuracy")]
    assert shown == [f"{hits.mean():.1%}", f"{hits[:14].mean():.1%}"]
    assert "Interpolated or left out: FC3 in 6 trials" in report.text
    assert "differed mostly in eye activity" in report.text
    assert Signals(SessionFacts(folder)).spectra.trials.max() <= 14


def test_a_calibration_fitted_again_without_channels(tmp_path):
    folder = record(tmp_path, SOURCE, made_up.model("fbcsp"), mode="calibration")
    model = refit(folder, "awssp", {}, ["FC3", "Cz"])
    assert Signals(SessionFacts(folder)).spectra.channels == ["C4"]
    report = Report(folder)
    assert f"{model.calibration.accuracy:.1%} in cross-validation" in report.text
    assert "Left out of the model: FC3, Cz." in report.text and "6: FC4, FT8" in report.text
    assert f"fbcsp {made_up.model('fbcsp').calibration.accuracy:.1%}. This report" in report.text


def test_a_confounded_calibration_is_no_success(tmp_path):
    model = copy.deepcopy(made_up.model())
    model.calibration.confounds = ["muscle"]
    report = Report(record(tmp_path, made_up.recording(4), model, mode="calibration"))
    assert "Not brain control" in report.text and "Above chance" not in report.text


def test_a_run_with_no_calibration(tmp_path):
    model = uncalibrated_model(made_up.model().task)
    report = Report(record(tmp_path, made_up.recording(4), model))
    assert "Calibration None." in report.text and "on 0 trials" not in report.text


def test_a_stream_at_another_rate_than_the_model(tmp_path):
    faster = resample_poly(SOURCE.data, 2, 1, axis=1)
    source = made_up.changed(SOURCE, data=faster, stamps=None, info={"sfreq": 500.0})
    model = calibrate([SOURCE], window=made_up.WINDOW, channels=["C3", "Cz", "C4", "CP3", "CP4"])
    at_250, at_500 = (
        Signals(SessionFacts(record(tmp_path, own, model))) for own in (SOURCE, source)
    )
    assert at_500.spectra.channels == ["C4"]
    np.testing.assert_allclose(at_500.weights, at_250.weights, atol=0.03 * at_250.weights.max())
    np.testing.assert_allclose(
        at_500.erd().curves[0].mu.percent, at_250.erd().curves[0].mu.percent, atol=3
    )
