"""What the operator's commands do to a real server."""

import time

import numpy as np

from bci_online import evaluate, write_gdf
from bci_online.analysis.evaluation.verification import verify
from bci_online.sources.inlet import SILENT_SECONDS
from tests import made_up
from tests.running import command, probabilities, until


def test_pause_holds_a_replay_and_costs_no_trial(serve, model_file, tmp_path):
    write_gdf(file := tmp_path / "eeg.gdf", made_up.recording(8, seed=2))
    served = serve("run", "--model", model_file, "--replay", file, "--speed", 15)
    served.heard.wait("score", 2)
    served.ask("pause")
    time.sleep(SILENT_SECONDS + 0.5)
    state = served.ask("state")["state"]
    assert state["status"] == "paused" and state["trial"] < 8
    for action in ("reject", "restore"):
        assert command("control", action, "--trial", 1, "--connect", served.control).returncode == 0
    served.ask("resume")
    served.program.ends_well()
    scores = served.heard.of("score")
    np.testing.assert_allclose(
        probabilities(scores), made_up.table(evaluate(file, model_file).trials), atol=1e-6
    )
    assert not [own for own in scores if own["late"] or not own["valid"]]
    assert not served.heard.of("warning", code="gap") + served.heard.of("state", status="lost")
    assert "Trial 1 is no longer rejected" in served.program.output
    assert verify(served.folder).differences == []


def test_the_running_estimate_drops_a_rejected_trial(serve, tmp_path):
    write_gdf(file := tmp_path / "eeg.gdf", made_up.recording(40, seed=2))
    served = serve("calibrate", "--replay", file, "--speed", 40, "-o", tmp_path / "model.bci")

    def n_estimated():
        return until(lambda: served.ask("state")["state"]["estimate"])["n_trials"]

    served.heard.wait("collected", 14)
    served.ask("pause")
    trial = served.heard.of("collected", valid=True, artifact=False)[-1]["trial"]
    served.ask("reject", trial=trial)
    without = n_estimated()
    served.ask("restore", trial=trial)
    assert n_estimated() == without + 1
