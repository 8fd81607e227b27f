"""A live feedback run."""

import threading
from pathlib import Path

from bci_online.api.arguments import as_model
from bci_online.builder.options import SessionOptions
from bci_online.core.addresses import DEFAULT_PUB
from bci_online.core.errors import BciError
from bci_online.core.plans.protocol import load_protocol
from bci_online.core.wire.calibration_results import DEFAULT_FALSE_PER_MINUTE
from bci_online.core.wire.messages import Adapt
from bci_online.engine.model import Model
from bci_online.server.server import Server
from bci_online.server.settings import Settings
from bci_online.server.stop_signals import signals_setting
from bci_online.sources.lsl_config import configure
from bci_online.storage.manifest import SourceOptions
from bci_online.storage.user_code.trust import TrustLike


def run(
    model: Model | str | Path,
    stream: str,
    *,
    markers: str | None = None,
    protocol: str | Path | None = None,
    adapt: Adapt = "supervised",
    trials: int | None = None,
    pub: str = DEFAULT_PUB,
    out: str | Path = "sessions",
    web: bool = False,
    network: bool = False,
    stop: threading.Event | None = None,
    self_paced: bool = False,
    false_per_minute: float = DEFAULT_FALSE_PER_MINUTE,
    trust: TrustLike = (),
) -> Path:
    """Score an LSL stream, as `bci-online run` does, and return the session folder.

    It returns when the protocol or `trials` are done, when `stop` is set, or on Ctrl-C. It raises
    `BciError` if the session could not be stored whole.
    """
    configure(network)
    options = SessionOptions(
        kind="run",
        model=as_model(model, trust),
        protocol=load_protocol(protocol) if protocol else None,
        n_trials=trials,
        adapt=adapt,
        self_paced=self_paced,
        false_per_minute=false_per_minute,
    )
    stop = stop or threading.Event()
    with Server(Settings(pub=pub, out=Path(out), web=web), stop) as server:
        server.set_up(SourceOptions(stream=stream, markers=markers), options)
        server.controller.start()
        results = server.controller.active().results
        with signals_setting(stop):
            server.serve()
    if results.error:
        raise BciError(f"the session {results.folder} failed: {results.error}")
    return results.folder
