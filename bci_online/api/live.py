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
    """Score an LSL stream, as `bci-online run` does, until the session is over.

    That is when the protocol or `trials` are done, when `stop` is set, or on Ctrl-C.

    Parameters
    ----------
    model : Model, str or Path
        A model or its file. The session adapts a copy.
    stream : str
        The name of the EEG stream.
    markers : str, default None
        The name of the LSL stream that sends the cues. With None, a protocol gives them.
    protocol : str or Path, default None
        A shipped protocol's name, or a file. None is "paper-feedback", where one is needed.
    adapt : "supervised", "unsupervised" or "off", default "supervised"
        What the decoder learns from after each score.
    trials : int, default None
        End after so many trials.
    pub : str, default "tcp://127.0.0.1:5556"
        The ZeroMQ address to publish on.
    out : str or Path, default "sessions"
        The folder in which the session's own is made.
    web : bool, default False
        Also serve the console and the participant's screen.
    network : bool, default False
        Look for streams on other computers too.
    stop : threading.Event, default None
        Set it from another thread to end the session in good order.
    self_paced : bool, default False
        Publish an `Intent` when imagery begins. The model must have learnt rest.
    false_per_minute : float, default 1.0
        How many intents may fire in a minute of rest.
    trust : str or list of str, default ()
        Packages and `.py` files whose code a model file may use, as for `load_model`.

    Returns
    -------
    Path
        The session folder. `BciError` is raised if it could not be stored whole.

    Examples
    --------
    >>> folder = bci_online.run("first.bci", "simulated", protocol="short", trials=2)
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
