"""Starts the real program, and talks to it as other programs do."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
import uuid
from contextlib import contextmanager
from pathlib import Path

import zmq

from bci_online import request
from tests import forking
from tools.processes import free_port

PATIENCE = 120.0
# Windows can send only Ctrl-Break to one process, and only if that has a group of its own.
INTERRUPT = getattr(signal, "CTRL_BREAK_EVENT", signal.SIGINT)
OWN_GROUP = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
PROGRAM = (sys.executable, "-m", "bci_online")
"""Give this as `program` where the interpreter's own start and exit are part of the test."""


def free_address():
    return f"tcp://127.0.0.1:{free_port()}"


def unique_name():
    return f"test-{uuid.uuid4().hex[:10]}"


def until(condition, what="the condition"):
    """Return the condition's first true value; the limit only keeps a failure from hanging."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"{what} never came"
        time.sleep(0.02)
    return value


def launch(arguments, out, err, program=None):
    words = [*map(str, arguments)]
    with out.open("ab") as stdout, err.open("ab") as stderr:
        if program is None and forking.AVAILABLE:
            return forking.Forked(words, out, err)
        environment = os.environ | {"PYTHONUNBUFFERED": "1"}
        words = [*(program or PROGRAM), *words]
        return subprocess.Popen(
            words, stdout=stdout, stderr=stderr, env=environment, creationflags=OWN_GROUP
        )


def command(*arguments):
    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder) / "out", Path(folder) / "err"
        process = launch(arguments, *files)
        try:
            code = process.wait(300)
        finally:
            process.kill()
        return subprocess.CompletedProcess(arguments, code, *(f.read_text("utf-8") for f in files))


class Program:
    """A process whose output goes to a file, so that it never blocks on a pipe."""

    def __init__(self, arguments, log, program):
        self._log, self.process = log, launch(arguments, log, log, program)

    @property
    def output(self):
        return self._log.read_text(encoding="utf-8", errors="replace")

    def wait_for(self, text):
        until(lambda: text in self.output or self.process.poll() is not None, repr(text))
        assert text in self.output, self.output

    def ends_well(self, sent=None):
        if sent:
            self.process.send_signal(sent)
        assert self.process.wait(PATIENCE) == 0, self.output
        assert "Traceback" not in self.output, self.output

    def interrupt(self):
        self.ends_well(INTERRUPT)


@contextmanager
def started(*arguments, program=None):
    with tempfile.TemporaryDirectory() as folder:
        running = Program(arguments, Path(folder) / "log", program)
        try:
            yield running
        finally:
            running.process.kill()
            running.process.wait()
            print(running.output)  # pytest shows this when the test has failed.


class Subscriber:
    """A plain pyzmq subscriber that keeps all it hears."""

    def __init__(self, address):
        self.heard = []
        self._socket = zmq.Context.instance().socket(zmq.SUB)
        self._socket.linger = 0
        self._socket.reconnect_ivl = 5  # At a raised speed, the usual 100 ms are a whole trial.
        self._socket.subscribe("")
        self._socket.connect(address)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    def _listen(self):
        while (ready := self._socket.poll(50)) or not self._closing.is_set():
            if ready:
                topic, payload = self._socket.recv_multipart()
                self.heard.append((topic.decode(), json.loads(payload)))
        self._socket.close()

    def of(self, topic, **fields):
        """The messages so far that have these values."""
        return [
            message
            for heard, message in list(self.heard)
            if heard == topic and all(message[key] == value for key, value in fields.items())
        ]

    def wait(self, topic, count=1, **fields):
        until(lambda: len(self.of(topic, **fields)) >= count, f"{count} of {topic} {fields}")
        return self.of(topic, **fields)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._thread.join()


class Served:
    def __init__(self, program, heard, control, out):
        self.program, self.heard, self.control, self._out = program, heard, control, out

    def ask(self, name, /, **fields):
        return request(name, self.control, timeout=PATIENCE, **fields)

    @property
    def folder(self):
        return self._out / until(
            lambda: next((m["session"] for _, m in self.heard.heard if m["session"]), None)
        )


@contextmanager
def serving(out, *arguments, web=False, program=None):
    pub, control = free_address(), free_address()
    more = ["--pub", pub, "--control", control, "--out", out]
    more += ["--web-port", free_port()] if web else ["--no-web"]
    with Subscriber(pub) as heard, started(*arguments, *more, program=program) as running:
        served = Served(running, heard, control, out)
        served.pub = pub
        yield served


def probabilities(scores):
    return [list(score["probabilities"].values()) for score in scores]
