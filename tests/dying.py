"""Runs the program until it calls some function, and there ends it as a kill would."""

import itertools
import multiprocessing
import os
import pkgutil
import sys
import time

from tests import forking
from tests.running import PATIENCE

KILLED = 137
FLUSH_SECONDS = 0.25


def start_dying(place, *arguments, nth=1):
    """`place` is written as `server.controller:Controller.finish`."""
    context = multiprocessing.get_context("forkserver" if forking.AVAILABLE else "spawn")
    context.set_forkserver_preload(forking.IMPORTED)
    words = [*map(str, arguments)]
    process = context.Process(target=_main, args=(place, nth, words, dict(os.environ)), daemon=True)
    process.start()
    return process


def kill_at(place, *arguments, nth=1):
    process = start_dying(place, *arguments, nth=nth)
    process.join(PATIENCE)
    process.kill()
    assert process.exitcode == KILLED, f"{place} was not reached"


def _main(place, nth, words, environment):
    from bci_online.cli import main

    forking.seed_the_cues()
    os.environ.update(environment)
    module, _, path = place.partition(":")
    *inside, name = path.split(".")
    owner = pkgutil.resolve_name(f"bci_online.{module}:{'.'.join(inside)}")
    original, calls = getattr(owner, name), itertools.count(1)

    def dying(*given, **named):
        if next(calls) == nth:
            time.sleep(FLUSH_SECONDS)  # So that it is known what the disk holds.
            os._exit(KILLED)
        return original(*given, **named)

    setattr(owner, name, dying)
    sys.argv = ["bci-online", *words]
    main()
