"""What a server is asked to do: where its messages go, and what a session is to be."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bci_online.core.addresses import DEFAULT_PUB
from bci_online.core.plans.protocol import Protocol
from bci_online.core.plans.study_conditions import ModelOrigin, PlanPosition, Sham
from bci_online.core.signal.marker_classes import Classes
from bci_online.core.signal.recording import Recording
from bci_online.core.wire.messages import Mode
from bci_online.engine.feedback import ComparedDecoder, Scoring
from bci_online.engine.model import Model, Window

CALIBRATION_PROTOCOL = "paper-calibration"
SELF_PACED_CALIBRATION = "self-paced-calibration"
FEEDBACK_PROTOCOL = "paper-feedback"


@dataclass(frozen=True, kw_only=True)
class Settings:
    pub: str = DEFAULT_PUB
    control: str | None = None
    token: str | None = None
    curve: Path | None = None
    osc: str | None = None
    lsl_out: str | None = None
    out: Path = Path("sessions")
    web: bool = True
    web_host: str = "127.0.0.1"
    web_port: int | None = None
    allowed_origins: Sequence[str] = ()
    recordings: Path | None = None
    stream_timeout: float = 15.0
    guided: bool = False
    """The console chooses the stream and the sessions, and the server outlives them."""


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A session: a feedback run if there is a model or `no_calibration`, else a calibration."""

    participant: str = ""
    protocol: Protocol | None = None
    language: str | None = None
    seed: int | None = None
    n_trials: int | None = None
    position: PlanPosition | None = None

    model: Model | None = None
    no_calibration: bool = False
    """Start from physiology; `params`, `classes`, `window` and `channels` apply, not `decoder`."""
    others: Path | None = None
    """With `no_calibration`: start from the other participants in this folder of sessions."""
    scoring: Scoring = field(default_factory=Scoring)
    compared: Sequence[ComparedDecoder] = ()
    model_origin: ModelOrigin | None = None
    sham: Sham | None = None

    decoder: str = "awssp"
    params: Mapping[str, Any] = field(default_factory=dict)
    classes: Classes | None = None
    window: Window | None = None
    channels: Sequence[str] | None = None
    earlier: Sequence[Recording] = ()

    @property
    def mode(self) -> Mode:
        if self.model is None and not self.no_calibration:
            return (
                "baseline" if self.protocol and self.protocol.kind == "baseline" else "calibration"
            )
        is_free = self.scoring.free or (self.scoring.self_paced and not self.protocol)
        return "free" if is_free else "feedback"
