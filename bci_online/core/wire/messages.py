"""Every message the server publishes: one definition for types, encoding and JSON Schema."""

from typing import Any, ClassVar, Literal

from msgspec import Struct, field

from bci_online.core.plans.screen_texts import screen_texts
from bci_online.core.signal.channels import bare_name
from bci_online.core.signal.electrode_positions import position_of
from bci_online.core.wire.calibration_results import Estimate, OperatingCurve

Band = tuple[float, float]
Adapt = Literal["off", "supervised", "unsupervised"]
Feedback = Literal["bar", "continuous", "none", "cursor", "intents"]
ActionChange = Literal["armed", "disarmed", "start", "stop"]
Mode = Literal["calibration", "feedback", "free", "baseline"]
Phase = Literal["cross", "beep", "cue", "imagery", "feedback", "rest", "break", "pause", "end"]
ScreenStatus = Literal["none", "visible", "hidden"]
ScreenFault = Literal["sound-blocked", "no-wake-lock"]
Status = Literal[
    "idle",
    "connecting",
    "ready",
    "waiting",
    "calibrating",
    "running",
    "paused",
    "lost",
    "fitting",
    "finished",
]


class Message(Struct, kw_only=True):
    """The envelope. `seq` counts from 1 per topic and session; `t` is the LSL clock."""

    topic: ClassVar[str]
    v: int = 1
    seq: int = 0
    session: str = ""
    t: float = 0.0


class Score(Message, kw_only=True):
    """The decision on one cue. An invalid trial has equal probabilities and a reason.

    Attributes
    ----------
    trial : int
        From 1.
    label, predicted : str or None
        The cued class, None if it is hidden; and the decided one, None if the trial is invalid.
    probabilities : dict of str to float
        For each class, calibrated.
    confidence : float
        From 0, when all classes are equally likely, to 1.
    bar : float or None
        For two classes, the confidence with a sign: negative for the one that points left or down.
    valid, trusted : bool
        Whether there is a decision; and False if the signal lowered the confidence.
    reason : str or None
        Why it is invalid or untrusted.
    artifact, unsure, early : bool
        The window had an artifact; the confidence is below `--threshold`; it came before the end.
    decoder : str
        Its name.
    latency_ms, late : float, bool
        Milliseconds from the window's last sample to this message; and whether that is over 1 s.
    cue_time, decided_time : float
        The times of the cue and of that sample, in seconds on the samples' clock.
    repaired : list of str
        The channels that were interpolated or left out.
    v, seq, session, t : int, int, str, float
        The format's version, a count from 1 in this topic, the session's name, and the LSL time.

    Examples
    --------
    >>> for score in bci_online.subscribe():
    ...     print(score.predicted if score.valid else score.reason)
    """

    topic: ClassVar[str] = "score"
    trial: int
    label: str | None
    predicted: str | None
    probabilities: dict[str, float]
    confidence: float
    bar: float | None
    valid: bool
    reason: str | None
    artifact: bool
    decoder: str
    latency_ms: float = 0.0
    late: bool = False
    unsure: bool = False
    early: bool = False
    cue_time: float = 0.0
    decided_time: float = 0.0
    repaired: list[str] = []
    trusted: bool = True


class Compare(Score, kw_only=True):
    """The same trial as scored by a further decoder, which `name` tells apart."""

    topic: ClassVar[str] = "compare"
    name: str = ""


class Collected(Message, kw_only=True):
    """One calibration trial has been taken."""

    topic: ClassVar[str] = "collected"
    trial: int
    label: str | None
    valid: bool
    reason: str | None
    artifact: bool
    cue_time: float = 0.0


class Update(Message, kw_only=True):
    """The decoder selected its bands again after this trial.

    Attributes
    ----------
    trial : int
        From 1.
    ddw : float
        How far the discriminative weights had drifted, in percent.
    previous_bands, bands, realised_bands : list of (float, float)
        In Hz: before, now, and where the filters for the new ones really lie.
    duration_ms : float
        Milliseconds that it took.
    v, seq, session, t : int, int, str, float
        The format's version, a count from 1 in this topic, the session's name, and the LSL time.

    Examples
    --------
    >>> for update in bci_online.subscribe(topics=["update"]):
    ...     print(update.trial, update.bands)
    """

    topic: ClassVar[str] = "update"
    trial: int
    ddw: float
    previous_bands: list[Band]
    bands: list[Band]
    duration_ms: float = 0.0
    realised_bands: list[Band] = []


class Weights(Message, kw_only=True):
    """Discriminative weights DW(f) after this trial (0: at the start), and their drift."""

    topic: ClassVar[str] = "weights"
    trial: int
    frequencies: list[float]
    weights: list[float]
    bands: list[Band]
    ddw: float | None
    threshold: float | None


