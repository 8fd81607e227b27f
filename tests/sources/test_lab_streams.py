"""What labs' devices and programs send gives the right result, from a file and live alike."""

import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pylsl
import pytest
from scipy.signal import resample_poly

from bci_online import read_recording
from bci_online.analysis.calibration.training_trials import examples_from, task_of
from bci_online.analysis.evaluation.cross_validation import cross_validate
from bci_online.core.signal.marker_classes import parse_class_options
from bci_online.core.signal.recording import Recording
from bci_online.sources import feed
from bci_online.sources.query_relay import LOOPBACK, relay_queries
from tests import lab_streams as lab
from tests.lab_streams import CODES, CUE_TIMES, SIDES, SITES, TIMES, Stream, amplifier, cues
from tests.running import started, unique_name, until

PERSON = amplifier(lab.person())
NUMBERED = ("left=1", "right=2")
UNNAMED = tuple(f"Ch{n}" for n in range(1, 9))


class Case(NamedTuple):
    streams: list
    classes: tuple = ()
    eeg: tuple = SITES
    is_noise: bool = False
    stream: str = "amp"
    trigger: str | None = None
    not_eeg: str = ""
    n_markers: int = 0


def with_trigger(label, rest):
    data = np.vstack([rest + lab.at_cues(SIDES + 1), lab.person()])
    return Case([amplifier(data, (label, *SITES))], NUMBERED, trigger=label)


def with_port(row, classes=NUMBERED):
    data = np.vstack([lab.person(), row])
    return Case([amplifier(data, (*SITES, "Markers"))], classes, trigger="Markers")


def spare_input():
    """Noise, and a spare input that sees the right hand move."""
    moving = 50 * lab.noise(1, 5) * (0.1 + lab.at_cues(SIDES, 1.8))
    return amplifier(np.vstack([lab.noise(), moving]), (*SITES, "X3:"))


def emotiv():
    data = np.vstack([1.7e9 + TIMES, np.arange(len(TIMES)) % 128, 0 * TIMES, lab.person(14)])
    labels = ("Timestamp", "Counter", "Interpolate", *lab.EMOTIV, "HardwareMarker")
    units = ("seconds", "", "", *["microvolts"] * 14, "")
    return amplifier(np.vstack([data, 0 * TIMES]), labels, units=units)


CASES = {
    "doubled cues": Case(
        [
            amplifier(lab.noise()),
            cues(np.repeat(CODES, 2).tolist(), stamps=(CUE_TIMES[:, None] + [0, 0.008]).ravel()),
            cues(CODES, name="amp-trigger", stamps=CUE_TIMES + 0.008),
        ],
        is_noise=True,
    ),
    "no labels": Case(
        [amplifier(lab.unicorn(), ()), cues(CODES)],
        eeg=UNNAMED,
        is_noise=True,
        not_eeg=", ".join(f"Ch{n}" for n in range(9, 18)),
    ),
    "commas": Case(
        [PERSON, cues([f"mi,2,{side},1.50" for side in SIDES])],
        ("left=mi,2,0,1.50", "right=mi,2,1,1.50"),
    ),
    "json": Case(
        [PERSON, cues([json.dumps({"trial": n, "label": "lr"[s]}) for n, s in enumerate(SIDES)])],
        ('left=*"l"}', 'right=*"r"}'),
    ),
    "time, value, time": Case(
        [
            PERSON,
            cues(
                [
                    [1.7e9 + t, int(code), 1.7e9 + t]
                    for t, code in zip(CUE_TIMES, CODES, strict=True)
                ],
                ("MarkerTime", "MarkerValue", "CurrentTime"),
            ),
        ]
    ),
    "biosemi": with_trigger("Trig1", -8191999),
    "neuroscan": with_trigger("Trigger", 65280),
    "emotiv": Case(
        [emotiv(), cues(CODES)], eeg=lab.EMOTIV, not_eeg="Timestamp, Counter, Interpolate"
    ),
    "skewed bits": with_port(
        lab.at_cues(1 + 2 * SIDES) - lab.at_cues(2 * SIDES, 0), ("left=1", "right=3")
    ),
    "a bit on top": with_port(
        lab.at_cues(SIDES + 1, 1.8) + np.roll(lab.at_cues([128] * 24), 100)
    )._replace(n_markers=48),
    "ringing": with_port(
        resample_poly(np.repeat(lab.at_cues(20 * SIDES + 20, 0.3), 4), 1, 4),
        ("left=20", "right=40"),
    ),
    "spare input": Case([spare_input(), cues(CODES)], is_noise=True, not_eeg="X3:"),
    "named reference": Case(
        [amplifier(lab.person(), [f"EEG {site}-FCz" for site in SITES]), cues(CODES)]
    ),
    "name tags": Case([replace(PERSON, label_tag="name"), cues(CODES)]),
    "no list of channels": Case([replace(PERSON, list_tag=None), cues(CODES)]),
    "markers of type EEG": Case(
        [PERSON, Stream("cues", "EEG", lab.at_cues(SIDES + 1, 0)[:, None])], NUMBERED, n_markers=25
    ),
    "two amplifiers": Case(
        [amplifier(lab.noise(), name="a"), amplifier(lab.person(), name="b"), cues(CODES)],
        stream="b",
    ),
    "8 labels for 9 channels": Case(
        [amplifier(np.vstack([lab.person(), lab.noise(1)])), cues(CODES)], not_eeg="Ch9"
    ),
}


def examples_of(recording, case):
    task = task_of([recording], parse_class_options(None, case.classes), lab.WINDOW)
    examples = examples_from([recording], task)
    assert recording.info.eeg_channels == case.eeg
    assert examples.labels.tolist() == SIDES.tolist()
    assert any(f"EEG: {case.not_eeg}." in note for note in recording.notes) == bool(case.not_eeg)
    return examples


