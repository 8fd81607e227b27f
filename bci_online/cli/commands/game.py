from pathlib import Path
from typing import Annotated

from typer import Argument, Context

from bci_online.cli.commands.console import serve_guided
from bci_online.cli.launch import Launch, on_free_ports
from bci_online.cli.options import Outputs
from bci_online.cli.output.printing import say
from bci_online.core.errors import FileError, OptionError

CLIENTS = Path(__file__).parents[2] / "web" / "static" / "clients"
CLIENT_FILES = {"js": "bci-online.mjs", "csharp": "BciOnline.cs"}


def game(context: Context, outputs: Outputs, launch: Launch) -> None:
    """Play the example game, with a headset or with the keys. It takes free ports."""
    if outputs.no_web:
        raise OptionError("the game is a web page; leave out --no-web.")
    serve_guided(launch.outputs(on_free_ports(outputs, context), context), launch, page="/game")


def client(language: Annotated[str, Argument(help="js or csharp.")]) -> None:
    """Copy the client for your app's language into this folder."""
    if language not in CLIENT_FILES:
        raise OptionError(f"there is no client for '{language}'; choose js or csharp.")
    target = Path(CLIENT_FILES[language])
    try:
        with target.open("xb") as file:
            file.write((CLIENTS / target).read_bytes())
    except OSError as error:
        raise FileError(
            f"cannot write {target} ({error.strerror}); remove it, or go to another folder."
        ) from None
    say(f"Client: {target}")
