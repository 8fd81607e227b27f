"""Whole sessions over real LSL and ZeroMQ."""

import json
import signal

import jsonschema
import numpy as np
import pylsl
import pytest
import pyxdf

from bci_online import evaluate, load_model, read_recording, write_gdf
from bci_online.analysis.evaluation.verification import verify
from bci_online.builder.earlier import read_earlier
from bci_online.core.errors import OptionError
from bci_online.core.wire.messages import MESSAGE_TYPES
from bci_online.server.session.recovery import recover
from bci_online.server.session.refitting import refit
from bci_online.storage.manifest import read_manifest
from tests.made_up import recording, table
from tests.running import PROGRAM, command, probabilities, started, unique_name, until
from tests.sending import Sender


def assert_replay_equals_evaluate(serve, model, file, n_trials, speed):
    name = unique_name()
    served = serve("run", "--model", model, "--stream", name, "--markers", f"{name}-markers")
    with started("replay", file, "--name", name, "--speed", speed, "--wait") as replay:
        replay.ends_well()
    scores = served.heard.wait("score", n_trials)
    served.program.ends_well(signal.SIGTERM)
    offline = json.loads(command("evaluate", file, "--model", model, "--json").stdout)
    assert [score["seq"] for score in scores] == list(range(1, n_trials + 1))
    assert all(score["valid"] for score in scores)
    np.testing.assert_allclose(probabilities(scores), probabilities(offline["trials"]), atol=1e-6)
    updates = [
        [(u["trial"], u["bands"], round(u["ddw"], 6)) for u in source]
        for source in (served.heard.of("update"), offline["updates"])
    ]
    assert updates[0] == updates[1]
    return served, updates[0]


def test_a_replay_gives_the_scores_of_evaluate_and_a_whole_recording(serve, model_file, tmp_path):
    write_gdf(tmp_path / "made-up.gdf", recording(20, 2))
    served, updates = assert_replay_equals_evaluate(
        serve, model_file, tmp_path / "made-up.gdf", 20, 100
    )
    assert updates
    eeg, markers = pyxdf.load_xdf(served.folder / "recording.xdf")[0]
    np.testing.assert_array_equal(
        eeg["time_series"].T, read_recording(tmp_path / "made-up.gdf").data
    )
    assert [text for (text,) in markers["time_series"]] == [
        m.text for m in recording(20, 2).markers
    ]
    assert "Confirmed: 20 score" in command("verify", served.folder).stdout
    ended = load_model(served.folder / "model-end.bci")
    assert [list(band) for band in ended.decoder.bands] == updates[-1][1]


@pytest.mark.parametrize(
    ("training", "test", "n_trials"),
    [
        ("graz-2b/B0501T.gdf", "graz-2b/B0504E.gdf", 120),
        ("graz-continuous/sample.gdf",) * 2 + (40,),
    ],
)
def test_real_eeg_live_equals_offline(serve, data, tmp_path, training, test, n_trials):
    model = tmp_path / "model"
    assert command("calibrate", data / training, "--window", "0.5:4", "-o", model).returncode == 0
    assert_replay_equals_evaluate(serve, model, data / test, n_trials, 100)


def test_the_demo_ends_by_itself_and_every_message_fits_the_schema(serve):
    words = ("demo", "--speed", 40, "--protocol", "continuous", "--trials", 70)
    served = serve(*words, program=PROGRAM)
    served.program.ends_well()
    assert len(served.heard.wait("score", 70)) == 70
    assert "update after trial" in served.program.output
    schema = json.loads(command("schema").stdout)
    assert set(schema["topics"]) == set(MESSAGE_TYPES)
    for topic in ("score", "update", "cue", "live", "state", "quality", "compare", "weights"):
        validator = jsonschema.Draft202012Validator(
            schema["topics"][topic] | {"$defs": schema["$defs"]}
        )
        for message in served.heard.wait(topic)[:50]:
            validator.validate(message)
        assert not validator.is_valid({"v": 1})


