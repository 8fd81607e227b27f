"""Results go to standard output and all else to standard error, always as plain text."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import TYPE_CHECKING, Any, TextIO

from bci_online.core.signal.channels import shortlist
from bci_online.core.wire.calibration_results import OPERATING_POINT_HEADINGS
from bci_online.core.wire.encoding import to_json

if TYPE_CHECKING:
    from bci_online.core.wire.messages import Band, Calibration, Score, Update

HALF_BAR = 12
_kept_stdout: list[TextIO] = []


@contextmanager
def only_results_on_stdout() -> Iterator[None]:
    """What a user's decoder prints goes to standard error, where it cannot spoil JSON."""
    _kept_stdout.append(sys.stdout)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        _kept_stdout.pop()


def say(text: str = "") -> None:
    print(_printable(text), file=_stdout(), flush=True)


def note(text: str) -> None:
    print(_printable(text), file=sys.stderr, flush=True)


def say_json(value: Any) -> None:
    _stdout().buffer.write(to_json(value) + b"\n")
    _stdout().flush()


def say_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        say("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


def bands_text(bands: "Sequence[Band]") -> str:
    return ", ".join(f"{low:g}-{high:g}" for low, high in bands) + " Hz"


def trial_text(trial: int, n_trials: int | None) -> str:
    return f"trial {trial:>3}" + (f"/{n_trials}" if n_trials else "")


def score_line(score: "Score", n_trials: int | None = None) -> str:
    width = max(map(len, score.probabilities))
    start = f"{trial_text(score.trial, n_trials)}  cue {score.label or '?':<{width}}"
    if not score.valid:
        return f"{start}  invalid: {score.reason}"
    filled = "#" * round(HALF_BAR * score.confidence)
    left, right = (filled, "") if (score.bar or 0) < 0 else ("", filled)
    verdict = "" if score.label is None else "hit" if score.predicted == score.label else "miss"
    flags = [flag for flag in ("artifact", "unsure", "early", "late") if getattr(score, flag)]
    flags += [f"repaired {shortlist(score.repaired, 6)}"] if score.repaired else []
    flags += (
        [] if score.trusted else [f"untrusted: {score.reason}" if score.reason else "untrusted"]
    )
    bar = f"[{left:>{HALF_BAR}}|{right:<{HALF_BAR}}]"
    decision = f"{score.predicted:<{width}} {score.confidence:4.0%}"
    return "  ".join([start, bar, decision, verdict, *flags]).rstrip()


def update_line(update: "Update") -> str:
    change = f"{bands_text(update.previous_bands)} -> {bands_text(update.bands)}"
    return f"update after trial {update.trial}: DDW {update.ddw:.0f}%, bands {change}"


def say_calibration(calibration: "Calibration") -> None:
    if calibration.candidates:
        ranked = sorted(calibration.candidates.items(), key=lambda pair: -pair[1])
        say_table(("decoder", "accuracy"), [(name, f"{share:.1%}") for name, share in ranked])
    left_out = f" ({calibration.n_left_out} left out)" if calibration.n_left_out else ""
    say(f"Calibrated {calibration.decoder} on {calibration.n_trials} trials{left_out}.")
    for sentence in calibration.notes:
        say(sentence)
    if calibration.bad_channels:
        say(f"Channels left out: {', '.join(calibration.bad_channels)}")
    if calibration.bands:
        moved = calibration.realised_bands != calibration.bands
        realised = f" (the filters pass {bands_text(calibration.realised_bands)})" if moved else ""
        say(f"Bands: {bands_text(calibration.bands)}{realised}")
    say(
        f"Cross-validated accuracy: {calibration.accuracy:.1%} "
        f"(chance limit for {calibration.n_trials} trials: {calibration.chance_limit:.1%})"
    )
    if calibration.accuracy <= calibration.chance_limit and "blocked-cues" in calibration.warnings:
        say("That cannot be told from chance, since the cues came in blocks.")
    elif calibration.accuracy <= calibration.chance_limit:
        say("That is no better than chance: check the signal, or record more trials.")
    if calibration.confounds:
        sources = " and ".join(calibration.confounds)
        say(f"Warning: the classes differ mostly in the {sources}, so this may not be imagery.")
    if curve := calibration.self_paced:
        say(f"Self-paced, on held-out stretches with {curve.rest_seconds:.0f} s of rest:")
        say_table(OPERATING_POINT_HEADINGS, [point.cells() for point in curve.points])


def say_trusted(counted: "Sequence[Score]") -> None:
    """Follows an accuracy, if the signal of some of its trials was not trusted."""
    hits = [score.predicted == score.label for score in counted if score.trusted]
    if hits and (n_untrusted := len(counted) - len(hits)):
        share = f"{sum(hits) / len(hits):.1%} of {len(hits)}"
        say(f"Without the untrusted trials ({n_untrusted}): {share}")
    elif counted and not hits:
        say("The signal was not trusted in any of these trials.")


def _stdout() -> TextIO:
    return _kept_stdout[0] if _kept_stdout else sys.stdout


def _printable(text: str) -> str:
    """Names from streams and files must not be able to steer the terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)
