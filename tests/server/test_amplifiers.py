"""Streams as other programs send them, and other programs reading ours."""

import json
import sys
import threading

import mne
import numpy as np
import pylsl
import pytest

from bci_online import calibrate, evaluate, read_recording, save_model, write_gdf
from bci_online.core.errors import StreamError
from bci_online.core.signal.channels import NUAMPS_MONTAGE, PAPER_MONTAGE
from bci_online.sources.inlet import Handlers, Inlet
from tests import made_up
from tests.made_up import changed, recording, table
from tests.running import command, probabilities, started, unique_name, until
from tests.sending import Sender

SOURCE = recording(6, 2)
PLAYER = """
import sys, time, mne
from mne_lsl.player import PlayerLSL
raw = mne.io.read_raw_fif(sys.argv[1], preload=True)
player = PlayerLSL(raw, 5, name=sys.argv[2], annotations=True)
player.start()
time.sleep(600)
"""


def expected(source=SOURCE, model=None):
    return table(evaluate(source, model or made_up.model()).trials)


@pytest.mark.parametrize(
    ("kind", "unit", "gain", "options"),
    [
        ("float32", "volts", 1e-6, ()),
        ("int16", "counts", 100, ("--scale", 0.01)),
        ("int32", "none", 1000, ()),
    ],
)
def test_any_number_format_unit_and_type_name(serve, model_file, kind, unit, gain, options):
    data = SOURCE.data * gain if kind == "float32" else np.rint(SOURCE.data * gain)
    sender = Sender(
        changed(SOURCE, data=data), unit=unit, channel_format=kind, type="signal"
    ).open()
    cues = ("--markers", f"{sender.name}-markers")
    served = serve("run", "--model", model_file, "--stream", sender.name, *cues, *options)
    sender.play(speed=100)
    np.testing.assert_allclose(probabilities(served.heard.wait("score", 6)), expected(), atol=1e-3)
    assert bool(served.heard.of("warning", code="unit")) == (unit == "none")


def test_the_neuroscan_connectors_stream(serve, tmp_path):
    source = recording(6, 2, channels=PAPER_MONTAGE)
    model = calibrate(recording(40, 0, channels=PAPER_MONTAGE), window=made_up.WINDOW)
    save_model(model, tmp_path / "model")
    counts = np.zeros((41, len(source.times)))
    counts[[NUAMPS_MONTAGE.index(name) for name in PAPER_MONTAGE]] = np.rint(source.data / 0.063)
    counts[40] = 0xFF00
    for time, text in source.markers:
        counts[40, round(time * 250) :][:3] += int(text) - 768
    sender = Sender(
        changed(source, data=counts), labels=(), channel_count=41, channel_format="int32"
    )
    sender.info.desc().append_child("settings").append_child_value("Resolusion", "0.063")
    sender.open(markers=False)
    words = (
        "run",
        "--model",
        tmp_path / "model",
        "--stream",
        sender.name,
        "--trigger-channel",
        "last",
    )
    unnamed = serve(*words).program
    assert unnamed.process.wait(60) == 1 and "--channel-names" in unnamed.output
    served = serve(*words, "--channel-names", "nuamps", "--classes", "left=1,right=2")
    sender.play(speed=100)
    scores = served.heard.wait("score", 6)
    np.testing.assert_allclose(probabilities(scores), expected(source, model), atol=1e-2)
    served.program.interrupt()
    kept = read_recording(served.folder)
    np.testing.assert_allclose(
        kept.data[kept.channels.index("C4")][:5000], source.data[13][:5000], atol=0.04
    )


def test_mne_lsls_player_with_its_annotations(serve, model_file, tmp_path):
    source, name = recording(2, 2), unique_name()
    raw = mne.io.RawArray(source.data * 1e-6, mne.create_info(list(source.channels), 250, "eeg"))
    labels = ["left" if marker.text == "769" else "right" for marker in source.markers]
    raw.set_annotations(mne.Annotations([marker.time for marker in source.markers], 3, labels))
    raw.save(tmp_path / "two_raw.fif")
    with started(tmp_path / "two_raw.fif", name, program=(sys.executable, "-c", PLAYER)):
        cues = ("--markers", f"{name}-annotations", "--timeout", 80, "--adapt", "off")
        served = serve("run", "--model", model_file, "--stream", name, *cues)
        scores = served.heard.wait("score", 2, valid=True)
    offline = {s.label: s.bar for s in evaluate(source, made_up.model(), adapt="off").trials}
    assert {s["label"]: s["bar"] for s in scores} == pytest.approx(offline, abs=0.05)
    assert not served.heard.of("warning", code="unit")


