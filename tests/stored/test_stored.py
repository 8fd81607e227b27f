"""Files written by each released format version, from the simulated person, still open whole."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

from bci_online import evaluate, read_recording
from bci_online.analysis.evaluation.verification import verify
from bci_online.core.plans.protocol import load_protocol
from bci_online.core.plans.study_plan import load_study_plan
from bci_online.storage.read_session import StoredSession
from tests.made_up import table


@pytest.fixture(scope="module", params=["version-1", "version-2", "version-3"])
def stored(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    with zipfile.ZipFile(Path(__file__).with_name(f"{request.param}.zip")) as archive:
        archive.extractall(folder)
    return folder


def test_every_decoders_model_gives_the_scores_it_gave(stored):
    expected = json.loads((stored / "expected.json").read_bytes())
    assert len(expected) >= 7
    for name, scores in expected.items():
        result = evaluate(stored / "session", stored / f"{name}.bci")
        np.testing.assert_allclose(table(result.trials), scores, atol=1e-5, err_msg=name)


def test_sessions_open_and_verify(stored):
    result = verify(stored / "session")
    assert (result.confirmed["score"], result.confirmed["compare"]) == (10, 10)
    assert not result.differences
    assert read_recording(stored / "session").events == {"769": 5, "770": 5}
    assert verify(stored / "calibration").confirmed == {"collected": 1}
    assert StoredSession(stored / "calibration").manifest.protocol.name == "short"


def test_a_protocol_file_opens(stored):
    protocol = load_protocol(stored / "protocol.toml")
    assert (protocol.n_trials, protocol.cue_at, len(protocol.classes)) == (288, 2.0, 4)


@pytest.mark.parametrize("stored", ["version-2"], indirect=True)
def test_a_self_paced_session_verifies_and_a_study_file_opens(stored):
    result = verify(stored / "self-paced")
    assert result.confirmed["intent"] == 4 and not result.differences
    assert len(load_study_plan(stored).groups) == 2


@pytest.mark.parametrize("stored", ["version-3"], indirect=True)
def test_intents_frames_and_rewards_verify(stored):
    intents, erd = verify(stored / "self-paced"), verify(stored / "erd")
    assert intents.confirmed == {"intent": 6, "score": 4, "live": 687}
    assert erd.confirmed == {"reward": 2, "erd": 83}
    assert not intents.differences and not erd.differences
