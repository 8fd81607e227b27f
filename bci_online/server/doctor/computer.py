"""Checks this computer for `doctor`: libraries, transport, timers, ports and disk."""

import os
import platform
import shutil
import socket
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import closing
from importlib import import_module, metadata
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import zmq

from bci_online.analysis.signal.stream_diagnosis import Finding
from bci_online.core.addresses import DEFAULT_PUB, DEFAULT_WEB_PORT
from bci_online.core.errors import BciError, explaining_missing_liblsl

LIBRARIES = {
    **{name: name for name in ("numpy", "scipy", "mne", "aiohttp", "msgspec", "pylsl")},
    **{"scikit-learn": "sklearn", "pyzmq": "zmq"},
}
N_TRIPS, TRIP_SECONDS, PATIENCE_SECONDS = 150, 0.01, 5.0
SLOW_MS = 20.0
SLOW_SYNC_SECONDS = 1.0
FEWEST_FREE_BYTES = 2e9
BUSY_ADVICE = "Close other programs, and choose a power plan for performance."


def check_computer(out: Path, network: bool) -> Iterator[Finding]:
    """A check that fails does not stop the others. No finding names a user, a host or a path."""
    checks: dict[str, Callable[[], tuple[str, str]]] = {
        "system": _system,
        "libraries": _libraries,
        "LSL": lambda: _lsl(network),
        "ZeroMQ": _zeromq,
        "timers": _timers,
        "ports": _ports,
        "disk": lambda: _disk(out),
    }
    for name, check in checks.items():
        try:
            with explaining_missing_liblsl():
                found, advice = check()
        except BciError as error:
            found, advice = "failed", str(error)
        except Exception as error:
            found, advice = f"failed with {error!r}", "Install bci-online again, in a new venv."
        yield Finding(name, not advice, found, advice)


def _system() -> tuple[str, str]:
    software = f"bci-online {metadata.version('bci-online')}, Python {platform.python_version()}"
    return f"{software}, {platform.platform()}, {os.cpu_count()} cores", ""


def _libraries() -> tuple[str, str]:
    for module in LIBRARIES.values():
        import_module(module)
    liblsl = "{}.{}".format(*divmod(import_module("pylsl").library_version(), 100))
    versions = [f"{name} {metadata.version(name)}" for name in LIBRARIES]
    return ", ".join([*versions, f"liblsl {liblsl}", f"libzmq {zmq.zmq_version()}"]), ""


def _lsl(network: bool) -> tuple[str, str]:
    import pylsl

    from bci_online.sources.discovery import find_own
    from bci_online.sources.lsl_config import configure

    configure(network)
    name = f"bci-online-doctor-{uuid.uuid4().hex[:8]}"
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Test", 1, 0, "double64", name))
    inlet = pylsl.StreamInlet(find_own(outlet), recover=False)
    inlet.open_stream(PATIENCE_SECONDS)

    def trip() -> bool:
        outlet.push_sample([1.0])
        return bool(inlet.pull_sample(PATIENCE_SECONDS)[0] == [1.0])

    try:
        return _timed_trips(trip)
    finally:
        inlet.close_stream()


def _zeromq() -> tuple[str, str]:
    with zmq.Context() as context, context.socket(zmq.XPUB) as pub, context.socket(zmq.SUB) as sub:
        pub.linger = sub.linger = 0
        sub.connect(f"tcp://127.0.0.1:{pub.bind_to_random_port('tcp://127.0.0.1')}")
        sub.subscribe("")
        pub.poll(round(1000 * PATIENCE_SECONDS))

        def trip() -> bool:
            pub.send(b"score")
            return bool(sub.poll(round(1000 * PATIENCE_SECONDS))) and sub.recv() == b"score"

        return _timed_trips(trip)


def _timed_trips(trip: Callable[[], bool]) -> tuple[str, str]:
    seconds = []
    for _ in range(N_TRIPS):
        time.sleep(TRIP_SECONDS)
        start = time.perf_counter()
        if not trip():
            return "a message was lost", "Let Python through the firewall, also on 127.0.0.1."
        seconds.append(time.perf_counter() - start)
    return _judged("a round trip takes", seconds)


def _timers() -> tuple[str, str]:
    late = []
    for _ in range(N_TRIPS):
        start = time.perf_counter()
        time.sleep(TRIP_SECONDS)
        late.append(time.perf_counter() - start - TRIP_SECONDS)
    return _judged("a wait overruns by", late)


def _judged(what: str, seconds: list[float]) -> tuple[str, str]:
    median, high = 1000 * np.quantile(seconds, (0.5, 0.95))
    return f"{what} {median:.2f} ms; 95% within {high:.2f} ms", BUSY_ADVICE * bool(high > SLOW_MS)


def _ports() -> tuple[str, str]:
    pub = urlsplit(DEFAULT_PUB).port or 0
    ports = {pub: "--pub", pub + 1: "--control", DEFAULT_WEB_PORT: "--web-port"}
    if not (taken := [port for port in ports if not _is_free(port)]):
        return f"{', '.join(map(str, ports))} are free", ""
    options = " and ".join(ports[port] for port in taken)
    return f"{', '.join(map(str, taken))} in use", f"Stop the other server, or give {options}."


def _is_free(port: int) -> bool:
    try:
        with closing(socket.create_server(("127.0.0.1", port))):
            return True
    except OSError:
        return False


def _disk(out: Path) -> tuple[str, str]:
    folder = next(path for path in (out, *out.resolve().parents) if path.exists())
    other = "choose another folder with --out."
    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            start = time.perf_counter()
            file.write(os.urandom(4_000_000))
            file.flush()
            os.fsync(file.fileno())
            seconds = time.perf_counter() - start
    except OSError as error:
        return f"sessions cannot be written ({error.strerror})", f"Check its rights, or {other}"
    free = shutil.disk_usage(folder).free
    found = f"{free / 1e9:.1f} GB free; 4 MB written and synced in {1000 * seconds:.0f} ms"
    if free < FEWEST_FREE_BYTES:
        return found, f"An hour of 64 channels at 500 Hz can take 1 GB; free space, or {other}"
    return found, f"That is slow; for a local disk, {other}" * (seconds > SLOW_SYNC_SECONDS)
