"""`bci-online bridge`: publish a device as LSL streams."""

from typing import TYPE_CHECKING, Annotated

import typer

from bci_online.cli.option_groups import with_groups
from bci_online.core.errors import OptionError
from bci_online.server.stop_signals import stop_on_signals

if TYPE_CHECKING:
    from bci_online.sources.bridges.device import Device

app = typer.Typer(help="Publish a device that has no LSL connector.", no_args_is_help=True)

Name = Annotated[str, typer.Option(help="The EEG stream's name; markers go to NAME-markers.")]
Network = Annotated[bool, typer.Option("--network", help="Let other computers find the streams.")]


@app.command()
@with_groups
def neuroscan(
    address: Annotated[str, typer.Argument(metavar="HOST:PORT", help="Acquire's TCP server.")],
    name: Name = "Acquire",
    network: Network = False,
) -> None:
    """Publish a NuAmps or SynAmps from Neuroscan Acquire's server."""
    from pylsl import local_clock

    from bci_online.sources.bridges.neuroscan import AcquireDevice

    _prepare(name, network)
    _publish(AcquireDevice(address, name, local_clock))


@app.command()
@with_groups
def brainflow(
    board: Annotated[str, typer.Option(help="BrainFlow's name or number, such as cyton-daisy.")],
    serial_port: Annotated[str, typer.Option(help="Such as COM3 or /dev/ttyUSB0.")] = "",
    mac_address: Annotated[str, typer.Option(help="For Bluetooth boards.")] = "",
    serial_number: Annotated[str, typer.Option(help="To choose among several devices.")] = "",
    ip_address: Annotated[str, typer.Option(help="For Wi-Fi boards.")] = "",
    ip_port: Annotated[int, typer.Option(min=0, max=65535, help="For Wi-Fi boards.")] = 0,
    trigger: Annotated[
        str | None,
        typer.Option(help="A Cyton's digital or analog pins, or the row that has triggers."),
    ] = None,
    name: Name = "BrainFlow",
    network: Network = False,
) -> None:
    """Publish an OpenBCI, Unicorn, Muse or other board through BrainFlow."""
    from pylsl import local_clock

    from bci_online.sources.bridges.brainflow_board import BrainFlowDevice

    _prepare(name, network)
    connection: dict[str, str | int] = {
        "serial_port": serial_port,
        "mac_address": mac_address,
        "serial_number": serial_number,
        "ip_address": ip_address,
        "ip_port": ip_port,
    }
    _publish(BrainFlowDevice(board, connection, name, local_clock, trigger))


def _prepare(name: str, network: bool) -> None:
    from bci_online.sources.lsl_config import configure

    if not name.strip():
        raise OptionError("--name is empty; give the stream a name.")
    configure(network)


def _publish(device: "Device") -> None:
    from bci_online.sources.bridges.relay import relay

    relay(device, stop_on_signals(), lambda sentence: typer.echo(sentence, err=True))
