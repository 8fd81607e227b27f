"""Requests to a running server; the same JSON on the WebSocket and the ZeroMQ request socket."""

# ruff: noqa: RUF012 (msgspec copies an empty default for each request)

from typing import Annotated, Any, Literal

import msgspec
from msgspec import UNSET, Meta, Struct, UnsetType

from bci_online.core.defaults import DEFAULT_DECODER
from bci_online.core.errors import OptionError
from bci_online.core.limits import MAX_REQUEST_BYTES
from bci_online.core.plans.study_conditions import Sham
from bci_online.core.wire.calibration_results import DEFAULT_FALSE_PER_MINUTE
from bci_online.core.wire.messages import Adapt, Phase, ScreenFault, ScreenStatus
from bci_online.core.wire.request import Request
from bci_online.core.wire.study_commands import GetNotes, PrepareStep, Recover, StudyRequest

CONNECT_SECONDS = 3.0


class Start(Request, tag="start"):
    """Begin a session that is waiting."""


class Pause(Request, tag="pause"):
    """Hold the protocol; a trial whose cue is already out runs to its end."""


class Resume(Request, tag="resume"):
    """Go on after a pause. While the screen in use is out of view, only `without_screen`."""

    without_screen: bool = False


class Stop(Request, tag="stop"):
    """End the session and keep all of it."""


class Quit(Request, tag="quit"):
    """End the session, if there is one, and then the program."""


class SendMarker(Request, tag="marker"):
    """A marker on arrival, or `at` a time on the LSL clock."""

    text: str
    at: float | None = None


class RejectTrial(Request, tag="reject"):
    """Leave out a `trial` among `state.revisable`, or else the last finished one."""

    trial: Annotated[int, Meta(ge=1)] | None = None


class RestoreTrial(Request, tag="restore"):
    """Take a rejection back: the `trial` counts, and is learnt from, as if there had been none."""

    trial: Annotated[int, Meta(ge=1)]


class Arm(Request, tag="arm"):
    """Let the session's actions fire. They come from a file, and no request can change them."""


class Disarm(Request, tag="disarm"):
    """Stop every action now, and let none fire; the session goes on."""


class Pulse(Request, tag="pulse"):
    """Fire an armed action once, to try its device; `action` counts from 1."""

    action: int = 1


class SwitchChannel(Request, tag="channel"):
    """Switch an EEG channel off or on, for this session and later ones on this stream."""

    name: str
    on: bool


class Teach(Request, tag="teach"):
    """The person meant `label` from `start` to `end` (LSL clock; by default, until now)."""

    label: str
    start: float
    end: float | None = None


class Simulate(Request, tag="simulate"):
    """Set what the simulated person imagines, or all that spoils their EEG, or both."""

    imagine: str | UnsetType | None = UNSET
    """A class or a direction; null is rest."""
    blinks: bool | UnsetType = UNSET
    jaw: bool | UnsetType = UNSET
    hum: bool | UnsetType = UNSET
    loose: list[str] | UnsetType = UNSET


class GetState(Request, tag="state"):
    """Reply with `state`."""


class GetScores(Request, tag="scores"):
    """Reply with `scores`: this session's scores of the trials later than `after`."""

    after: int = 0


class GetHistory(Request, tag="history"):
    """Reply with `messages`, a list of {topic, message}: enough to redraw a page."""


class GetChoices(Request, tag="choices"):
    """Reply with `choices`: what `connect`, `calibrate` and `run` may name."""


class GetClock(Request, tag="clock"):
    """Reply with `now`, the LSL clock."""


class Connect(Request, tag="connect"):
    """Take EEG from a stream, a recording, a device or the simulated person.

    `markers` names an LSL stream of cues, or is `app`, or with a device `device`.
    """

    source: Literal["stream", "simulated", "recording", "brainflow", "neuroscan"]
    name: str = ""
    markers: str | None = None
    channel_names: str | None = None
    speed: float = 1.0
    trigger_channel: str | None = None
    scale: float | None = None
    seed: Annotated[int, Meta(ge=0)] = 0
    timeout: Annotated[float, Meta(ge=0, le=60)] = CONNECT_SECONDS
    address: str = ""
    board: str = ""
    serial_port: str = ""
    mac_address: str = ""
    serial_number: str = ""
    ip_address: str = ""
    ip_port: Annotated[int, Meta(ge=0, le=65535)] = 0
    trigger: str | None = None


class PrepareSession(Request):
    """Each field is the command-line option of its name. The session waits for `start`.

    Each of `assign` gives a class another marker, and `params` is `set` as an object.
    """

    participant: str = ""
    protocol: str | None = None
    language: str | None = None
    trials: int | None = None
    seed: int | None = None
    classes: str | None = None
    class_pairs: list[str] = msgspec.field(default=[], name="class")
    assign: list[str] = []
    params: dict[str, Any] = {}
    set: list[Annotated[str, Meta(pattern="=")]] = []
    window: tuple[float, float] | None = None
    channels: str | list[str] | None = None
    self_paced: bool = False
    cue_gap: float | None = None
    wait: bool = True


