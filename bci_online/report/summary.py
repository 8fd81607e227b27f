"""What comes first: the result in one sentence, the main figures, and what qualifies them."""

from xml.etree.ElementTree import Element

from bci_online.analysis.calibration.scrutiny import LONE_CHANNEL, NEAR_CHANCE
from bci_online.analysis.evaluation.metrics import wilson_interval
from bci_online.core.signal.channels import shortlist
from bci_online.core.wire.counting import left_out_words
from bci_online.core.wire.messages import Calibration, Fault
from bci_online.engine.cue_patterns import BLOCKED, MULTIPLIED
from bci_online.engine.parts.false_control import NOT_BRAIN
from bci_online.report import wording as words
from bci_online.report.markup import tag, tile
from bci_online.report.measures import (
    FIRST_ADAPTED_TRIAL,
    Performance,
    after_adaptation,
    performance,
)
from bci_online.report.session_facts import SessionFacts

_FALSE_CONTROL = (NOT_BRAIN, BLOCKED)
_DOUBTS = {MULTIPLIED, LONE_CHANNEL, NEAR_CHANCE}


def verdict(session: SessionFacts) -> Element:
    overall = performance(session.counted, session.classes)
    if overall:
        mood, headline = _judged(overall.accuracy, overall.chance_limit, "of trials were right")
        detail, tiles = _guessing(overall.chance_limit), _feedback_tiles(session, overall)
        if mood == "good" and any(
            own.code == NOT_BRAIN for own in session.stored.messages_of(Fault)
        ):
            mood, headline = "poor", f"Not brain control: {words.percent(overall.accuracy)} right"
    elif session.is_calibration and (result := session.calibration):
        mood, headline = _judged(result.accuracy, result.chance_limit, "in cross-validation")
        detail, tiles = _guessing(result.chance_limit), _calibration_tiles(result)
        if result.confounds:
            mood, headline = (
                "poor",
                f"Not brain control: {words.percent(result.accuracy)} in cross-validation",
            )
            detail = f"The classes differ mostly in {_confounds(result)} activity."
        elif mood == "good" and _DOUBTS.intersection(result.warnings):
            mood, headline = (
                "poor",
                f"Doubtful: {words.percent(result.accuracy)} in cross-validation",
            )
            detail = " ".join(result.notes)
    else:
        mood, (headline, detail), tiles = "none", _why_no_accuracy(session), []
    return tag(
        f"div.verdict.{mood}",
        tag("p.headline", headline),
        tag("p", " ".join(filter(None, [detail, tally(session)]))),
        tag("dl.tiles", *tiles) if tiles else None,
    )


def tally(session: SessionFacts) -> str:
    """Account for every cue: each trial is named under the first reason that applies to it."""
    if not session.results:
        return ""
    text = f"The session has {words.count(len(session.results), 'trial')}"
    if listed := left_out_words(session.results, session.rejected):
        text += f"; left out: {listed}"
    if marked := sum(score.artifact for score in session.counted):
        text += f"; counted in spite of an artifact: {marked}"
    if untrusted := len(session.counted) - len(session.trusted):
        text += f"; counted though the signal was not trusted: {untrusted}"
    return text + "."


def caveats(session: SessionFacts) -> list[str]:
    notes = []
    if session.is_simulated:
        notes.append("This EEG comes from the simulated person, not from a participant.")
    elif session.manifest.source.recording:
        notes.append("This EEG was replayed from a recording.")
    if session.speed != 1:
        notes.append(
            f"The stream ran at about {float(f'{session.speed:.2g}'):g} times real speed; "
            "rates per minute use its own clock."
        )
    planned, done = session.manifest.n_trials, len(session.results or session.outcomes)
    if session.was_cut_short:
        notes.append("The session was never closed: it crashed, or is still running.")
    if planned and done < planned:
        notes.append(f"It holds {done} of the {planned} trials planned.")
    notes += _about_the_signal(session)
    return notes + [f"A model could not be read: {why}" for why in session.unreadable]


