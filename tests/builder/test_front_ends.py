"""The command line, a request, a study step and Python judge the same options alike."""

import json

import pytest

import bci_online
from bci_online import BciError
from bci_online.builder.study_steps import open_checked_study
from tests import made_up
from tests.running import command, free_address, serving, until

pytestmark = pytest.mark.slow
CALIBRATION = {"kind": "calibration", "protocol": "short"}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """It has a model, of two classes and without rest, from a short calibration."""
    with serving(tmp_path_factory.mktemp("front-ends")) as served:
        served.heard.wait("state")
        served.ask("connect", source="simulated", speed=100)
        served.ask("calibrate", protocol="short")
        served.ask("start")
        served.model = until(lambda: served.ask("state")["state"]["model"])
        yield served


def study_error(folder, *steps, more=""):
    def inline(table):
        pairs = (
            f"{k} = {inline(v) if isinstance(v, dict) else json.dumps(v)}" for k, v in table.items()
        )
        return "{" + ", ".join(pairs) + "}"

    (folder / "study.toml").write_text(
        f"[[days]]\nsteps = [{', '.join(map(inline, steps))}]\n{more}"
    )
    return open_checked_study(folder).plan_error


def refusal(function, *arguments, **keywords):
    with pytest.raises(BciError) as raised:
        function(*arguments, **keywords)
    return str(raised.value)


def in_python(kind, options, model, out):
    if kind == "calibration":
        return bci_online.calibrate(made_up.recording(8), **options)
    if options.get("no_calibration"):
        return bci_online.evaluate(made_up.recording(8), None, adapt=options["adapt"])
    return bci_online.run(model, "none", pub=free_address(), out=out, **options)


@pytest.mark.parametrize(
    ("kind", "options", "words", "cause"),
    [
        ("calibration", {"decoder": "reimann"}, ["--decoder", "reimann"], "no decoder 'reimann'"),
        ("calibration", {"params": {"tint": 1}}, ["--set", "tint=1"], "no parameter 'tint'"),
        (
            "feedback",
            {"no_calibration": True, "adapt": "off"},
            ["--no-calibration", "--adapt", "off"],
            "learns from each trial",
        ),
        ("feedback", {"protocol": "self-paced"}, ["--protocol", "self-paced"], "not learnt rest"),
    ],
)
def test_all_four_refuse_the_same_options(
    kind, options, words, cause, server, model_file, tmp_path
):
    needs_model = kind == "feedback" and not options.get("no_calibration")
    name = "run" if kind == "feedback" else "calibrate"
    words = [*words, *(["--model", model_file] * needs_model), "--out", tmp_path]
    fields = options | ({"model": server.model} if needs_model else {})
    answers = [
        command(name, *words, *(["-o", tmp_path / "m.bci"] * (name == "calibrate"))).stderr,
        refusal(server.ask, name, **fields),
        study_error(tmp_path, CALIBRATION, {"kind": kind} | options),
        refusal(in_python, kind, options, model_file, tmp_path),
    ]
    assert [cause in answer for answer in answers] == [True] * 4, answers


def test_nothing_can_be_held_static_without_a_model(server, tmp_path):
    options = {"no_calibration": True, "compare_static": True}
    answers = [
        command("run", "--no-calibration", "--also", "static", "--out", tmp_path).stderr,
        refusal(server.ask, "run", **options),
        study_error(tmp_path, {"kind": "feedback"} | options),
    ]
    assert all("no model to hold static" in answer for answer in answers), answers


def test_one_class_is_a_brain_switch_wherever_rest_is_learnt(server, serve, tmp_path):
    options = {"protocol": "self-paced-calibration", "classes": "right"}
    words = ["--protocol", options["protocol"], "--classes", "right", "--wait"]
    waiting = serve("calibrate", "-o", tmp_path / "m.bci", *words).heard
    assert waiting.wait("state", status="waiting")[0]["classes"] == ["right", "rest"]
    assert server.ask("match", classes="right")["classes"] == ["right", "rest"]
    server.ask("calibrate", **options)
    assert server.ask("state")["state"]["classes"] == ["right", "rest"]
    assert "two or more classes" in refusal(server.ask, "calibrate", classes="right")


@pytest.mark.parametrize(
    ("steps", "more", "cause"),
    [
        ([{"kind": "calibration", "protocol": "self-paced"}], "", "cannot calibrate"),
        (
            [CALIBRATION, {"kind": "feedback", "protocol": "cursor"}],
            "[groups.control]\nsham = { hit_rate = 0.7 }",
            "always follow the EEG",
        ),
    ],
)
def test_a_study_names_the_step_that_would_be_refused(steps, more, cause, tmp_path):
    assert cause in study_error(tmp_path, *steps, more=more)
    assert "step on day 1" in command("study", tmp_path).stderr


def test_a_study_whose_steps_fit_each_other_opens(tmp_path):
    learns_rest = {"kind": "calibration", "protocol": "self-paced-calibration"}
    assert (
        study_error(tmp_path, learns_rest, {"kind": "feedback", "protocol": "self-paced"}) is None
    )
