"""The faults that need real LSL, real processes or a real disk."""

import json
import os
import signal
import socket
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pylsl
import pytest
import pyxdf
import zmq

from bci_online import evaluate, run
from bci_online.analysis.evaluation.verification import verify
from bci_online.core.signal.recording import Marker
from bci_online.storage.read_session import StoredSession
from tests import made_up
from tests.made_up import changed, recording, table
from tests.running import (
    Subscriber,
    command,
    free_address,
    probabilities,
    started,
    unique_name,
    until,
)
from tests.sending import Sender

SOURCE = recording(14, 2)
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


def cued_by(sender):
    return "--stream", sender.name, "--markers", f"{sender.name}-markers"


def offline(source=SOURCE, adapt="supervised"):
    return table(evaluate(source, made_up.model(), adapt=adapt).trials)


def after_cue(trial, seconds):
    return SOURCE.markers[trial].time + seconds


def test_unix_time_gives_the_same_scores_and_one_warning(serve, model_file):
    sender = Sender(SOURCE).open()
    sender.origin = time.time()
    served = serve("run", "--model", model_file, *cued_by(sender), "--trials", 14)
    sender.play()
    np.testing.assert_allclose(probabilities(served.heard.wait("score", 14)), offline(), atol=1e-6)
    assert len(served.heard.of("warning", code="clock")) == 1


def test_a_rate_that_is_far_off_is_reported_without_any_trial(serve, model_file):
    sender = Sender(changed(SOURCE, stamps=SOURCE.times * 2, markers=())).open()
    served = serve("run", "--model", model_file, *cued_by(sender))
    sender.play(stop=16, speed=5)
    assert "125 Hz but declares 250 Hz" in served.heard.wait("warning", code="rate")[0]["message"]


@pytest.mark.parametrize("source_id", ["same", "new"])
def test_the_sender_dies_and_returns(serve, model_file, source_id):
    first = Sender(SOURCE).open()
    served = serve("run", "--model", model_file, *cued_by(first), "--trials", 14, "--adapt", "off")
    first.play(stop=after_cue(5, 1))
    first.die()
    served.heard.wait("state", status="lost")
    served.heard.wait("score", trial=6, valid=False)
    second = Sender(SOURCE, first.name, source_id=first.name if source_id == "same" else "new")
    second.open().play(after_cue(5, 3))
    served.program.ends_well()
    scores = served.heard.wait("score", 13, valid=True)
    np.testing.assert_allclose(
        probabilities(scores), np.delete(offline(adapt="off"), 5, axis=0), atol=1e-6
    )
    assert verify(served.folder).confirmed == {"score": 14}


def test_the_protocol_waits_for_a_lost_stream_and_refuses_a_changed_one(
    serve, model_file, tmp_path
):
    timing = "cue_at = 0.5\ncue_duration = 1\nimagery_duration = 3\nfeedback_duration = 1"
    (protocol := tmp_path / "quick.toml").write_text(f"trials_per_run = 4\n{timing}", "utf-8")
    first = Sender(SOURCE).open(markers=False)
    served = serve("run", "--model", model_file, "--stream", first.name, "--protocol", protocol)
    first.play(stop=1, speed=1)
    first.die()
    served.heard.wait("cue", phase="pause")
    for change, named in [
        ({"nominal_srate": 500}, "500 Hz"),
        ({"labels": SOURCE.channels[::-1]}, "order"),
    ]:
        other = Sender(SOURCE, first.name, **change).open(markers=False)
        until(lambda named=named: any(named in w["message"] for w in served.heard.of("warning")))
        assert not other.eeg.have_consumers()
    assert served.ask("state")["state"]["status"] == "lost"
    assert not served.heard.of("cue", phase="cue")
    restored = Sender(SOURCE, first.name).open(markers=False)
    restored.play(stop=6.5, speed=1)
    served.heard.wait("score", trial=1, valid=True)


def test_no_stream_lists_what_is_in_sight_and_ctrl_c_works(model_file, tmp_path):
    other = Sender(SOURCE).open()
    words = ("run", "--model", model_file, "--stream", "it's absent", "--no-web", "--out", tmp_path)
    result = command(*words, "--pub", free_address(), "--timeout", 0)
    assert result.returncode == 1
    assert all(text in result.stderr for text in ("it's absent", other.name, "--network"))
    with started(*words, "--pub", free_address(), "--timeout", 3600) as waiting:
        waiting.wait_for("Scores on")
        waiting.process.send_signal(signal.SIGINT)
        waiting.process.wait(60)
        assert "Traceback" not in waiting.output
    assert not list(tmp_path.iterdir())