def stored(case, folder):
    return read_recording(lab.write_xdf(folder / "run.xdf", case.streams), stream=case.stream)


def heard_live(case):
    prefix = unique_name()
    streams = [stream for stream in case.streams if stream.name != "amp-trigger"]
    outlets = {stream.name: stream.outlet(prefix) for stream in streams}
    used = [stream for stream in streams if stream.name in (case.stream, "cues")]

    def send():
        until(lambda: all(outlets[stream.name].have_consumers() for stream in used))
        origin = pylsl.local_clock()
        for stream in used:
            stream.push(outlets[stream.name], origin)

    markers = None if case.trigger else f"{prefix}cues"
    n_markers = case.n_markers or (24 if case.trigger else len(used[1].rows))
    options = {"stream": prefix + case.stream, "markers": markers, "trigger_channel": case.trigger}
    with ThreadPoolExecutor(1) as pool:
        sending = pool.submit(send)
        with lab.connected(**options) as (connection, heard):
            heard.run_until(
                lambda: (heard.n_samples, len(heard.markers)) == (len(TIMES), n_markers)
            )
        sending.result()
    raw, stamps, _ = zip(*heard.pieces, strict=True)
    data, notes = connection.layout.samples(np.vstack(raw)), [f.message for f in heard.faults]
    return Recording(connection.layout.info, data, tuple(heard.markers), np.hstack(stamps), notes)


@pytest.mark.parametrize("name", CASES)
def test_from_a_file(tmp_path, name):
    case = CASES[name]
    result = cross_validate(examples_of(stored(case, tmp_path), case), "riemann", {}, 1, 4, 1)
    assert result.accuracy <= result.chance_limit if case.is_noise else result.accuracy > 0.9


@pytest.mark.slow
def test_live_streams_give_the_same_trials_as_their_files(tmp_path):
    with ThreadPoolExecutor(2) as pool:
        for case, live in zip(CASES.values(), pool.map(heard_live, CASES.values()), strict=True):
            from_file = stored(case, tmp_path)
            assert live.info.kinds == from_file.info.kinds
            assert live.info.unit_known == from_file.info.unit_known
            epochs = [examples_of(recording, case).epochs for recording in (live, from_file)]
            np.testing.assert_allclose(*epochs, atol=1e-6)


@pytest.mark.slow
def test_a_stream_that_is_silent_at_first_gets_a_warning(monkeypatch):
    monkeypatch.setattr(feed, "PREVIEW_PATIENCE_SECONDS", 0.0)
    prefix, stream = unique_name(), amplifier(lab.unicorn(), ())
    outlet = stream.outlet(prefix)
    with lab.connected(stream=f"{prefix}amp") as (_, heard):
        stream.push(outlet, pylsl.local_clock())
        heard.run_until(lambda: heard.faults)
    assert heard.faults[0].message.startswith("Ch9, Ch10, Ch11")


@pytest.mark.slow
def test_a_muse_has_one_name_for_four_streams_also_after_a_restart():
    prefix, labels = unique_name(), ("TP9", "AF7", "AF8", "TP10", "Right AUX")
    eeg = amplifier(lab.noise(5), labels)
    others = [Stream("amp", kind, lab.noise(3).T) for kind in ("ACC", "GYRO", "PPG")]
    outlets = [stream.outlet(prefix) for stream in (*others, eeg)]
    with lab.connected(stream=f"{prefix}amp") as (connection, heard):
        assert connection.layout.info.eeg_channels == labels[:4]
        outlets.clear()
        heard.run_until(lambda: heard.n_losses)
        outlets += [stream.outlet(prefix) for stream in (*others, eeg)]
        heard.run_until(outlets[-1].have_consumers)
        eeg.push(outlets[-1], pylsl.local_clock())
        heard.run_until(lambda: heard.n_samples == len(TIMES))
    assert [fault.code for fault in heard.faults] == ["not-eeg"]


CLONE = """
import sys, time, pylsl
info = pylsl.StreamInfo(sys.argv[1], "EEG", 1, 100, "double64", "clone")
info.set_channel_labels(["Cz"])
outlet = pylsl.StreamOutlet(info)
while True:
    outlet.push_sample([pylsl.local_clock()])
    time.sleep(0.01)
"""


@pytest.mark.slow
def test_a_sender_with_our_host_name_and_another_clock_is_corrected():
    shifted = ("unshare", "--time", "--monotonic", "3", "--kill-child")
    if sys.platform != "linux" or subprocess.run([*shifted, "true"], check=False).returncode:
        pytest.skip("this needs the right to make a time namespace")
    name = unique_name()
    with (
        started(name, program=(*shifted, sys.executable, "-c", CLONE)),
        lab.connected(stream=name) as (_, heard),
    ):
        heard.run_until(lambda: heard.n_samples)
    its_clock, stamp = heard.pieces[0].raw[0, 0], heard.pieces[0].stamps[0]
    assert its_clock - stamp == pytest.approx(3, abs=0.05)


def test_one_query_to_the_relay_is_answered_by_every_outlet():
    prefix = unique_name()
    outlets = [cues(["a"], name=name).outlet(prefix) for name in "abc"]
    with closing(relay_queries(0)) as relay, socket.socket(type=socket.SOCK_DGRAM) as client:
        client.bind((LOOPBACK, 0))
        client.settimeout(30)
        query = f"LSL:shortinfo\r\nstarts-with(name,'{prefix}')\r\n{client.getsockname()[1]} 7\r\n"
        client.sendto(query.encode(), relay.getsockname())
        answers = "".join(client.recv(65536).decode() for _ in outlets)
    assert all(outlet.get_info().uid() in answers for outlet in outlets)
