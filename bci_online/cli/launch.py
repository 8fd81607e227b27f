"""For a server that an app launches: free ports, one line that tells them, and a timely end."""

import os
import sys
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated

from typer import Context, Option

from bci_online.cli.options import Outputs
from bci_online.cli.output.printing import say_json

if TYPE_CHECKING:
    from bci_online.server.server import Server

ANY_PORT = "tcp://127.0.0.1:*"


@dataclass
class Launch:
    announce: Annotated[
        bool,
        Option("--announce", help="Take free ports, print them as one JSON line, open no browser."),
    ] = False
    parent: Annotated[
        int | None, Option(metavar="PID", min=1, help="Quit when this process has ended.")
    ] = None

    def outputs(self, given: Outputs, context: Context) -> Outputs:
        return replace(on_free_ports(given, context), no_browser=True) if self.announce else given

    def follow(self, server: "Server") -> None:
        from bci_online.server.parent_watch import when_process_ends

        if self.parent:
            when_process_ends(self.parent, server.abandon)
        if self.announce:
            ports = server.endpoints
            names = ("websocket", "console", "pub", "control")
            say_json({name: getattr(ports, name) for name in names} | {"pid": os.getpid()})
            sys.stdout = sys.stderr  # The app may never read another line, and the pipe would fill.


def on_free_ports(given: Outputs, context: Context) -> Outputs:
    """Ports that the command line names are kept."""
    pub_source = context.get_parameter_source("pub")
    if pub_source is None or pub_source.name == "DEFAULT":
        given = replace(given, pub=ANY_PORT, control=given.control or ANY_PORT)
    return replace(given, web_port=given.web_port or 0)
