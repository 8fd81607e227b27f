"""The simulated person as a recording, made at once."""

import math

import numpy as np

from bci_online.core.plans.protocol import Protocol
from bci_online.core.signal.marker_classes import directions, plain
from bci_online.core.signal.recording import Marker, Recording
from bci_online.engine.scheduler import Scheduler, plan
from bci_online.sources.simulated_artifacts import Artifacts
from bci_online.sources.simulated_person import INFO, SFREQ, Person


def simulate_recording(
    protocol: Protocol,
    seed: int = 0,
    *,
    drift: bool = False,
    artifacts: Artifacts | None = None,
    is_player: bool = False,
) -> Recording:
    """Take the simulated person through a whole protocol."""
    classes = protocol.class_markers
    arrows = directions(classes)
    scheduler = Scheduler(protocol, plan(protocol, protocol.classes, seed))
    scheduler.start(0.0)
    cues = list(scheduler.due(math.inf))
    person = Person(seed, is_player=is_player)
    person.drift_from = 0.0 if drift else None
    person.artifacts, person.is_practised = artifacts or Artifacts(), protocol.is_self_paced
    markers, pieces = [], []
    for cue in cues:
        if cue.phase == "cue" and cue.label:
            person.imagine(arrows[cue.label], cue.at, protocol.imagery_duration)
            markers.append(Marker(round(cue.at * SFREQ) / SFREQ, plain(classes[cue.label][0])))
        if cue.phase in ("rest", "end") and (n_new := round(cue.at * SFREQ) + 1 - person.count) > 0:
            pieces.append(person.generate(n_new))
    return Recording(INFO, np.concatenate(pieces, axis=1), tuple(markers))