class Calibrate(PrepareSession, tag="calibrate"):
    """Prepare a calibration, or a baseline if the protocol is one."""

    decoder: str = DEFAULT_DECODER


class Run(PrepareSession, tag="run"):
    """Prepare a run, with a model among the choices, or else the participant's latest.

    `from_others` starts from one session of each of the study's other participants.
    """

    model: str | None = None
    no_calibration: bool = False
    from_others: bool = False
    adapt: Adapt = "supervised"
    compare_static: bool = False
    also: list[str] = []
    sham: Sham | Annotated[float, Meta(ge=0, le=1)] | Literal["none"] | None = None
    """Left out, the study file decides by the participant's group; `none` is true feedback."""
    false_per_minute: float = DEFAULT_FALSE_PER_MINUTE
    free: bool = False
    live: bool = False
    threshold: float = 0.0
    early: float | None = None
    erd: str | None = None
    success_rate: float | None = None
    emg: list[str] = []
    emg_void: list[str] = []


class Match(Request, tag="match"):
    """Reply with `classes`, and with `matches`: the classes that each marker seen would fit."""

    model: str | None = None
    classes: str | None = None
    assign: list[str] = []


class Refit(Request, tag="refit"):
    """Fit the calibration that has just finished again, `without` these channels.

    Those that are switched off are left out too. The same decoder keeps its `params` by default.
    """

    decoder: str
    params: dict[str, Any] | None = None
    without: list[str] = []


class ReportShown(Request, tag="shown"):
    """From the participant's screen: the phase due `at` appeared at `drawn` (LSL clock)."""

    trial: int
    phase: Phase
    at: float
    drawn: float


class ReportScreen(Request, tag="screen"):
    """The participant's screen came into view, was hidden, or was closed (`none`)."""

    status: ScreenStatus
    lease: Annotated[float, Meta(gt=0, le=3600)] | None = None
    """On the WebSocket: without a new report in so many seconds, the screen counts as hidden."""


class ReportScreenFaults(Request, tag="screen_faults"):
    """From the participant's screen: all that its browser now refuses to do."""

    faults: list[ScreenFault]


class ReportUnusable(Request, tag="unusable"):
    """From the participant's screen: its browser cannot decode a file of the class `name`."""

    name: str
    kind: Literal["picture", "sound"]


Command = (
    Start
    | Pause
    | Resume
    | Stop
    | Quit
    | SendMarker
    | RejectTrial
    | RestoreTrial
    | Arm
    | Disarm
    | Pulse
    | SwitchChannel
    | Teach
    | Simulate
    | GetState
    | GetScores
    | GetHistory
    | GetChoices
    | GetClock
    | Connect
    | Calibrate
    | Run
    | Match
    | Refit
    | ReportShown
    | ReportScreen
    | ReportScreenFaults
    | ReportUnusable
    | StudyRequest
    | GetNotes
    | PrepareStep
    | Recover
)
Reply = dict[str, Any]


class StreamChoice(Struct):
    """An LSL stream in sight; `id` is what `connect` takes as `name` or `markers`."""

    id: str
    name: str
    type: str
    host: str
    n_channels: int
    sfreq: float
    is_markers: bool


class ProtocolChoice(Struct):
    id: str
    description: str
    feedback: str
    classes: list[str]
    n_trials: int
    minutes: float
    kind: str = "trials"
    self_paced: bool = False


class DecoderChoice(Struct):
    id: str
    summary: str
    adapts: bool
    recommended: bool = False
    recommended_params: dict[str, Any] = {}


class ModelChoice(Struct):
    """An earlier session's model; `id` is the session's name, or for a replaced fit its path."""

    id: str
    participant: str
    decoder: str
    mode: str
    started: str
    fitted_on: str = ""
    """Whose EEG it began with, which may be someone other than `participant`."""
    n_trials: int = 0
    """Those it was calibrated on, and has adapted to since."""
    start: str = "calibration"
    """What it began as: `calibration`, `physiology` or `others`."""
    passed_over: bool = False
    """It is never the participant's latest: an earlier fit, or of a run that was hardly begun."""


class Choices(Struct):
    streams: list[StreamChoice]
    recordings: list[str]
    protocols: list[ProtocolChoice]
    decoders: list[DecoderChoice]
    models: list[ModelChoice]
    invalid_protocols: dict[str, str] = {}
    """What is wrong with each protocol file that cannot be used."""
    languages: dict[str, str] = {}
    boards: list[str] = []
    """BrainFlow's, if that is installed."""
    serial_ports: list[str] = []


def decode_command(raw: bytes | str) -> Command:
    """Parse one request, or say what is wrong with it."""
    if len(raw) > MAX_REQUEST_BYTES:
        raise OptionError(
            f"the request is longer than {MAX_REQUEST_BYTES} bytes; send less.", code="bad-request"
        )
    try:
        return msgspec.json.decode(raw, type=Command)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise OptionError(
            f'the request is not valid ({error}); send JSON such as {{"command": "state"}}.',
            code="bad-request",
        ) from None
