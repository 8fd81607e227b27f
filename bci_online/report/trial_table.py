"""The trials as CSV: one row for each cue."""

import csv
import io
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

from bci_online.core.files.text_files import not_a_formula
from bci_online.core.wire.messages import ActionEvent, Outcome, Reward, Score
from bci_online.report.cards.record_cards import shown_classes
from bci_online.report.measures import is_right
from bci_online.report.session_facts import SessionFacts

COLUMNS = (
    *("session", "participant", "trial", "cue_time", "label", "predicted", "correct", "counted"),
    *("valid", "reason", "artifact", "rejected", "confidence", "unsure", "early", "latency_ms"),
    *("late", "decoder", "ddw", "updated", "bands"),
)
LATER_COLUMNS = (
    *("group", "day", "mode", "trusted", "repaired", "sham", "shown"),
    *("outcome", "reached", "outcome_seconds", "outcome_counted"),
    *("erd", "laterality", "threshold", "rewarded", "emg", "actions"),
)
"""They come last, so that the columns of version 1 keep their places."""
PROBABILITY, COMPARED = "p_", "also_"


def trial_table(sessions: Sequence[SessionFacts]) -> str:
    classes = (PROBABILITY + name for session in sessions for name in session.classes)
    compared = (COMPARED + name for session in sessions for name in session.compared)
    text = io.StringIO()
    writer = csv.DictWriter(
        text, list(dict.fromkeys([*COLUMNS, *classes, *compared, *LATER_COLUMNS]))
    )
    writer.writeheader()
    for session in sessions:
        writer.writerows({key: _cell(own) for key, own in row.items()} for row in _rows(session))
    return text.getvalue()


def free_table_path(wanted: Path, page: Path) -> Path:
    """Return `wanted`, or a numbered name if that holds anything but an earlier table of ours."""
    numbered = (wanted.with_stem(f"{wanted.stem}-{number}") for number in itertools.count(2))
    return next(
        path
        for path in itertools.chain([wanted], numbered)
        if path.name.casefold() != page.name.casefold() and _may_replace(path)
    )


def _may_replace(path: Path) -> bool:
    try:
        with path.open(encoding="utf-8", newline="") as file:
            header = next(csv.reader(file), [])
    except (IsADirectoryError, PermissionError, UnicodeError, csv.Error):
        return not path.exists()
    except OSError:  # It is absent, or else writing will say what is wrong.
        return True
    fixed, further = header[: len(COLUMNS)], set(header[len(COLUMNS) :]) - {*LATER_COLUMNS}
    return tuple(fixed) == COLUMNS and all(c.startswith((PROBABILITY, COMPARED)) for c in further)


def _rows(session: SessionFacts) -> Iterator[dict[str, object]]:
    weights = {message.trial: message for message in session.weights}
    updated = {update.trial for update in session.standing_updates}
    compared = {name: {s.trial: s.predicted for s in own} for name, own in session.compared.items()}
    bands, shown = session.first_bands if session.scores else [], shown_classes(session)
    common: dict[str, object] = {
        "session": session.name,
        # As the study spells it: a script that groups by this column must not part p01 from P01.
        "participant": session.in_study.person.code if session.in_study else session.participant,
        "group": session.in_study and session.in_study.person.group,
        "day": (session.in_study and session.in_study.summary.day) or None,
        "mode": session.manifest.mode,
        "sham": bool(session.manifest.sham),
    }
    fired: dict[int | None, list[str]] = {}
    for event in session.stored.messages_of(ActionEvent):
        if event.event == "start":
            fired.setdefault(event.trial, []).append(str(event.name))
    outcomes = {own.trial: _outcome_cells(session, own) for own in session.outcomes}
    if not session.results:
        yield from (common | cells for cells in outcomes.values())
    for result in session.results:
        trial = result.trial
        row: dict[str, object] = common | outcomes.get(trial, {})
        row |= {
            "shown": shown[trial].predicted if trial in shown else None,
            "trial": trial,
            "cue_time": round(result.cue_time, 6),
            "label": result.label,
            "counted": session.counts(result),
            "valid": result.valid,
            "reason": result.reason,
            "artifact": result.artifact,
            "rejected": trial in session.rejected,
            "actions": ", ".join(fired.get(trial, ())),
        }
        if isinstance(result, Reward):
            fields = ["erd", "laterality", "threshold", "rewarded", "latency_ms", "late"]
            row |= {field: getattr(result, field) for field in fields}
            row["bands"] = " ".join(f"{low:g}:{high:g}" for low, high in result.bands)
            row["emg"] = ", ".join(f"{name}={ratio}" for name, ratio in result.emg.items())
            row["shown"] = shown[trial].rewarded if trial in shown else None
        if isinstance(result, Score):
            row |= {
                "predicted": result.predicted,
                "correct": is_right(result) if session.counts(result) else None,
                "decoder": result.decoder,
                "ddw": weights[trial].ddw if trial in weights else None,
                "updated": trial in updated,
                "bands": " ".join(f"{low:g}:{high:g}" for low, high in bands),
            }
            row |= {COMPARED + name: own.get(trial) for name, own in compared.items()}
            bands = weights[trial].bands if trial in weights else bands
        if isinstance(result, Score) and result.valid:
            fields = ["confidence", "unsure", "early", "latency_ms", "late", "trusted"]
            row["repaired"] = ",".join(result.repaired)
            row |= {field: getattr(result, field) for field in fields}
            row |= {PROBABILITY + name: p for name, p in result.probabilities.items()}
        yield row


def _outcome_cells(session: SessionFacts, outcome: Outcome) -> dict[str, object]:
    """Where the trial also has a score, that says whether it is `valid` and `counted`."""
    return {
        "trial": outcome.trial,
        "cue_time": round(outcome.cue_time, 6),
        "label": outcome.label,
        "counted": session.counts(outcome),
        "valid": outcome.valid,
        "rejected": outcome.trial in session.rejected,
        "outcome_counted": session.counts(outcome),
        "outcome": outcome.result,
        "reached": outcome.reached,
        "outcome_seconds": round(outcome.seconds, 3),
    }


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return int(value)
    return not_a_formula(value) if isinstance(value, str) else value
