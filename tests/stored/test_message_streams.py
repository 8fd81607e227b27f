"""Each mode, and their combinations, still sends what version 0.2.0 sent, message for message.

The input is the simulated person, with a pause, rejects, `teach`, a hidden screen, a flat channel,
a channel switched off and a lost stream.
"""

import json
import zipfile
from pathlib import Path

import msgspec
import numpy as np
import pytest

from bci_online import load_model
from bci_online.core.rules import RULES
from bci_online.core.signal.recording import Entry, SignalInfo
from bci_online.engine.feedback import Scoring, feedback_engine
from bci_online.engine.model import Task
from bci_online.engine.parts.collect import collecting_engine
from bci_online.engine.parts.compare import ComparedDecoder
from bci_online.engine.playback import play_chunks

ARCHIVE = Path(__file__).with_name("message-streams.zip")
with zipfile.ZipFile(ARCHIVE) as listed:
    CASES = [n[:-5] for n in listed.namelist() if n.endswith(".json") and n != "input.json"]


class Input(msgspec.Struct):
    info: SignalInfo
    task: Task
    journal: list[Entry]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("message-streams")
    with zipfile.ZipFile(ARCHIVE) as archive:
        archive.extractall(folder)
    return folder


def engine_for(case, given, folder):
    rules = RULES[case["rules"]]
    if case["model"] is None:
        return collecting_engine(given.info, given.task, rules)
    compared = [
        ComparedDecoder(name, load_model(folder / f"{model}.bci"), adapt)
        for name, model, adapt in case["compared"]
    ]
    model, scoring = load_model(folder / f"{case['model']}.bci"), case["scoring"]
    return feedback_engine(given.info, model, msgspec.convert(scoring, Scoring), compared, rules)


def assert_same(now, was, where):
    if isinstance(was, dict):
        # Messages may gain fields, and a warning is known by its code.
        for key in was.keys() - {"message"}:
            assert_same(now[key], was[key], f"{where}.{key}")
    elif isinstance(was, list):
        for one, other in zip(now, was, strict=True):
            assert_same(one, other, where)
    elif isinstance(was, float):
        assert abs(now - was) < 2e-5, where
    else:
        assert now == was, where


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_messages_are_those_of_the_release(folder, name):
    case = json.loads((folder / f"{name}.json").read_bytes())
    given = msgspec.json.decode((folder / "input.json").read_bytes(), type=Input)
    samples = np.load(folder / "tenths-of-microvolts.npy") / 10
    chunks = [(samples, np.arange(samples.shape[1]) / given.info.sfreq)]
    journal = [e for e in given.journal if e.kind == "marker" or not case["markers_only"]]
    sent = list(play_chunks(engine_for(case, given, folder), chunks, journal))
    assert [message.topic for message in sent] == [topic for topic, _ in case["messages"]]
    for number, (now, (topic, was)) in enumerate(zip(sent, case["messages"], strict=True)):
        assert_same(msgspec.to_builtins(now), was, f"{topic} {number}")
