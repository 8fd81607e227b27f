from pathlib import Path
from typing import Annotated

from typer import Context, Option

from bci_online.cli.launch import Launch
from bci_online.cli.options import Outputs
from bci_online.cli.printing import note, say
from bci_online.core.errors import OptionError


def console(
    context: Context,
    outputs: Outputs,
    launch: Launch,
    recordings: Annotated[
        Path, Option(metavar="DIR", help="The console offers the recordings and protocols here.")
    ] = Path(),
    version: Annotated[bool, Option("--version", help="Print the version.")] = False,
) -> None:
    """A real-time motor-imagery BCI server. With no command, it opens the console.

    Research software, not a medical device.
    """
    if context.invoked_subcommand:
        from_environment = Outputs(no_browser=outputs.no_browser, token=outputs.token)
        if (outputs, launch) != (from_environment, Launch()):
            raise OptionError(
                f"an option stands before '{context.invoked_subcommand}'; put it after."
            )
        return
    if version:
        from importlib import metadata

        say(metadata.version("bci-online"))
        return
    from bci_online.cli.serving import open_browser, say_report, serving

    outputs = launch.outputs(outputs, context)
    with serving(outputs, guided=True, recordings=recordings) as server:
        launch.follow(server)
        open_browser(server, outputs)
        note("Press Ctrl-C to quit.")
        server.serve()
    if results := server.controller.results:
        say_report(results)
        if results.error:
            note(f"warning: {results.error}")