def test_two_streams_with_one_name_must_be_told_apart(serve, model_file):
    name = unique_name()
    twins = [Sender(SOURCE, name, source_id=f"{name}-{n}").open(markers=False) for n in (1, 2)]
    refused = serve("run", "--model", model_file, "--stream", name).program
    assert refused.process.wait(60) == 1
    assert f"{name}-1" in refused.output and f"{name}-2" in refused.output
    served = serve("run", "--model", model_file, "--stream", f"{name}-2")
    twins[1].play(stop=1)
    twins[1].die()
    served.heard.wait("state", 4, status="lost")
    assert not twins[0].eeg.have_consumers()


@pytest.mark.parametrize(("rate", "kind"), [(0, "string"), (250, "string"), (250, "float32")])
def test_untidy_markers_make_one_trial_for_one_cue(serve, model_file, rate, kind):
    sender = Sender(changed(SOURCE, markers=())).open(markers=False)
    outlet = pylsl.StreamOutlet(
        pylsl.StreamInfo(f"{sender.name}-markers", "Markers", 1, rate, kind, "")
    )
    served = serve("run", "--model", model_file, *cued_by(sender))
    sender.play(stop=1)
    junk = [b"", b"\xff\xfe", b"x" * 100_000, b"other"] if kind == "string" else [0, np.nan, 5.5]
    cue = ["OVTK_GDF_Left" if kind == "string" else 769] * (10 if rate else 1)
    for index, value in enumerate([*junk, *cue]):
        outlet.push_sample([value], sender.origin + 1 + index / 250)
    sender.play(1, 12)
    served.heard.wait("score")
    served.program.interrupt()
    assert [(s["label"], s["valid"]) for s in served.heard.of("score")] == [("left", True)]


@posix_only
def test_a_stalled_server_catches_up_and_says_so(serve, model_file):
    sender = Sender(SOURCE).open()
    served = serve("run", "--model", model_file, *cued_by(sender), "--trials", 2)
    sender.play(stop=0.5, speed=1)
    served.heard.wait("state", status="running")
    served.program.process.send_signal(signal.SIGSTOP)
    sender.play(0.5, 10.5, speed=1)
    served.program.process.send_signal(signal.SIGCONT)
    sender.play(10.5, 13)
    served.program.ends_well()
    scores = served.heard.wait("score", 2)
    np.testing.assert_allclose(probabilities(scores), offline()[:2], atol=1e-6)
    assert scores[0]["late"]
    assert served.heard.of("warning", code="lag")
    assert not served.heard.of("state", status="lost")


@posix_only
def test_cues_that_nobody_saw_during_a_stall_are_given_again(serve, model_file):
    served = serve("run", "--model", model_file, "--protocol", "short", "--speed", 50)
    served.heard.wait("score")
    served.program.process.send_signal(signal.SIGSTOP)
    time.sleep(2)
    served.program.process.send_signal(signal.SIGCONT)
    served.program.ends_well()
    assert served.heard.of("warning", code="stall")
    assert len(served.heard.wait("score", 20)) == 20
    assert all(cue["t"] < cue["at"] + 1 for cue in served.heard.of("cue", phase="cue"))


def test_a_late_subscriber_learns_the_state_and_a_frozen_one_hurts_nobody(serve, model_file):
    served = serve("run", "--model", model_file, "--protocol", "continuous", "--speed", 25)
    with zmq.Context.instance().socket(zmq.SUB) as frozen:
        frozen.rcvhwm, frozen.rcvbuf, frozen.linger = 1, 1024, 0
        frozen.subscribe("")
        frozen.connect(served.pub)
        served.heard.wait("score", 40)
        served.ask("pause")
        with Subscriber(served.pub) as late:
            state = late.wait("state")[0]
        assert state["last_score"]["trial"] >= 40
        assert state["classes"] == ["left", "right"] and state["bands"]
        live = served.heard.of("live")
        assert [frame["seq"] for frame in live] == list(range(1, len(live) + 1))
        served.program.interrupt()