def test_the_papers_protocol_at_real_speed_with_cues_on_lsl(serve, model_file):
    served = serve("run", "--model", model_file, "--trials", 1, "--wait")
    name = served.heard.wait("state", status="waiting")[0]["cue_stream"]
    assert name.startswith("bci-online-cues")  # Other servers may be running.
    inlets = [
        pylsl.StreamInlet(s, recover=False) for s in pylsl.resolve_streams(1) if s.name() == name
    ]
    markers = []

    def gather():
        for inlet in list(inlets):
            try:
                markers.extend(zip(*inlet.pull_chunk(0.01), strict=True))
            except pylsl.util.LostError:
                inlets.remove(inlet)
        return served.heard.of("cue", phase="end")

    gather()
    served.ask("start")
    until(gather)
    served.program.ends_well()
    due = {cue["phase"]: cue["at"] for cue in served.heard.of("cue")}
    assert {phase: round(at - due["cross"], 6) for phase, at in due.items()} == {
        "cross": 0, "beep": 2, "cue": 3, "imagery": 4.5, "feedback": 8, "rest": 9, "end": 10.5,
    }  # fmt: skip
    (score,) = served.heard.of("score", valid=True)
    assert (["769" if score["label"] == "left" else "770"], due["cue"]) in markers
    assert (["785"], due["beep"]) in markers


def test_commands_are_stored_so_that_evaluation_repeats_the_session(serve, model_file):
    served = serve("run", "--model", model_file, "--protocol", "short", "--speed", 40, "--wait")
    served.heard.wait("state", status="waiting")
    with pytest.raises(OptionError, match="no session is under way"):
        served.ask("pause")
    assert command("control", "start", "--connect", served.control).returncode == 0
    served.heard.wait("score", 3)
    served.ask("pause")
    served.heard.wait("cue", phase="pause")
    n_cued = len(served.heard.of("cue", phase="cue"))
    served.heard.wait("score", n_cued)
    served.ask("reject")
    served.heard.wait("state", 2, status="paused")
    assert served.ask("scores", after=1)["scores"] == served.heard.of("score")[1:n_cued]
    served.ask("resume")
    served.program.ends_well()
    again = evaluate(served.folder, served.folder / "model-start.bci")
    np.testing.assert_allclose(
        table(again.trials), probabilities(served.heard.wait("score", 20)), atol=1e-9
    )
    assert [s.trial for s in again.trials if s not in again.counted] == [n_cued]
    assert not verify(served.folder).differences


def test_a_live_calibration_equals_one_from_its_folder(serve, tmp_path):
    served = serve("calibrate", "-o", tmp_path / "live", "--trials", 20, "--speed", 60, "--seed", 0)
    served.program.ends_well()
    assert "Cross-validated accuracy" in served.program.output
    assert command("calibrate", served.folder, "-o", tmp_path / "again").returncode == 0
    live, again = load_model(tmp_path / "live"), load_model(tmp_path / "again")
    assert (live.calibration, live.task) == (again.calibration, again.task)
    assert live.calibration.n_trials == 20


def test_a_calibration_cut_short_keeps_the_old_model(serve, model_file, tmp_path):
    (old := tmp_path / "old.bci").write_bytes(model_file.read_bytes())
    served = serve("calibrate", "-o", old, "--speed", 60, "--seed", 0, program=PROGRAM)
    served.heard.wait("collected", 16)
    served.program.interrupt()
    assert old.read_bytes() == model_file.read_bytes()
    assert load_model(served.folder / "model-end.bci").calibration.n_trials >= 16


def test_a_live_calibration_can_build_on_earlier_recordings(serve, tmp_path):
    write_gdf(tmp_path / "earlier.gdf", recording(20, 2))
    sender = Sender(recording(14, 3)).open()
    source = ("--stream", sender.name, "--markers", f"{sender.name}-markers", "--trials", 8)
    served = serve(
        "calibrate", tmp_path / "earlier.gdf", *source, "--window", "0.5:3", "-o", tmp_path / "m"
    )
    sender.play(speed=100)
    served.program.ends_well()
    assert load_model(tmp_path / "m").calibration.n_trials == 28

    (served.folder / "model-end.bci").unlink()  # As after a kill during the fit.
    assert recover(served.folder).model.calibration.n_trials == 28
    again = refit(served.folder, "riemann", {}, ["Cz"])
    assert again.calibration.n_trials == 28 and "Cz" not in again.task.channels
    (tmp_path / "earlier.gdf").unlink()
    assert "earlier.gdf" in read_earlier(read_manifest(served.folder))[1][0]


def test_verify_notices_a_changed_score(serve, model_file):
    served = serve("run", "--model", model_file, "--trials", 3, "--speed", 60, "--also", "static")
    served.program.ends_well()
    assert verify(served.folder).confirmed == {"score": 3, "compare": 3}
    log = served.folder / "messages.jsonl"
    log.write_bytes(log.read_bytes().replace(b'"artifact":false', b'"artifact":true', 1))
    result = command("verify", served.folder)
    assert result.returncode == 1
    assert "the score of trial 1 differs in artifact" in result.stdout
