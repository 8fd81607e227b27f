"""Starts the program as a fork of a process that has its imports done, which saves seconds."""

import multiprocessing
import os
import random
import secrets
import subprocess
import sys

AVAILABLE = sys.platform == "linux"
IMPORTED = [
    *("bci_online.cli.app", "bci_online.cli.serving", "bci_online.cli.output.evaluation_output"),
    *("bci_online.web.service", "bci_online.report", "sklearn.svm", "skops.io", __name__),
]


class Forked:
    """Stands in for `subprocess.Popen`; `out` and `err` are the paths of the program's output."""

    def __init__(self, arguments, out, err):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(IMPORTED)
        self._process = context.Process(target=_main, args=(arguments, dict(os.environ), out, err))
        self._process.start()
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired("bci-online", timeout)
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def kill(self):
        self._process.kill()


def seed_the_cues():
    """So that a test's order of cues, and so its accuracy, is no matter of luck."""
    secrets.randbelow = random.Random(0).randrange


def _main(arguments, environment, out, err):
    from bci_online.cli import main

    seed_the_cues()
    os.environ.clear()
    os.environ.update(environment)
    for stream, path in ((sys.stdout, out), (sys.stderr, err)):
        os.dup2(os.open(path, os.O_WRONLY | os.O_APPEND), stream.fileno())
        stream.reconfigure(line_buffering=True)
    sys.argv = ["bci-online", *arguments]
    main()
