import signal as signals
import threading
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bci_online.cli.options import FileSignal
from bci_online.cli.output.printing import note, say
from bci_online.core.errors import OptionError


def export(
    sources: Annotated[
        list[Path],
        Argument(help="A session or recording; for --bids, sessions or a study's folder."),
    ],
    signal: FileSignal,
    output: Annotated[
        Path | None, Option("--output", "-o", help="A .vhdr, .edf, .bdf, .fif, .set or .gdf file.")
    ] = None,
    bids: Annotated[Path | None, Option(metavar="DIR", help="A new BIDS data set.")] = None,
    labels: Annotated[
        Path | None, Option(metavar="FILE", help="True classes of hidden cues.")
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the file of -o.")] = False,
) -> None:
    """Write a session or recording in another format, or sessions as BIDS."""
    from bci_online.export.bids_dataset import export_bids
    from bci_online.export.single_file import export_file

    if threading.current_thread() is threading.main_thread():
        # Unwind as for Ctrl-C, so that the half-written files are removed.
        signals.signal(signals.SIGTERM, signals.default_int_handler)
    if bids and not output:
        if signal != FileSignal() or labels or overwrite:
            raise OptionError(
                "--bids takes sessions as they are, into a new folder; give it alone."
            )
        count = export_bids(sources, bids, lambda sentence: note(f"warning: {sentence}"))
        say(f"Exported {count} session{'s' * (count != 1)} to {bids}")
    elif output and not bids:
        if len(sources) > 1:
            raise OptionError("-o takes one session or recording; for several sessions use --bids.")
        read = partial(signal.read, labels=labels)
        for sentence in export_file(sources[0], output, overwrite=overwrite, read=read):
            note(f"warning: {sentence}")
        say(f"Exported to {output}")
    else:
        raise OptionError("give either -o FILE or --bids DIR.")
