from pathlib import Path
from typing import Annotated

from typer import Argument

from bci_online.cli import options
from bci_online.cli.options import Signal
from bci_online.cli.printing import say, say_json


def inspect(
    file: Annotated[Path, Argument(help="A recording or a session folder.")],
    signal: Signal,
    as_json: options.Json = False,
) -> None:
    """Show a recording's rate, channels and events."""
    recording = signal.read(file)
    info = recording.info
    unit = "uV" if info.unit_known else None
    if as_json:
        facts = {"sfreq": info.sfreq, "channels": info.channels, "duration": recording.duration}
        more = {"kinds": info.kinds, "unit": unit, "n_samples": recording.data.shape[1]}
        say_json(facts | {"events": recording.events} | more | {"notes": recording.notes})
        return
    pairs = zip(info.channels, info.kinds, strict=True)
    say(f"Rate:      {info.sfreq:g} Hz")
    say(f"Duration:  {recording.duration:.1f} s")
    say(f"Unit:      {'read as microvolts' if unit else 'not given; judged by the amplitude'}")
    names = ", ".join(name if kind == "eeg" else f"{name} ({kind})" for name, kind in pairs)
    say(f"Channels:  {len(info.channels)}: {names}")
    say(f"Events:    {sum(recording.events.values())}")
    for marker, count in recording.events.items():
        say(f"{count:>9}  x {marker}")
    for sentence in recording.notes:
        say(f"Note:      {sentence}")