class Reject(Message, kw_only=True):
    """The operator rejected this trial: it does not count, and its learning is undone."""

    topic: ClassVar[str] = "reject"
    trial: int
    undone: bool = False
    """True if the operator took the rejection back: the trial counts and is learnt from again."""


class Cue(Message, kw_only=True):
    """A phase of a trial, sent ahead of `at`. `pause` and `end` cancel phases due after them.

    Attributes
    ----------
    trial : int
        From 1.
    phase : str
        "cross", "beep", "cue", "imagery", "feedback", "rest", "break", "pause" or "end".
    label : str or None
        The class that is cued.
    at, duration : float
        When it begins on the LSL clock, and how long it lasts, in seconds.
    v, seq, session, t : int, int, str, float
        The format's version, a count from 1 in this topic, the session's name, and the LSL time.

    Examples
    --------
    >>> for cue in bci_online.subscribe(topics=["cue"]):
    ...     print(cue.phase, cue.at - cue.t)
    """

    topic: ClassVar[str] = "cue"
    trial: int
    phase: Phase
    label: str | None
    at: float
    duration: float


class Shown(Message, kw_only=True):
    """When the participant's screen really drew the phase that was due `at`."""

    topic: ClassVar[str] = "shown"
    trial: int
    phase: Phase
    at: float
    drawn: float


class Live(Message, kw_only=True):
    """Smoothed probabilities, 16 times a second.

    Attributes
    ----------
    probabilities, confidence, bar : dict of str to float, float, float or None
        As in a `Score`.
    trial : int or None
        The trial whose imagery is going on.
    valid : bool
        False if this frame had no trusted signal or no answer.
    active : float or None
        The probability that the person is imagining at all; None without a rest model.
    cursor : (float, float) or None
        In the cursor task: right and up from the centre, with the targets at 1.
    control : float or None
        To steer by: 0 at rest, and up to -1 or 1 as `bar`. It needs a rest model, as `active`.
    controls : dict of str to float, or None
        The same for each kind of imagery, from 0 to 1; with three or more, `control` is None.
    v, seq, session, t : int, int, str, float
        The format's version, a count from 1 in this topic, the session's name, and the LSL time.

    Examples
    --------
    >>> for frame in bci_online.subscribe(topics=["live"]):
    ...     print(frame.bar)
    """

    topic: ClassVar[str] = "live"
    probabilities: dict[str, float]
    bar: float | None
    trial: int | None
    confidence: float = 0.0
    valid: bool = True
    active: float | None = None
    cursor: tuple[float, float] | None = None
    control: float | None = None
    controls: dict[str, float] | None = None


class Intent(Message, kw_only=True):
    """In a self-paced run, the person has begun this imagery. It is sent once.

    Attributes
    ----------
    predicted : str
        The class.
    confidence : float
        From 0 to 1.
    decided_time : float
        The time of the last sample that it rests on, in seconds on the samples' clock.
    latency_ms : float
        Milliseconds from that sample to this message.
    v, seq, session, t : int, int, str, float
        The format's version, a count from 1 in this topic, the session's name, and the LSL time.

    Examples
    --------
    >>> for intent in bci_online.subscribe(topics=["intent"]):
    ...     print(intent.predicted)
    """

    topic: ClassVar[str] = "intent"
    predicted: str
    confidence: float
    decided_time: float
    latency_ms: float = 0.0


class Outcome(Message, kw_only=True):
    """How a target of the cursor or self-paced task ended, `seconds` after its cue."""

    topic: ClassVar[str] = "outcome"
    trial: int
    label: str | None
    result: Literal["hit", "miss", "timeout", "invalid"]
    reached: str | None
    cue_time: float
    seconds: float

    @property
    def valid(self) -> bool:
        return self.result != "invalid"


class Taught(Message, kw_only=True):
    """What came of `teach`: the decoder learnt `trials`, and the rest model `windows`."""

    topic: ClassVar[str] = "taught"
    label: str
    start: float
    end: float
    trials: int
    windows: int


class Reward(Message, kw_only=True):
    """One trial of ERD feedback. `erd` and `threshold` are percent changes of power."""

    topic: ClassVar[str] = "reward"
    trial: int
    label: str | None
    erd: float | None = None
    """Negative for a fall; null if the trial is invalid."""
    laterality: float | None = None
    """1 if only the chosen hemisphere's rhythm fell, -1 if only the other's."""
    threshold: float
    rewarded: bool = False
    valid: bool = False
    reason: str | None = None
    artifact: bool = False
    bands: list[Band] = []
    hemispheres: tuple[float, float] | None = None
    """The ERD through a plain Laplacian at the site, and at its mirror."""
    emg: dict[str, float | None] = {}
    """Each EMG channel's amplitude as a multiple of its rest; null without a signal."""
    latency_ms: float = 0.0
    late: bool = False
    cue_time: float = 0.0
    decided_time: float = 0.0


