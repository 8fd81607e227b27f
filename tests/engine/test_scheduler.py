import math
from collections import Counter
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_online.core.plans.protocol import load_protocol
from bci_online.engine.scheduler import Scheduler, plan


def scheduler_for(name, seed=0):
    protocol = load_protocol(name)
    return Scheduler(protocol, plan(protocol, protocol.classes, seed))


def test_the_papers_feedback_timing_never_drifts():
    scheduler = scheduler_for("paper-feedback")
    scheduler.start(998.0)
    cues = [cue for tick in range(99_800, 230_000, 7) for cue in scheduler.due(tick / 100)]
    timing = [("cross", 0, 3), ("beep", 2, 0.07), ("cue", 3, 1.5), ("imagery", 4.5, 3.5)]
    timing += [("feedback", 8, 1), ("rest", 9, 1.5)]
    expected = [
        (trial + 1, phase, 1000 + 10.5 * trial + at, duration)
        for trial in range(120)
        for phase, at, duration in timing
    ]
    assert [(c.trial, c.phase, c.at, c.duration) for c in cues] == [
        *expected,
        (120, "end", 2260, 0),
    ]


@given(st.integers(0, 2**31))
def test_each_run_is_balanced_and_the_order_is_seeded(seed):
    trials = scheduler_for("graz-2a", seed).trials
    for first in range(0, 288, 48):
        assert set(Counter(trial.label for trial in trials[first : first + 48]).values()) == {12}
    assert [n for n, trial in enumerate(trials, 1) if trial.break_after] == [48, 96, 144, 192, 240]
    assert all(1.5 <= trial.rest <= 2.5 for trial in trials)
    assert (
        trials == scheduler_for("graz-2a", seed).trials != scheduler_for("graz-2a", seed + 1).trials
    )


@given(st.lists(st.tuples(st.floats(0, 20), st.floats(0, 20), st.booleans()), max_size=8))
def test_pauses_neither_skip_nor_repeat_nor_overlap_a_cue(pauses):
    scheduler, now, cues = scheduler_for("short"), 0.0, []
    scheduler.start(now)
    for running, resting, at_once in pauses:
        cues += scheduler.due((now := now + running) + 0.5)
        scheduler.pause(now, at_once=at_once)
        cues += scheduler.due((now := now + resting) + 0.5)
        scheduler.start(now)
    cues += scheduler.due(math.inf)
    arrows = [cue for cue in cues if cue.phase == "cue"]
    assert [(c.trial, c.label) for c in arrows] == [
        (n, t.label) for n, t in enumerate(scheduler.trials, 1)
    ]
    if not any(at_once for *_, at_once in pauses):
        assert all(b.at - a.at >= 8.5 - 1e-6 for a, b in pairwise(arrows))
        assert sum(cue.phase == "feedback" for cue in cues) == 20
    assert cues[-1].phase == "end"


@pytest.mark.parametrize(
    ("now", "phases", "held_at"), [(3, [], 3), (5, ["feedback", "rest"], 10.5)]
)
def test_a_pause_lets_a_cued_trial_finish(now, phases, held_at):
    scheduler = scheduler_for("short")
    scheduler.start(0)
    list(scheduler.due(now + 0.5))
    scheduler.pause(now)
    cues = list(scheduler.due(math.inf))
    assert [cue.phase for cue in cues] == [*phases, "pause"]
    assert cues[-1].at == held_at
