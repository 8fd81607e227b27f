import msgspec
import numpy as np
import pytest

from bci_online.analysis.calibration.training_trials import examples_from, task_for
from bci_online.analysis.evaluation.cross_validation import cross_validate
from bci_online.analysis.evaluation.sessions import evaluate
from bci_online.analysis.evaluation.time_course import (
    cross_validated_time_course,
    model_time_course,
    mutual_information,
    plot_time_courses,
)
from bci_online.core.errors import DataError, OptionError
from bci_online.core.signal.recording import Marker
from tests import made_up
from tests.made_up import WINDOW, changed, recording
from tests.rhythms import without_rest

TASK = task_for(recording(60).info, window=WINDOW)


def test_the_classes_show_after_the_cue_and_not_before():
    course = cross_validated_time_course([recording(60)], TASK, "fbcsp", {}, 2, 5)
    assert course.times[0] <= 0 < WINDOW[1] < course.times[-1]
    assert 1.5 < course.times[course.peak] < 4
    assert course.kappa[0] < 0.3 < 0.5 < course.kappa[course.peak]
    assert course.information[0] < 0.05 < 0.25 < course.information[course.peak]
    assert msgspec.json.decode(msgspec.json.encode(course), type=type(course)) == course


def test_at_the_decoders_own_window_it_equals_cross_validation_and_evaluation():
    sources = [without_rest(recording(20)), without_rest(recording(20, 1))]
    course = cross_validated_time_course(sources, TASK, "fbcsp", {}, 2, 5, width=2.5, step=0.5)
    assert course.times == [2.5, 3.0]
    plain = cross_validate(examples_from(sources, TASK), "fbcsp", {}, 2, 5)
    assert (1 - course.error[1], course.kappa[1]) == pytest.approx((plain.accuracy, plain.kappa))
    model = made_up.model("fbcsp")
    static = model_time_course(sources, model, width=2.5, step=0.5)
    assert static.kappa[1] == pytest.approx(evaluate(sources, model, adapt="off").kappa)


def test_with_nothing_but_the_windows_it_keeps_inside_them():
    source = recording(20)
    data = np.full_like(source.data, np.nan)
    for marker in source.markers:
        inside = np.s_[:, round(marker.time * 250) + 125 : round(marker.time * 250) + 750]
        data[inside] = source.data[inside]
    course = model_time_course([changed(source, data=data)], made_up.model("fbcsp"), width=9)
    assert (course.times, course.width, course.n_trials) == ([3.0], 2.5, 20)


def test_a_model_reads_other_markers_and_units():
    source, model = recording(20), made_up.model("fbcsp")
    markers = tuple(Marker(marker.time, f"m{marker.text}") for marker in source.markers)
    other = changed(source, markers=markers, data=source.data / 1e6, info={"unit_known": False})
    found = model_time_course([other], model, classes={"right": ("m770",), "left": ("m769",)})
    assert found.kappa == model_time_course([source], model).kappa


def test_hidden_classes_and_a_tiny_window_are_refused():
    source, model = recording(20), made_up.model("fbcsp")
    hidden = changed(source, markers=tuple(Marker(marker.time, "783") for marker in source.markers))
    with pytest.raises(DataError, match="--labels"):
        model_time_course([hidden], model)
    with pytest.raises(OptionError, match=r"0\.1 s"):
        model_time_course([source], model, width=0.1)


def test_mutual_information_is_half_the_log_of_one_plus_snr():
    labels = np.arange(20_000) % 2
    output = np.random.default_rng(0).normal(size=20_000) + np.sqrt(3) * (2 * labels - 1)
    second = 1 / (1 + np.exp(-output))
    assert mutual_information(np.c_[1 - second, second], labels) == pytest.approx(1, abs=0.02)
    assert mutual_information(np.full((20_000, 2), 0.5), labels) == 0
    assert np.isfinite(mutual_information(np.eye(2)[labels], labels))


def test_the_plot_keeps_names_as_text(tmp_path):
    course = model_time_course([recording(20)], made_up.model("fbcsp"))
    plot_time_courses({r"_my $\model$": course}, tmp_path / "course.svg")
    assert "_my " in (tmp_path / "course.svg").read_text(encoding="utf-8")
    with pytest.raises(OptionError, match="png"):
        plot_time_courses({"a": course}, tmp_path / "course.doc")
