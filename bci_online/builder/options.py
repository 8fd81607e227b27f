"""What a session is to be. The command line, a request, a study step and Python all fill it in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from msgspec.structs import replace

from bci_online.core.plans.device_actions import DeviceAction
from bci_online.core.plans.protocol import Protocol
from bci_online.core.plans.study_conditions import Enrolment, ModelOrigin, PlanPosition, Sham
from bci_online.core.signal.marker_classes import Classes
from bci_online.core.signal.recording import Recording
from bci_online.core.wire.calibration_results import DEFAULT_FALSE_PER_MINUTE
from bci_online.core.wire.messages import Adapt, Mode
from bci_online.engine.erd.options import DEFAULT_SUCCESS_RATE, ErdOptions
from bci_online.engine.feedback import Scoring
from bci_online.engine.model import Model, Task, Window
from bci_online.engine.parts.compare import ComparedDecoder
from bci_online.engine.parts.targets import Targets
from bci_online.storage.manifest import EarlierFile


@dataclass(frozen=True, kw_only=True)
class SessionOptions:
    """As the user gave them: a front end only translates, and `checks.checked` judges."""

    kind: Literal["calibration", "run"]
    """A resting baseline is a calibration whose protocol is one."""
    participant: str = ""
    protocol: Protocol | None = None
    language: str | None = None
    seed: int | None = None
    n_trials: int | None = None
    position: PlanPosition | None = None
    enrolment: Enrolment | None = None
    plan_warnings: Sequence[str] = ()
    """These two come from `enrolment.enrolled`."""

    decoder: Any = None
    """A name, or in Python an estimator."""
    params: Mapping[str, Any] = field(default_factory=dict)
    classes: Classes | None = None
    assigned: Classes = field(default_factory=dict)
    """Other markers for some of the classes, as `parse_assignments` gives them."""
    cue_gap: float | None = None
    window: Window | None = None
    channels: Sequence[str] | None = None
    self_paced: bool = False

    earlier: Sequence[Recording] = ()
    """A live calibration trains on these too."""
    earlier_files: Sequence[EarlierFile] = ()
    """Where they were read from, for a later fit."""
    pooled: bool = False
    """A calibration's recordings are other people's."""

    model: Model | None = None
    model_origin: ModelOrigin | None = None
    no_calibration: bool = False
    from_others: Path | None = None
    """Start from the other participants in this folder of sessions."""
    adapt: Adapt = "supervised"
    threshold: float = 0.0
    early: float | None = None
    live: bool = False
    free: bool = False
    false_per_minute: float = DEFAULT_FALSE_PER_MINUTE
    compare_static: bool = False
    compared: Sequence[ComparedDecoder] = ()
    sham: Sham | None = None
    true_feedback: bool = False
    """Also for someone whose group has sham."""

    erd: str | None = None
    """In place of a model: the site whose rhythm is to fall."""
    success_rate: float | None = None
    emg: Sequence[str] = ()
    emg_void: Sequence[str] = ()
    actions: Sequence[DeviceAction] = ()

    def with_cue_gap(self, task: Task) -> Task:
        return task if self.cue_gap is None else replace(task, cue_gap=self.cue_gap)

    @property
    def mode(self) -> Mode:
        if self.kind == "run":
            return "free" if self.free or (self.self_paced and not self.protocol) else "feedback"
        return "baseline" if self.protocol and self.protocol.kind == "baseline" else "calibration"

    @property
    def scoring(self) -> Scoring:
        """What the engine is told, with all that the protocol's feedback needs."""
        protocol, targets = self.protocol, None
        if protocol and (protocol.feedback == "cursor" or protocol.feedback == "intents"):
            targets = Targets(protocol.feedback, protocol.imagery_duration)
        return Scoring(
            adapt=self.adapt,
            classes=self.classes if self.kind == "run" else None,
            threshold=self.threshold,
            early=self.early,
            live=self.live or bool(protocol and protocol.feedback in ("continuous", "cursor")),
            free=self.free,
            directions=protocol.directions if protocol else {},
            self_paced=self.self_paced,
            false_per_minute=self.false_per_minute,
            targets=targets,
            erd=self._erd_options,
        )

    @property
    def _erd_options(self) -> ErdOptions | None:
        if self.erd is None:
            return None
        rate = DEFAULT_SUCCESS_RATE if self.success_rate is None else self.success_rate
        emg, emg_void = tuple(self.emg), tuple(self.emg_void)
        return ErdOptions(site=self.erd, success_rate=rate, emg=emg, emg_void=emg_void)
