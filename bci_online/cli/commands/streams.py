from bci_online.cli import options
from bci_online.cli.output.printing import note, say_json, say_table


def streams(as_json: options.Json = False, network: options.Network = False) -> None:
    """List the LSL streams in sight."""
    from bci_online.sources.discovery import describe, streams_in_sight
    from bci_online.sources.lsl_config import configure

    configure(network)
    found = [describe(stream) for stream in streams_in_sight()]
    if as_json:
        say_json(found)
    elif found:
        rates = [f"{stream.sfreq:g} Hz" if stream.sfreq else "irregular" for stream in found]
        pairs = zip(found, rates, strict=True)
        rows = [(s.name, s.type, str(s.n_channels), rate, s.host, s.id) for s, rate in pairs]
        say_table(("name", "type", "channels", "rate", "host", "id"), rows)
    else:
        note("No stream found; start its sender, or add --network if that is on another computer.")
