"""Turns `reject` and `restore` into entries for the engine, or says why they cannot be."""

from bci_online.core.errors import OptionError
from bci_online.core.signal.recording import Entry
from bci_online.core.wire.commands import RejectTrial, RestoreTrial
from bci_online.core.wire.messages import Taught
from bci_online.engine.engine import Engine
from bci_online.engine.parts.targets import TargetTask
from bci_online.engine.parts.teach import Teaching


def entry_for(command: RejectTrial | RestoreTrial, engine: Engine) -> Entry:
    if (number := command.trial) is None:
        return _reject_last(engine)
    trials, is_reject = (
        {own.number: own for own in engine.revisable()},
        isinstance(command, RejectTrial),
    )
    if number > engine.n_cues:
        raise OptionError(
            f"trial {number} has had no cue yet; wait for it, or name an earlier one."
        )
    if number not in trials:
        raise OptionError(f"trial {number} is too far back to be changed; add a note about it.")
    if trials[number].rejected == is_reject:
        standing = "rejected already" if is_reject else "not rejected"
        raise OptionError(f"trial {number} is {standing}; check the number.")
    return Entry(engine.buffer.count, "reject" if is_reject else "restore", trials[number].time)


def begun_and_revisable(engine: Engine) -> list[int]:
    """A cue comes ahead of its time, and the operator means the trial that they can see."""
    return [trial.number for trial in engine.revisable() if trial.time <= engine.buffer.latest]


def _reject_last(engine: Engine) -> Entry:
    count, targets, teaching = engine.buffer.count, engine.find(TargetTask), engine.find(Teaching)
    if (last := engine.last_finished) and not last.rejected:
        return Entry(count, "reject")
    if last is None and targets and targets.last_ended and not targets.last_ended.rejected:
        return Entry(count, "reject", targets.last_ended.time)
    if teaching and teaching.can_take_back:
        return Entry(count, "reject", text=Taught.topic)
    raise OptionError("there is no finished trial to reject; wait for the next one.")
