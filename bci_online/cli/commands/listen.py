from typing import Annotated

from typer import Option

from bci_online.cli import options
from bci_online.cli.output.printing import note, say_json
from bci_online.core.addresses import DEFAULT_PUB


def listen(
    connect: Annotated[str, Option(metavar="ADDRESS", help="The publisher.")] = DEFAULT_PUB,
    as_json: options.Json = False,
    topics: Annotated[
        str, Option(help="Which topics to print.")
    ] = "score,update,cue,live,state,warning,intent",
    trials: options.Trials = None,
    curve: options.Curve = None,
) -> None:
    """Print what a feedback app would get."""
    import msgspec

    from bci_online.api.client import POLL_SECONDS, ServerQuiet, subscribe
    from bci_online.cli.output.terminal import MessagePrinter
    from bci_online.server.stop_signals import stop_on_signals

    stop, printer, n_scores = stop_on_signals(), MessagePrinter(), 0
    with subscribe(connect, topics=topics.split(","), curve=curve) as messages:
        note(f"Listening to {connect}. Press Ctrl-C to quit.")
        while not stop.is_set() and n_scores != trials:
            try:
                message = messages.receive(POLL_SECONDS)
            except ServerQuiet:
                note("The server has gone quiet; still listening.")
                continue
            if message is None:
                continue
            n_scores += message.topic == "score"
            if as_json:
                say_json({"topic": message.topic} | msgspec.to_builtins(message))
            else:
                printer.tell(message)
