"""Each example app, run against the demo."""

import shutil
import sys
from pathlib import Path

import pytest

from tests.running import started, unique_name, until

EXAMPLES = Path(__file__).parents[1] / "tools" / "examples"


def first_line_and_its_score(serve, program, trial_of):
    served = serve("demo", "--speed", 30)
    with started(served.pub, program=program) as app:
        line = until(lambda: "\n" in app.output and app.output.splitlines()[0])
    return line, served.heard.wait("score", trial=int(trial_of(line)))[0]


def test_the_plain_pyzmq_bar(serve):
    program = (sys.executable, EXAMPLES / "bar.py")
    line, score = first_line_and_its_score(serve, program, lambda line: line.split()[0])
    left, right = (side.count("#") for side in line.split("|"))
    assert right - left == round(20 * score["bar"])


def test_the_node_subscriber(serve):
    if not (shutil.which("node") and (EXAMPLES / "node_modules").is_dir()):
        pytest.skip("needs Node.js, and `npm install` in tools/examples")
    program = ("node", EXAMPLES / "subscriber.mjs")
    line, score = first_line_and_its_score(serve, program, lambda line: line.split()[1][:-1])
    assert line.endswith(f"{score['predicted']} ({score['confidence']:.2f})")


def test_the_stimulus_script_cues_the_simulated_person(serve, model_file):
    name = unique_name()
    served = serve("run", "--model", model_file, "--markers", name, "--timeout", 60)
    words = ("--connect", served.pub, "--name", name, "--trials", 1)
    with started(*words, program=(sys.executable, EXAMPLES / "stimulus.py")) as script:
        script.ends_well()
        (score,) = served.heard.wait("score", label="left", valid=True)
        assert (
            f"Decoded {score['predicted']} with confidence {score['confidence']:.2f}"
            in script.output
        )
