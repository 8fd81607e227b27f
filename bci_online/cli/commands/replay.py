from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bci_online.cli import options
from bci_online.cli.options import FileSignal
from bci_online.cli.output.printing import note


def replay(
    file: Annotated[Path, Argument(help="A recording or a session folder.")],
    signal: FileSignal,
    name: Annotated[
        str, Option(help="The EEG stream's name; markers go to NAME-markers.")
    ] = "replay",
    speed: options.Speed = 1.0,
    wait: Annotated[
        bool, Option("--wait", help="Hold until both streams have a consumer.")
    ] = False,
    labels: options.Labels = None,
    network: options.Network = False,
) -> None:
    """Play a recording as LSL streams."""
    from rich.console import Console
    from rich.progress import Progress

    from bci_online.cli.files import read_all
    from bci_online.formats.recordings import only_recording
    from bci_online.server.stop_signals import stop_on_signals
    from bci_online.sources.lsl_config import configure
    from bci_online.sources.replay import Replay

    configure(network)
    (recording,) = read_all([only_recording(file)], signal, labels)
    stop = stop_on_signals()
    player = Replay(recording, name, speed)
    note(f"Streams '{name}' and '{name}-markers': {recording.duration / speed:.0f} s of playing.")
    if wait:
        note("Waiting for a consumer of both ...")
        player.wait_for_consumers(stop)
    with Progress(console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task("Replaying", total=1.0)
        player.play(stop, progress=lambda share: progress.update(task, completed=share))
    player.close()