def _about_the_signal(session: SessionFacts) -> list[str]:
    notes = []
    if (result := session.calibration) and result.confounds and not session.is_calibration:
        notes.append(
            f"The model's calibration differed mostly in {_confounds(result)} activity, "
            "so this accuracy may not be brain control."
        )
    doubts = (fault for fault in session.stored.messages_of(Fault) if fault.code in _FALSE_CONTROL)
    notes += dict.fromkeys(fault.message for fault in doubts)
    if result and result.bad_channels:
        notes.append(f"Left out of the model: {shortlist(result.bad_channels)}.")
    counts = [
        f"{name} in {words.count(len(own), 'trial')}" for name, own in session.repaired.items()
    ]
    return notes + [f"Interpolated or left out: {shortlist(counts, 6)}."] * bool(counts)


def _confounds(result: Calibration) -> str:
    return " and ".join("eye" if kind == "eyes" else kind for kind in result.confounds)


def _judged(accuracy: float, limit: float, what: str) -> tuple[str, str]:
    if accuracy > limit:
        return "good", f"Above chance: {words.percent(accuracy)} {what}"
    return "poor", f"Not above chance: {words.percent(accuracy)} {what}"


def _guessing(limit: float) -> str:
    if limit >= 1:
        return "With so few trials, or blocks of them, no result could be told from guessing."
    return f"Guessing would exceed {words.percent(limit)} in at most 1 of 20 such sessions."


def _feedback_tiles(session: SessionFacts, overall: Performance) -> list[Element]:
    interval = f"95% interval {words.percent_range(overall.interval)}"
    kappas = f"95% interval {words.number_range(overall.kappa_interval)}"
    tiles = [
        tile("Accuracy", words.percent(overall.accuracy), interval),
        tile("Kappa", words.number(overall.kappa), kappas),
    ]
    if len(session.trusted) < overall.n_trials:
        own = performance(session.trusted, session.classes)
        value = words.percent(own.accuracy) if own else words.NOTHING
        tiles.insert(
            1,
            tile(
                "Trusted trials only", value, f"{len(session.trusted)} of {overall.n_trials} trials"
            ),
        )
    if later := performance(after_adaptation(session.counted), session.classes):
        limit = f"chance limit {words.percent(later.chance_limit)}"
        tiles.append(
            tile(f"From trial {FIRST_ADAPTED_TRIAL}", words.percent(later.accuracy), limit)
        )
    value, detail = f"{overall.bits:.2f} bit a trial", "no time between cues"
    if seconds := session.seconds_per_trial:
        value, detail = f"{60 * overall.bits / seconds:.1f} bit/min", f"{value} of {seconds:.1f} s"
    tiles.append(tile("Information transfer", value, detail))
    if session.last_bands and session.adapts and session.decoder == "awssp":
        kept = len(session.standing_updates)
        tiles.append(tile("Band updates", str(kept), f"last {words.bands(session.last_bands)}"))
    return tiles


def _calibration_tiles(result: Calibration) -> list[Element]:
    interval = words.percent_range(wilson_interval(result.accuracy, result.n_trials))
    tiles = [
        tile(
            "Cross-validated accuracy", words.percent(result.accuracy), f"95% interval {interval}"
        ),
        tile("Chance limit", words.percent(result.chance_limit), "exact binomial, 5%"),
        tile("Trials in the model", str(result.n_trials), f"{result.n_left_out} left out"),
    ]
    if result.bands:
        further = f"then {words.bands(result.bands[1:])}" if result.bands[1:] else ""
        tiles.append(tile("Best band", words.bands(result.bands[:1]), further))
    return tiles


def _why_no_accuracy(session: SessionFacts) -> tuple[str, str]:
    if not session.results and session.manifest.mode == "free":
        return "No cues, so no accuracy", "The decoder gave continuous output instead."
    if not session.results:
        return "No trials", "The session ended before its first trial did."
    if not any(result.valid for result in session.results):
        return "No valid trials", "The reasons are under Timing and faults."
    if session.is_calibration:
        return "No model", "This calibration left no model file, so there is no accuracy."
    if all(result.label is None for result in session.results):
        return "Classes hidden", "The cues did not give their class, so there is no accuracy."
    return "No trial counts", ""
