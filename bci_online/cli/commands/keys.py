from pathlib import Path
from typing import Annotated

from typer import Argument

from bci_online.cli.output.printing import say


def keys(folder: Annotated[Path, Argument(help="Where to write the keys.")]) -> None:
    """Make CURVE keys for --curve."""
    from bci_online.outputs.zeromq_sockets import make_keys

    make_keys(folder)
    say(f"Keys: {folder}. A client needs server.key and client.key_secret from there.")
