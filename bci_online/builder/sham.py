"""Readies a session's sham feedback."""

from collections.abc import Sequence
from pathlib import Path

from bci_online.analysis.evaluation.metrics import counted
from bci_online.core.errors import DataError
from bci_online.core.signal.marker_classes import bar_sign, directions
from bci_online.core.wire.messages import ErdFrame, Live, Message, Reward, Score
from bci_online.engine.erd.sham import ErdSham, replayed_attempts
from bci_online.engine.sham import ShamSource, ShamTrial, replayed_trials, trials_at_rate
from bci_online.storage.manifest import Manifest
from bci_online.storage.read_session import StoredSession

TRIALS_IF_OPEN_ENDED = 1000


def sham_source(
    manifest: Manifest, folder: Path | None = None, past: Sequence[Message] = ()
) -> ShamSource | ErdSham | None:
    """`folder` is that of a resumed session, whose study may have been moved."""
    if (sham := manifest.sham) is None:
        return None
    scoring, classes = manifest.scoring, manifest.task.classes
    if sham.replay:
        moved = folder and folder.resolve().parent / sham.replayed_name
        donor = StoredSession(moved if moved and moved.is_dir() else sham.replay)
        trials = _replayed_attempts(donor) if scoring.erd else _replayed(donor, len(classes))
    else:
        n_trials = manifest.n_trials or TRIALS_IF_OPEN_ENDED
        trials = trials_at_rate(sham.hit_rate or 0.0, n_trials, len(classes), manifest.seed)
    if scoring.erd:
        return ErdSham(trials, manifest.seed, past)
    sign = bar_sign(directions(classes, scoring.directions))
    return ShamSource(trials, list(classes), manifest.seed, scoring.threshold, sign)


def _replayed_attempts(stored: StoredSession) -> list[ShamTrial]:
    attempts = replayed_attempts(stored.messages_of(Reward), stored.messages_of(ErdFrame))
    if not attempts or stored.manifest.sham:
        raise DataError(
            f"{stored.name} cannot be replayed as sham ERD feedback; choose a run with true ERD "
            "feedback and valid attempts."
        )
    return attempts


def _replayed(stored: StoredSession, n_classes: int) -> list[ShamTrial]:
    scores = counted(stored.messages_of(Score))
    if not scores or stored.manifest.sham or len(stored.manifest.task.classes) != n_classes:
        raise DataError(
            f"{stored.name} cannot be replayed as sham feedback; choose a run with true feedback, "
            f"valid trials and {n_classes} classes."
        )
    return replayed_trials(scores, stored.messages_of(Live))
