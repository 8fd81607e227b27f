"""Configures liblsl, which reads its settings once, at first use."""

import os
import tempfile
from functools import cache
from pathlib import Path

import pylsl

from bci_online.core.errors import OptionError
from bci_online.sources.query_relay import broadcast_queries, relay_queries

# With no machine address, no outlet takes the discovery port from the relay.
LOCAL_ONLY = """
[ports]
IPv6 = disable
PortRange = 128
[multicast]
ResolveScope = machine
MachineAddresses = {}
ListenAddress = 127.0.0.1
[lab]
KnownPeers = {127.0.0.1}
[tuning]
MulticastMinRTT = 0.05
UnicastMinRTT = 0.4
TimeProbeInterval = 0.008
TimeProbeMaxRTT = 0.1
[log]
level = -3
"""
WHOLE_NETWORK = "[log]\nlevel = -3\n"


def configure(network: bool = False) -> None:
    """Keep discovery on this computer, unless `network` or the user's own file says otherwise."""
    named = os.environ.get("LSLAPICFG")
    if named and not Path(named).is_file():
        # liblsl would fall back to multicast without a word.
        raise OptionError(f"LSLAPICFG names {named}, which does not exist; correct or unset it.")
    if not has_own_config():
        _set_content(WHOLE_NETWORK if network else LOCAL_ONLY)
        _relay_once()


def _set_content(content: str) -> None:
    try:
        pylsl.set_config_content(content)
    except NotImplementedError:  # Before 1.17.7, as on conda-forge, liblsl reads only files.
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "lsl_api.cfg")).write_text(content, encoding="utf-8")
            os.environ["LSLAPICFG"] = str(path)
            try:
                pylsl.protocol_version()  # This makes it read its settings now.
            finally:
                del os.environ["LSLAPICFG"]


@cache
def _relay_once() -> None:
    relay_queries()
    broadcast_queries()


def has_own_config() -> bool:
    places = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
    found = any(Path(place).expanduser().is_file() for place in places)
    return found or bool(os.environ.get("LSLAPICFG"))
