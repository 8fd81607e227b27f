"""Starts the server for a benchmark, with all traffic on this computer."""

import os
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bci_online.sources.lsl_config import LOCAL_ONLY


def keep_lsl_local(folder: Path) -> None:
    """Use a file, which also reaches child processes and MNE-LSL's own copy of liblsl."""
    if not os.environ.get("LSLAPICFG"):
        (folder / "lsl_api.cfg").write_text(LOCAL_ONLY, encoding="utf-8")
        os.environ["LSLAPICFG"] = str(folder / "lsl_api.cfg")


def free_port() -> int:
    """Leave the port in TIME_WAIT, so that for a minute the system gives it to nobody else."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        with socket.create_connection(probe.getsockname()):
            probe.accept()[0].close()
        return int(probe.getsockname()[1])


@contextmanager
def server(*arguments: object) -> Iterator[subprocess.Popen[bytes]]:
    """What the server says is shown only if it fails."""
    words = [sys.executable, "-m", "bci_online", *map(str, arguments), "--no-browser"]
    with tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as said:
        process = subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=said)
        try:
            yield process
        finally:
            process.terminate()
            if process.wait():
                said.seek(0)
                print(said.read(), file=sys.stderr)