def test_a_port_in_use_is_named(model_file, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"tcp://127.0.0.1:{taken.getsockname()[1]}"
        result = command("run", "--model", model_file, "--pub", address, "--out", tmp_path)
    assert result.returncode == 1
    assert f"{address} is already in use" in result.stderr and "--pub" in result.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_feedback_goes_on_with_a_full_disk_and_the_recording_recovers(serve, model_file):
    import resource

    sender = Sender(SOURCE).open()
    served = serve("run", "--model", model_file, *cued_by(sender))
    sender.play(stop=10)
    served.heard.wait("score")
    pid, no_limit = served.program.process.pid, resource.RLIM_INFINITY
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (300_001, no_limit))
    sender.play(10)
    served.heard.wait("score", 14)
    served.heard.wait("state", status="running", recording=False)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (no_limit, no_limit))
    served.heard.wait("warning", code="disk-back")
    served.program.interrupt()
    np.testing.assert_array_equal(StoredSession(served.folder).recording().data, SOURCE.data)


def test_after_a_kill_the_recording_opens_and_the_session_resumes(serve, model_file):
    sender, cut = Sender(SOURCE).open(), after_cue(10, 3.5)
    served = serve("run", "--model", model_file, *cued_by(sender), "--trials", 14)
    sender.play(stop=cut)
    served.heard.wait("update")
    served.heard.wait("score", 11)
    stored = served.folder / "messages.jsonl"
    served.ask("reject", trial=9)
    until(lambda: stored.read_bytes().count(b'"topic":"score"') == 11)
    until(lambda: b'"topic":"reject"' in stored.read_bytes())
    served.program.process.kill()
    served.program.process.wait()
    for name, half in [
        ("recording.xdf", b"\x04\xff\xff\0\0\x03\0\x01"),
        ("journal.jsonl", b'{"sa'),
    ]:
        with (served.folder / name).open("ab") as file:
            file.write(half)
    eeg = pyxdf.load_xdf(served.folder / "recording.xdf")[0][0]["time_series"]
    assert len(eeg) >= (cut - 0.5) * SOURCE.sfreq
    sender.die()
    again = Sender(SOURCE, sender.name).open()
    resumed = serve("run", "--resume", served.folder)
    resumed.heard.wait("state", status="running")
    resumed.ask("restore", trial=9)  # So the later scores are those of an unbroken run.
    again.play(cut)
    resumed.program.ends_well()
    scores = resumed.heard.wait("score", 3)
    assert [(score["trial"], score["seq"]) for score in scores] == [(12, 12), (13, 13), (14, 14)]
    np.testing.assert_allclose(probabilities(scores), offline()[11:], atol=1e-6)
    assert verify(served.folder).confirmed["score"] == 14
    assert "already has all its 14 trials" in command("run", "--resume", served.folder).stderr


def test_a_resumed_protocol_keeps_its_order(serve, model_file):
    words = ("run", "--model", model_file, "--protocol", "short", "--speed", 40, "--seed", 5)
    whole, killed = serve(*words), serve(*words)
    killed.heard.wait("score", 5)
    killed.program.process.kill()
    serve("run", "--resume", killed.folder).program.ends_well()
    whole.program.ends_well()
    lines = map(json.loads, (killed.folder / "messages.jsonl").read_text("utf-8").splitlines())
    cued = sorted((line["trial"], line["label"]) for line in lines if line["topic"] == "score")
    assert cued == [(score["trial"], score["label"]) for score in whole.heard.wait("score", 20)]
    assert not verify(killed.folder).differences


def test_fifty_starts_and_stops_leave_whole_recordings(tmp_path):
    short = changed(SOURCE, data=SOURCE.data[:, :250], markers=(Marker(0.5, "769"),))
    model, n_threads = made_up.model(), threading.active_count()

    def start_and_stop(attempt):
        sender, stop, out = Sender(short).open(), threading.Event(), tmp_path / str(attempt)
        options = {"markers": f"{sender.name}-markers", "pub": "tcp://127.0.0.1:*", "out": out}
        running = pool.submit(run, model, sender.name, stop=stop, **options)
        try:
            sender.play(speed=1000)
            until(lambda: any(f.stat().st_size > 18_000 for f in out.glob("*/recording.xdf")))
            until(lambda: any(f.stat().st_size for f in out.glob("*/journal.jsonl")))
            if attempt % 2:
                sender.die()
        finally:
            stop.set()
        return running.result()

    # Ten at a time, since each spends a second on discovery.
    with ThreadPoolExecutor(10) as pool, ThreadPoolExecutor(10) as operators:
        folders = list(operators.map(start_and_stop, range(50)))
    for folder in folders:
        eeg = pyxdf.load_xdf(folder / "recording.xdf")[0][0]
        assert len(eeg["time_series"]) == int(eeg["footer"]["info"]["sample_count"][0]) == 250
        assert verify(folder).confirmed == {"score": 1}
    until(lambda: threading.active_count() <= n_threads, "the end of every thread")