def test_mne_lsls_stream_reads_our_replay_which_names_no_patient(tmp_path):
    from mne_lsl.stream import StreamLSL

    write_gdf(path := tmp_path / "file.gdf", SOURCE)
    contents = path.read_bytes()
    path.write_bytes(contents[:8] + b"Jane Roe 1970".ljust(66) + contents[74:])
    name = unique_name()
    with started("replay", path, "--name", name, "--speed", 2) as replay:
        replay.wait_for("of playing")
        stream = StreamLSL(bufsize=4, name=name).connect(timeout=30)
        until(lambda: stream.n_new_samples > 100)
        heard, _ = stream.get_data(0.2)
        assert (stream.ch_names, stream.info["sfreq"]) == (list(SOURCE.channels), 250)
        assert {unit_and_power[1] for unit_and_power in stream.get_channel_units()} == {-6}
        assert "Roe" not in stream.sinfo.as_xml
        stream.disconnect()
    stored = read_recording(path).data
    first = int(np.abs(stored - heard[:, :1]).sum(axis=0).argmin())
    np.testing.assert_array_equal(heard, stored[:, first : first + heard.shape[1]])


def test_the_simulated_person_answers_a_server_from_outside(serve, model_file):
    name = unique_name()
    cues = pylsl.StreamOutlet(pylsl.StreamInfo(f"{name}-cues", "Markers", 1, 0, "string", ""))
    with started("simulate", "--name", name, "--markers", f"{name}-cues") as person:
        until(cues.have_consumers)
        served = serve("run", "--model", model_file, "--stream", name, "--markers", f"{name}-cues")
        served.heard.wait("quality")
        cues.push_sample(["left"])
        assert served.heard.wait("score")[0]["valid"]
        assert name in command("streams").stdout
        person.interrupt()


def test_a_sender_that_dies_between_resolve_and_open():
    sender = Sender(SOURCE).open(markers=False)
    (found,) = pylsl.resolve_byprop("name", sender.name, timeout=30)
    sender.die()
    with pytest.raises(StreamError, match="does not answer"):
        Inlet(found, set(), Handlers(*[print] * 5), print, may_be_silent=False)


@pytest.mark.parametrize(
    ("stream", "named"),
    [({"channel_count": 5000, "labels": ()}, "5000 channels"), ({"nominal_srate": 0}, "not EEG")],
)
def test_a_stream_past_the_limits_is_refused_unopened(stream, named):
    sender = Sender(SOURCE, **stream).open(markers=False)
    result = command("doctor", "--stream", sender.name)
    assert result.returncode == 1 and named in result.stderr


@pytest.mark.parametrize("healthy", [True, False])
def test_the_doctor(healthy):
    source = SOURCE
    if not healthy:
        data = SOURCE.data * 1e-6
        data[0] = 0
        data[1] += 1e-4 * np.sin(2 * np.pi * 50 * SOURCE.times)
        kept = np.r_[:500, 600 : len(SOURCE.times)]
        source = changed(SOURCE, data=data[:, kept], stamps=SOURCE.times[kept])
    sender = Sender(source, labels=None if healthy else ()).open(markers=False)
    sender.origin = None if healthy else 1.8e9
    playing = threading.Thread(target=sender.play, args=(0, 7, 1), daemon=True)
    playing.start()
    result = command("doctor", "--stream", sender.name, "--seconds", 6, "--json")
    playing.join()
    to_fix = {
        finding["check"]: finding for finding in json.loads(result.stdout) if not finding["ok"]
    }
    assert result.returncode == (0 if healthy else 1), to_fix
    assert set(to_fix) == (
        set() if healthy else {"gaps", "clock", "names", "unit", "channels", "line noise"}
    )
    assert all(finding["advice"] for finding in to_fix.values())
