"""The stages of the server's life, each with just what exists in it. `Controller` moves on.

Idle ─connect─▶ Connecting ─attach─▶ Ready ─arm─▶ Waiting ─start─▶ Active
  ▲──────failed──────┘                 ▲───disarm────┘               │ finish
                                                                     ▼
                                             Finished ◀─fitted─── Fitting
                                                 └──────refit────────▲

`connect` and `arm` may also leave Ready, Waiting and Finished; `disarm` goes back to the last.
"""

from dataclasses import dataclass

from bci_online.builder.prepare import Prepared
from bci_online.server.session.finalise import Results
from bci_online.server.session.running import RunningSession
from bci_online.server.session.running_estimate import RunningEstimate
from bci_online.server.source.state import SourceState
from bci_online.server.transport.broadcast import Broadcast


@dataclass(frozen=True)
class Unconnected:
    last_source: SourceState | None = None


class Idle(Unconnected):
    pass


class Connecting(Unconnected):
    pass


@dataclass(frozen=True)
class Connected:
    source: SourceState


class Ready(Connected):
    pass


@dataclass(frozen=True)
class Waiting(Connected):
    prepared: Prepared
    before: "tuple[Finished, Broadcast] | None" = None
    """The last session and its messages, to which a cancel goes back."""


@dataclass(frozen=True)
class Started(Connected):
    prepared: Prepared
    session: RunningSession
    results: Results


@dataclass(frozen=True)
class Active(Started):
    estimate: RunningEstimate


class Fitting(Started):
    pass


class Finished(Started):
    pass


Stage = Idle | Connecting | Ready | Waiting | Active | Fitting | Finished
