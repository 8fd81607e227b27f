"""Requests to a running server; the same JSON on the WebSocket and the ZeroMQ request socket."""

from typing import Any, Literal

import msgspec
from msgspec import Struct

from bci_online.ground.errors import OptionError
from bci_online.ground.limits import MAX_REQUEST_BYTES
from bci_online.ground.messages import Adapt, Phase


class Request(Struct, tag_field="command", kw_only=True, forbid_unknown_fields=True):
    """The reply is `{"ok": true, ...}` or `{"ok": false, "error": sentence}`, with this `id`."""

    id: int | None = None
    token: str | None = None


class Start(Request, tag="start"):
    """Begin a session that is waiting."""


class Pause(Request, tag="pause"):
    """Hold the protocol; a trial whose cue is already out runs to its end."""


class Resume(Request, tag="resume"):
    """Go on after a pause."""


class Stop(Request, tag="stop"):
    """End the session and keep all of it."""


class RejectLast(Request, tag="reject"):
    """Take back the last finished trial."""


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
    """Take EEG from a stream or recording among the choices, or from the simulated person."""

    source: Literal["stream", "simulated", "recording"]
    name: str = ""
    markers: str | None = None
    channel_names: str | None = None
    speed: float = 1.0


class Calibrate(Request, tag="calibrate"):
    """Prepare a calibration; it waits for `start`. `classes` is written as for --classes."""

    participant: str = ""
    protocol: str | None = None
    decoder: str = "awssp"
    classes: str | None = None


class Run(Request, tag="run"):
    """Prepare a feedback run with a model among the choices; it waits for `start`."""

    model: str
    participant: str = ""
    protocol: str | None = None
    adapt: Adapt = "supervised"
    compare_static: bool = False


class ReportShown(Request, tag="shown"):
    """From the participant's screen: the phase due `at` appeared at `drawn` (LSL clock)."""

    trial: int
    phase: Phase
    at: float
    drawn: float


class ReportScreen(Request, tag="screen"):
    """The participant's screen came into view, was hidden, or was closed (`none`)."""

    status: Literal["none", "visible", "hidden"]


Command = (
    Start
    | Pause
    | Resume
    | Stop
    | RejectLast
    | GetState
    | GetScores
    | GetHistory
    | GetChoices
    | GetClock
    | Connect
    | Calibrate
    | Run
    | ReportShown
    | ReportScreen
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


class DecoderChoice(Struct):
    id: str
    summary: str
    adapts: bool


class ModelChoice(Struct):
    """The model that an earlier session ended with; `id` is that session's name."""

    id: str
    participant: str
    decoder: str
    mode: str
    started: str


class Choices(Struct):
    streams: list[StreamChoice]
    recordings: list[str]
    protocols: list[ProtocolChoice]
    decoders: list[DecoderChoice]
    models: list[ModelChoice]


def decode_command(raw: bytes | str) -> Command:
    """Parse one request, or say what is wrong with it."""
    if len(raw) > MAX_REQUEST_BYTES:
        raise OptionError(f"the request is longer than {MAX_REQUEST_BYTES} bytes; send less.")
    try:
        return msgspec.json.decode(raw, type=Command)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise OptionError(
            f'the request is not valid ({error}); send JSON such as {{"command": "state"}}.'
        ) from None
