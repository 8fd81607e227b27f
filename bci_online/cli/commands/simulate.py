from pathlib import Path
from typing import Annotated

from typer import Option

from bci_online.cli import options
from bci_online.cli.output.printing import note, say
from bci_online.core.errors import FileError
from bci_online.core.signal.channels import parse_channels


def simulate(
    output: Annotated[
        Path | None, Option("--output", "-o", help="Write a GDF recording in place of streaming.")
    ] = None,
    protocol: Annotated[str, Option(help="The protocol of the recording.")] = "paper-calibration",
    name: Annotated[str, Option(help="The stream's name.")] = "simulated",
    markers: Annotated[str, Option(help="The stream whose cues are answered.")] = "bci-online-cues",
    drift: Annotated[bool, Option("--drift", help="Let the rhythms move in frequency.")] = False,
    blinks: Annotated[bool, Option("--blinks", help="Blink every few seconds.")] = False,
    jaw: Annotated[bool, Option("--jaw", help="Clench the jaw a quarter of the time.")] = False,
    hum: Annotated[bool, Option("--hum", help="Pick up 50 Hz mains.")] = False,
    loose: Annotated[
        str | None, Option(metavar="CHANNELS", help="Let these electrodes be loose.")
    ] = None,
    seed: Annotated[int, Option(min=0, help="Another seed gives other EEG of the same head.")] = 0,
    network: options.Network = False,
) -> None:
    """Put the simulated person on LSL, or record a session of theirs."""
    from bci_online.sources.simulated_artifacts import Artifacts

    artifacts = Artifacts(blinks, jaw, hum, parse_channels(loose) or ())
    if output:
        from bci_online.core.plans.protocol import load_protocol
        from bci_online.formats.recordings import write_gdf
        from bci_online.sources.simulated_recording import simulate_recording

        if output.exists():
            raise FileError(f"{output} exists already; choose another name, or remove it.")
        timing = load_protocol(protocol)
        write_gdf(output, simulate_recording(timing, seed, drift=drift, artifacts=artifacts))
        say(f"Recording: {output}")
        return
    from bci_online.server.stop_signals import stop_on_signals
    from bci_online.sources.lsl_config import configure
    from bci_online.sources.simulated_stream import SimulatedStream

    configure(network)
    stop = stop_on_signals()
    stream = SimulatedStream(seed=seed, name=name)
    stream.spoil(artifacts)
    if drift:
        stream.begin_drift()
    note(f"Stream '{name}' answers the cues on '{markers}'. Press Ctrl-C to quit.")
    stream.answer(markers, stop)
    stream.play(stop)
