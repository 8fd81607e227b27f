import re
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from bci_online.cli import options
from bci_online.cli.options import ClassMarkers, FileSignal
from bci_online.cli.output.printing import say, say_json
from bci_online.core.signal.marker_classes import DEFAULT_CLASSES, Classes, Matcher, checked_classes

if TYPE_CHECKING:
    from bci_online.core.signal.recording import Recording

MOST_DISTINCT = 20
MOST_LISTED = 100
_NUMBER = re.compile(r"\d+(?:\.\d+)?")


def inspect(
    file: Annotated[Path, Argument(help="A recording, a session folder or a BIDS folder.")],
    signal: FileSignal,
    classes: ClassMarkers,
    as_json: options.Json = False,
) -> None:
    """Show a recording's rate, channels and markers, and which markers are cues."""
    recording = signal.read(file)
    info, named = recording.info, classes.parse() or recording.classes or DEFAULT_CLASSES
    checked_classes(named)
    unit = "uV" if info.unit_known else None
    cues, remarks = _cues(recording, named, classes.cue_gap)
    if as_json:
        facts = {"sfreq": info.sfreq, "channels": info.channels, "duration": recording.duration}
        more = {"kinds": info.kinds, "unit": unit, "n_samples": recording.data.shape[1]}
        facts |= {"events": recording.events} | more
        say_json(facts | {"notes": recording.notes, "cues": cues})
        return
    pairs = zip(info.channels, info.kinds, strict=True)
    say(f"Rate:      {info.sfreq:g} Hz")
    say(f"Duration:  {recording.duration:.1f} s")
    say(f"Unit:      {'read as microvolts' if unit else 'not given; judged by the amplitude'}")
    names = ", ".join(name if kind == "eeg" else f"{name} ({kind})" for name, kind in pairs)
    say(f"Channels:  {len(info.channels)}: {names}")
    say(f"Events:    {sum(recording.events.values())}")
    seen = _markers_seen(recording.events, Matcher(named))
    for (marker, name), count in seen[:MOST_LISTED]:
        say(f"{count:>9}  x {marker}" + (f"  -> {name}" if name else ""))
    if len(seen) > MOST_LISTED:
        say(f"{'':>9}  and {len(seen) - MOST_LISTED} other markers, which --json lists")
    say(f"Cues:      {', '.join(f'{count} {name}' for name, count in cues.items())}")
    for sentence in (*recording.notes, *remarks):
        say(f"Note:      {sentence}")


def _cues(
    recording: "Recording", classes: Classes, gap: float | None
) -> tuple[dict[str, int], list[str]]:
    """Count each class's cues as an engine would, with what it would say about them."""
    from bci_online.core.rules import CURRENT_RULES
    from bci_online.engine.markers_to_cues import Cues
    from bci_online.engine.model import DEFAULT_CUE_GAP, DEFAULT_WINDOW, Task

    # Cues depend on no rate or channel, and a file that no decoder could use is still shown.
    window, gap = recording.window or DEFAULT_WINDOW, DEFAULT_CUE_GAP if gap is None else gap
    cues = Cues(Task(250.0, ("Cz",), classes, window, cue_gap=gap), CURRENT_RULES)
    counts = Counter(cues.label(m.text) for m in recording.markers if cues.starts_trial(*m))
    return {name: counts[name] for name in classes}, [fault.message for fault in cues.oddities()]


def _markers_seen(events: dict[str, int], matcher: Matcher) -> list[tuple[tuple[str, str], int]]:
    """Where markers carry a trial's number or time, show `*` for what differs in each."""
    alike: dict[str, list[str]] = {}
    for marker in events:
        alike.setdefault(_NUMBER.sub("*", marker), []).append(marker)
    seen = Counter[tuple[str, str]]()
    for shape, markers in alike.items():
        columns = zip(*map(_NUMBER.findall, markers), strict=False)
        varies = [
            len(events) > MOST_DISTINCT and 2 * len(set(c)) > len(markers) > 4 for c in columns
        ]
        for marker in markers:
            shown = marker if shape == "*" else _starred(marker, varies)
            seen[shown, matcher.class_of(marker) or ""] += events[marker]
    return sorted(seen.items())


def _starred(marker: str, varies: list[bool]) -> str:
    flags = iter(varies)
    return _NUMBER.sub(lambda number: "*" if next(flags, False) else number[0], marker)
