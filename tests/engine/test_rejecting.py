"""Rejecting a trial by its number, and taking that back."""

import copy
from functools import cache

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from bci_online.core.errors import OptionError
from bci_online.core.signal.recording import Entry
from bci_online.core.wire import counting
from bci_online.core.wire.commands import RejectTrial, RestoreTrial
from bci_online.core.wire.messages import Compare, Reject, Taught, Update, Weights
from bci_online.engine import scoring
from bci_online.engine.feedback import Scoring, feedback_engine
from bci_online.engine.parts.compare import ComparedDecoder
from bci_online.engine.parts.targets import Targets
from bci_online.engine.playback import journal_of, play_chunks
from bci_online.server.session.rejecting import begun_and_revisable, entry_for
from tests import made_up
from tests.made_up import changed, only, played, table

SOURCE = made_up.recording(14, 2)


def engine_for(decoder="awssp", compared=(), **how):
    model = copy.deepcopy(made_up.model(decoder))
    return feedback_engine(SOURCE.info, model, Scoring(**how), compared)


def after_cue(trial, seconds, source=SOURCE):
    return round((source.markers[trial - 1].time + seconds) * source.sfreq)


def change(kind, trial, during, seconds):
    return Entry(after_cue(during, seconds), kind, SOURCE.markers[trial - 1].time)


def run(changes, **how):
    journal = sorted([*journal_of(SOURCE), *changes], key=lambda entry: entry.sample)
    return played(engine_for(**how), SOURCE, journal=journal)


@cache
def never_cued(trials, **how):
    markers = tuple(own for number, own in enumerate(SOURCE.markers, 1) if number not in trials)
    return played(engine_for(**how), changed(SOURCE, markers=markers))


def played_until(engine, sample, source=SOURCE):
    journal = [entry for entry in journal_of(source) if entry.sample < sample]
    list(play_chunks(engine, [(source.data[:, :sample], source.times[:sample])], journal))
    return engine


@pytest.mark.slow
@settings(max_examples=6)
@given(
    st.lists(
        st.tuples(st.integers(1, 8), st.integers(0, 3), st.sampled_from([1, 3.5])), max_size=5
    ),
    st.sampled_from(["awssp", "riemann"]),
    st.sampled_from(["supervised", "unsupervised"]),
)
@example([(3, 0, 1), (3, 2, 1)], "riemann", "unsupervised")
@example([(2, 3, 1), (4, 3, 3.5), (2, 3, 3.5)], "awssp", "supervised")
def test_the_decoder_ends_as_if_the_rejected_trials_had_never_been(toggles, decoder, adapt):
    rejected, changes = set(), []
    for trial, later, seconds in sorted(toggles, key=lambda own: (own[0] + own[1], own[2])):
        rejected ^= {trial}
        kind = "reject" if trial in rejected else "restore"
        changes.append(change(kind, trial, trial + later, seconds))
    messages = run(changes, decoder=decoder, adapt=adapt)
    assert counting.rejected_trials(only(Reject, messages)) == rejected
    expected = never_cued(frozenset(rejected), decoder=decoder, adapt=adapt)
    np.testing.assert_allclose(table(messages)[-3:], table(expected)[-3:], atol=1e-6)


def test_an_update_moves_with_a_rejection_and_back_and_is_counted_once():
    def standing(*changes):
        messages = run(changes)
        kinds = (only(kind, messages) for kind in (Update, Weights, Reject))
        return [own.trial for own in counting.standing_updates(*kinds)]

    (first,) = standing()
    reject, restore = (change(kind, first - 1, first + 2, 1) for kind in ("reject", "restore"))
    (without,) = only(Update, never_cued(frozenset({first - 1})))
    assert standing(reject) == [without.trial + 1] != [first]
    assert standing(reject, restore) == [first]


def test_a_compared_decoder_unlearns_too():
    other = ComparedDecoder("twin", copy.deepcopy(made_up.model()), "supervised")
    messages = run([change("reject", 3, 5, 1)], compared=[other])
    twin = [list(own.probabilities.values()) for own in only(Compare, messages)]
    np.testing.assert_allclose(twin, table(messages), atol=1e-9)


def test_only_what_can_be_undone_is_accepted(monkeypatch):
    engine = played_until(engine_for(), after_cue(13, -0.5))
    assert (engine.n_cues, begun_and_revisable(engine)) == (13, [*range(3, 13)])
    assert entry_for(RejectTrial(), engine) == Entry(engine.buffer.count, "reject")
    (sent,) = engine.take(entry_for(RejectTrial(trial=13), engine))
    assert sent == Reject(trial=13)
    refused = {
        "too far back": RejectTrial(trial=2),
        "no cue yet": RejectTrial(trial=14),
        "rejected already": RejectTrial(trial=13),
        "not rejected": RestoreTrial(trial=12),
    }
    for reason, command in refused.items():
        with pytest.raises(OptionError, match=reason):
            entry_for(command, engine)
    monkeypatch.setattr(scoring, "KEPT_LESSONS", 2)
    assert begun_and_revisable(played_until(engine_for(), after_cue(6, 1))) == [4, 5, 6]


@pytest.mark.slow
def test_a_plain_reject_takes_the_last_self_paced_target_and_else_what_was_taught():
    source, model = made_up.uneven_recording(6, seed=2), copy.deepcopy(made_up.self_paced_model())
    how = Scoring(self_paced=True, targets=Targets("intents", 5.0))
    engine = played_until(
        feedback_engine(source.info, model, how), after_cue(2, 0.5, source), source
    )
    assert list(engine.take(entry_for(RejectTrial(), engine))) == [Reject(trial=1)]
    with pytest.raises(OptionError, match="no finished trial"):
        entry_for(RejectTrial(), engine)
    cue = source.markers[0].time
    (taught,) = only(Taught, engine.take(Entry(engine.buffer.count, "teach", cue, "left", cue + 3)))
    assert taught.trials == len(model.decoder.fitted.recent) == 1
    list(engine.take(entry_for(RejectTrial(), engine)))
    assert not model.decoder.fitted.recent