class ErdFrame(Message, kw_only=True):
    """The ERD of the last 1.5 s, 16 times a second during a trial."""

    topic: ClassVar[str] = "erd"
    trial: int
    label: str | None
    erd: float | None
    level: float
    """Smoothed, for a gauge from 0 to 1 whose middle is the threshold."""
    valid: bool


class ActionEvent(Message, kw_only=True):
    """The actions were armed or disarmed, or one began or ended, `at` this LSL time."""

    topic: ClassVar[str] = "action"
    event: ActionChange
    cause: str
    at: float
    stream_time: float | None = None
    """The same moment on the clock of the recorded samples."""
    action: int | None = None
    """Its place in the actions file, from 1."""
    name: str | None = None
    trial: int | None = None
    label: str | None = None


class ShamFeedback(Message, kw_only=True):
    """What the participant is shown in place of the message just before it."""

    topic: ClassVar[str] = "sham"
    replaces: Literal["score", "live", "reward", "erd"]
    trial: int | None
    predicted: str | None
    probabilities: dict[str, float]
    confidence: float
    bar: float | None
    valid: bool
    unsure: bool
    rewarded: bool = False
    level: float = 0.0


class ChannelQuality(Struct):
    """RMS amplitude (1 to 40 Hz) and mains noise of the last second, in microvolts."""

    name: str
    amplitude: float
    line_noise: float
    flat: bool
    railed: bool
    verdict: Literal["good", "noisy", "high", "flat", "railed", "missing"]
    short_name: str = ""
    position: tuple[float, float] | None = None
    """On the head, with x to the right ear and y to the nose; T8 is at (1, 0)."""

    def __post_init__(self) -> None:
        self.short_name, self.position = bare_name(self.name), position_of(self.name)


class Quality(Message, kw_only=True):
    """Each EEG channel's state; `traces` holds its new samples, thinned for display."""

    topic: ClassVar[str] = "quality"
    channels: list[ChannelQuality]
    trace_sfreq: float = 0.0
    traces: list[list[float]] = []
    spectra: list[list[float]] = []
    """Each channel's power at 1, 2, 3 ... Hz over the last 2 s, in dB of 1 µV²/Hz."""


class Fault(Message, kw_only=True):
    """A fault was noticed. Its topic is `warning`.

    Attributes
    ----------
    code : str
        Its kind, for a program to act on.
    message : str
        A sentence for the operator.
    v, seq, session, t : int, int, str, float
        The format's version, a count from 1 in this topic, the session's name, and the LSL time.

    Examples
    --------
    >>> for fault in bci_online.subscribe(topics=["warning"]):
    ...     print(fault.code, fault.message)
    """

    topic: ClassVar[str] = "warning"
    code: str
    message: str


class Health(Struct):
    """How the stream is doing. `speed` is above 1 for an accelerated replay or simulation."""

    sfreq: float
    measured_sfreq: float | None
    n_channels: int
    lag_ms: float
    gaps: int
    speed: float


class Calibration(Struct):
    """How good a calibration is. `candidates` has each decoder's accuracy after `auto`."""

    decoder: str
    n_trials: int
    n_left_out: int
    accuracy: float
    chance_limit: float
    bands: list[Band]
    realised_bands: list[Band] = []
    notes: list[str] = []
    candidates: dict[str, float] = {}
    bad_channels: list[str] = []
    """The channels that were bad or switched off, and so are not in the model."""
    confounds: list[Literal["eyes", "muscle"]] = []
    """Activity other than the brain's in which the classes mostly differ."""
    self_paced: OperatingCurve | None = None
    left_out: dict[str, int] = {}
    """How many trials were left out for each reason."""
    warnings: list[str] = []
    """The codes of what is odd about it; `notes` has their sentences."""
    better_decoder: str | None = None
    """Another decoder that did clearly better on the same trials."""


class Simulation(Struct):
    """What spoils the simulated person's EEG, and what they were told to imagine."""

    blinks: bool = False
    jaw: bool = False
    hum: bool = False
    loose: list[str] = []
    imagine: str | None = None


class ClassWording(Struct, kw_only=True):
    """`is_written`: the text appears with each cue. Files are at /cue-files/ID."""

    text: str
    is_written: bool = False
    is_rest: bool = False
    picture: str | None = None
    sound: str | None = None


class Wording(Struct):
    """Every word of the participant's screen."""

    language: str = "en"
    texts: dict[str, str] = field(default_factory=screen_texts)
    classes: dict[str, ClassWording] = {}
    own_texts: list[str] = []
    """The keys of `texts` that the protocol gave."""


