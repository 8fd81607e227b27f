from pathlib import Path
from typing import Annotated

from typer import Context, Option

from bci_online.cli.launch import Launch
from bci_online.cli.options import OWN_DECODERS, Outputs, Params, parse_params
from bci_online.cli.output.printing import note, say
from bci_online.core.errors import OptionError


def console(
    context: Context,
    outputs: Outputs,
    launch: Launch,
    recordings: Annotated[
        Path, Option(metavar="DIR", help="The console offers the recordings and protocols here.")
    ] = Path(),
    decoder: Annotated[
        list[str] | None, Option(help=f"The console also offers this one: {OWN_DECODERS}.")
    ] = None,
    params: Params = None,
    version: Annotated[bool, Option("--version", help="Print the version.")] = False,
) -> None:
    """A real-time motor-imagery BCI server. With no command, it opens the console.

    Research software, not a medical device.
    """
    if context.invoked_subcommand:
        from_environment = Outputs(no_browser=outputs.no_browser, token=outputs.token)
        if decoder or params or (outputs, launch) != (from_environment, Launch()):
            raise OptionError(
                f"an option stands before '{context.invoked_subcommand}'; put it after."
            )
        return
    if version:
        from importlib import metadata

        say(metadata.version("bci-online"))
        return
    from bci_online.decoders import decoder_params
    from bci_online.decoders.foreign.catalogue import names_a_file_or_module
    from bci_online.storage.user_code.naming import offer

    if params and not (decoder and all(map(names_a_file_or_module, decoder))):
        raise OptionError(
            "--set is for a --decoder of your own here; choose others in the console."
        )
    for name in decoder or ():
        decoder_params(offer(name, parse_params(params)), {})
    serve_guided(launch.outputs(outputs, context), launch, recordings=recordings)


def serve_guided(
    outputs: Outputs, launch: Launch, *, recordings: Path | None = None, page: str = "/"
) -> None:
    """Serve until told to quit, with `page` open in the browser."""
    from bci_online.cli.serving import open_browser, say_report, serving

    with serving(outputs, guided=True, recordings=recordings) as server:
        launch.follow(server)
        if launch.announce or page != "/":
            server.controller.wants_report = False  # It would take a core just as play begins.
        if page != "/":
            note(f"Open {server.endpoints.page(page)}")
        open_browser(server, outputs, page)
        note("Press Ctrl-C to quit.")
        server.serve()
    if results := server.controller.results:
        say_report(results)
