"""`evaluate --self-paced`, as text or JSON."""

from collections import Counter
from pathlib import Path

from bci_online.analysis.intents.evaluation import evaluate_intents
from bci_online.cli.output.printing import note, say, say_json
from bci_online.core.signal.recording import Recording
from bci_online.engine.feedback import Scoring
from bci_online.engine.model import Model
from bci_online.formats.recordings import recordings_in

MEASURES = ("intents", "hit_rate", "wrong_rate", "false_per_minute", "delay")


def say_intents(
    files: list[Path],
    recordings: list[Recording],
    model: Model,
    scoring: Scoring,
    as_json: bool,
) -> None:
    names = [str(one) for path in files for one in recordings_in(path)]
    result = evaluate_intents(
        recordings,
        model,
        false_per_minute=scoring.false_per_minute,
        classes=scoring.classes,
        files=names,
    )
    for fault in result.faults:
        note(f"warning: {fault.message}")
    if as_json:
        warnings = [{"code": fault.code, "message": fault.message} for fault in result.faults]
        say_json({name: getattr(result, name) for name in MEASURES} | {"warnings": warnings})
        return
    fired = Counter(intent.predicted for intent in result.intents)
    minutes = sum(recording.duration for recording in recordings) / 60
    listed = ", ".join(f"{count} {name}" for name, count in fired.items())
    say(f"Intents in {minutes:.1f} minutes: {listed or 'none'}")
    if result.hit_rate is None:
        say("No cue tells of imagery, so there is no hit rate.")
    else:
        say(
            f"Hits: {result.hit_rate:.1%} of {result.counts.n_trials} cues; "
            f"wrong class: {result.wrong_rate:.1%}"
        )
    if result.false_per_minute is not None:
        say(
            f"False intents: {result.false_per_minute:.2f} a minute, "
            f"in {result.counts.rest_seconds / 60:.1f} minutes of rest"
        )
    if result.delay is not None:
        say(f"Median delay from the cue: {result.delay:.2f} s")