class RewardRate(Struct):
    """Of the trials that count; `erd` is their median."""

    trials: int
    rewarded: int
    erd: float | None

    @property
    def words(self) -> str:
        share = f" ({self.rewarded / self.trials:.0%})" if self.trials else ""
        return f"{self.rewarded} of {self.trials}{share}"


class RewardSummary(Struct, kw_only=True):
    """`control`: attempts are rewarded more often than rest trials; null with too few of either."""

    site: str
    attempts: RewardRate
    rest: RewardRate
    laterality: float | None = None
    p_value: float | None = None
    control: bool | None = None
    verdict: str = ""


class ActionStatus(Struct):
    name: str
    on: str
    label: str | None
    running: bool
    fired: int
    most: int | None


class ActionsState(Struct):
    """`fault` says why a device cannot be reached."""

    armed: bool
    actions: list[ActionStatus]
    fault: str | None


class State(Message, kw_only=True):
    """All that an app joining late needs.

    Attributes
    ----------
    status, mode : str, str or None
        Such as "ready", "running" or "paused"; and "calibration", "feedback", "free" or "baseline".
    stream, markers : str or None
        The names of the EEG stream and of what sends the cues.
    health : Health or None
        The stream's `sfreq` and `measured_sfreq` in Hz, its `lag_ms`, `gaps` and `speed`.
    participant, protocol, decoder, adapt, model : str or None
        What the session runs with; `model` is the id of the one that it has made.
    trial, n_trials : int, int or None
        The latest trial, and how many there will be.
    classes, directions : list of str, dict of str to str
        The classes in order, and where each points on the screen.
    bands : list of (float, float)
        The decoder's bands in Hz.
    last_score : Score or None
        The latest score.
    feedback, sham, self_paced : str, bool, bool
        What the participant's screen shows; whether that is sham; whether intents are sent.
    recording, report, error : bool, str, str or None
        Whether samples are being stored; how far the report is; why the session failed.
    screen, screen_hold, screen_faults : str, bool, list of str
        Whether the participant's screen is in view; whether the protocol waits for it; what its
        browser refuses to do.
    wording : Wording
        Every word of that screen.
    calibration, estimate : Calibration or None, Estimate or None
        The model's cross-validation, and that of a calibration under way; accuracies are 0 to 1.
    guided, control, cue_stream : bool, str or None, str or None
        Whether requests set sessions up; their address; the LSL stream of a protocol's cues.
    channels, switched_off : list of str
        The channels that the session was set up with, and those that the operator switched off.
    markers_seen : dict of str to int
        How often each marker has come from this source, for at most 40 different ones.
    revisable : list of int
        The trials that can be rejected or restored now, up to the one whose cue came last.
    params : dict
        The options that a calibration's decoder was given.
    plan_warnings : list of str
        How the session departs from the study's plan, and what is open about its participant.
    simulation, erd, actions : Simulation, RewardSummary, ActionsState, each or None
        Only with the server's own simulated person, with ERD feedback, and with `--actions`.
    v, seq, session, t : int, int, str, float
        The format's version, a count from 1 in this topic, the session's name, and the LSL time.

    Examples
    --------
    >>> for state in bci_online.subscribe(topics=["state"]):
    ...     print(state.status, state.trial)
    """

    topic: ClassVar[str] = "state"
    status: Status
    stream: str | None = None
    trial: int = 0
    classes: list[str] = []
    bands: list[Band] = []
    last_score: Score | None = None
    mode: Mode | None = None
    n_trials: int | None = None
    feedback: Feedback | Literal["erd"] = "bar"
    directions: dict[str, str] = {}
    participant: str = ""
    protocol: str | None = None
    decoder: str | None = None
    adapt: Adapt | None = None
    markers: str | None = None
    health: Health | None = None
    recording: bool = False
    screen: ScreenStatus = "none"
    calibration: Calibration | None = None
    model: str | None = None
    report: Literal["none", "writing", "ready", "failed"] = "none"
    error: str | None = None
    guided: bool = False
    control: str | None = None
    cue_stream: str | None = None
    screen_hold: bool = False
    channels: list[str] = []
    switched_off: list[str] = []
    markers_seen: dict[str, int] = {}
    estimate: Estimate | None = None
    simulation: Simulation | None = None
    sham: bool = False
    self_paced: bool = False
    revisable: list[int] = []
    screen_faults: list[ScreenFault] = []
    wording: Wording = field(default_factory=Wording)
    params: dict[str, Any] = {}
    plan_warnings: list[str] = []
    erd: RewardSummary | None = None
    actions: ActionsState | None = None


MESSAGE_TYPES: dict[str, type[Message]] = {
    kind.topic: kind
    for kind in (
        *(Score, Update, Cue, Live, State, Quality, Fault),
        *(Compare, Collected, Weights, Reject, Shown, ShamFeedback),
        *(Reward, ErdFrame, ActionEvent),
        *(Intent, Outcome, Taught),
    )
}
