"""Options that several commands have."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from bci_online.core.addresses import DEFAULT_PUB
from bci_online.core.errors import OptionError
from bci_online.core.signal.channels import parse_channels
from bci_online.core.signal.marker_classes import Classes, parse_class_options
from bci_online.core.wire.calibration_results import DEFAULT_FALSE_PER_MINUTE
from bci_online.decoders import decoder_names

if TYPE_CHECKING:
    from bci_online.core.signal.recording import Recording
    from bci_online.server.settings import Settings
    from bci_online.storage.manifest import SourceOptions


class Adaptation(StrEnum):
    off = "off"
    supervised = "supervised"
    unsupervised = "unsupervised"


Json = Annotated[bool, Option("--json", help="Print JSON.")]
Network = Annotated[
    bool, Option("--network", help="Look for and offer streams beyond this computer.")
]
Adapt = Annotated[Adaptation, Option(help="Learn from true labels, from predictions, or not.")]
Speed = Annotated[float, Option(help="How many times faster than real time.")]
Curve = Annotated[Path | None, Option(metavar="DIR", help="Encrypt ZeroMQ with these keys.")]
Token = Annotated[
    str | None, Option(envvar="BCI_ONLINE_TOKEN", help="Needed for control from other computers.")
]
OWN_DECODERS = "FILE.py:NAME, MODULE:NAME or NET.onnx"
DECODER_HELP = f"{', '.join(decoder_names())}, auto, or your own: {OWN_DECODERS}."
Decoder = Annotated[str, Option(help=DECODER_HELP)]
Params = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="A parameter of the decoder.")
]
Window = Annotated[str | None, Option(metavar="START:END", help="Seconds after the cue.")]
Channels = Annotated[
    str | None, Option(help="Such as C3,Cz,C4, or paper. Default: every EEG channel.")
]
Labels = Annotated[
    list[Path] | None,
    Option(metavar="FILE", help="True classes of hidden cues; once for each recording with those."),
]
Threshold = Annotated[
    float, Option(min=0, max=1, help="Mark scores with less confidence than this as unsure.")
]
Early = Annotated[
    float | None, Option(min=0, max=1, help="Score as soon as the confidence reaches this.")
]
NoCalibration = Annotated[
    bool,
    Option("--no-calibration", help="In place of --model: start from physiology, and learn."),
]
FalsePerMinute = Annotated[
    float | None,
    Option(metavar="N", help="With --self-paced: the intents at rest to put up with. Default: 1."),
]
Sfreq = Annotated[
    float | None, Option(metavar="HZ", help="The rate of a table that does not tell it.")
]
Trials = Annotated[int | None, Option(min=1, help="End after this many trials.")]


@dataclass
class ClassMarkers:
    """Which markers cue which class."""

    listed: Annotated[
        str | None, Option("--classes", help="Class names and markers, such as left=769,right=770.")
    ] = None
    pairs: Annotated[
        list[str] | None,
        Option(
            "--class", metavar="NAME=PATTERN", help="A class and any marker; * and ? are wildcards."
        ),
    ] = None
    cue_gap: Annotated[
        float | None,
        Option(metavar="SECONDS", help="Cues of one class this close are one cue. Default: 0.3."),
    ] = None

    def parse(self) -> Classes | None:
        return parse_class_options(self.listed, self.pairs or ())


@dataclass
class ErdFeedback:
    """Feedback on the sensorimotor rhythm, with no model."""

    erd: Annotated[
        str | None,
        Option(metavar="CHANNEL", help="In place of --model: reward the fall of the rhythm there."),
    ] = None
    success_rate: Annotated[
        float | None, Option(metavar="P", help="The share of attempts to reward. Default: 0.7.")
    ] = None
    emg: Annotated[
        list[str] | None, Option(metavar="CHANNEL", help="With --erd: report this muscle too.")
    ] = None
    emg_void: Annotated[
        list[str] | None,
        Option(metavar="CHANNEL", help="With --erd: a trial is void if this muscle moves."),
    ] = None

    def fields(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclass
class Signal:
    """What a stream or file fails to say about itself."""

    channel_names: Annotated[
        str | None, Option(help="The channels' names in order, or a preset: paper, nuamps.")
    ] = None
    scale: Annotated[float | None, Option(help="Microvolts per stored value.")] = None
    trigger_channel: Annotated[str | None, Option(help="Take cues from this channel.")] = None

    def read(self, path: Path, labels: Path | None = None, **choices: Any) -> "Recording":
        from bci_online.formats.recordings import read_recording

        return read_recording(
            path,
            channel_names=parse_channels(self.channel_names),
            scale=self.scale,
            trigger_channel=self.trigger_channel,
            labels=labels,
            **choices,
        )

    def source(self, **fields: Any) -> "SourceOptions":
        from bci_online.storage.manifest import SourceOptions

        names = parse_channels(self.channel_names)
        return SourceOptions(
            channel_names=names, scale=self.scale, trigger_channel=self.trigger_channel, **fields
        )


@dataclass
class FileSignal(Signal):
    """What only a file may leave open."""

    stream: Annotated[str | None, Option(help="The EEG stream of an XDF file.")] = None
    markers: Annotated[
        str | None, Option(help="The marker stream of an XDF file. Default: all of them.")
    ] = None
    sfreq: Sfreq = None

    def read(self, path: Path, labels: Path | None = None, **choices: Any) -> "Recording":
        own = {"stream": self.stream, "markers": self.markers, "sfreq": self.sfreq}
        return super().read(path, labels, **own | choices)


@dataclass
class ServerOptions:
    """Where a live session's EEG and cues come from."""

    stream: Annotated[
        str | None, Option(help="The EEG stream's name or id. Default: the simulated person.")
    ] = None
    replay: Annotated[
        Path | None, Option(metavar="FILE", help="In place of --stream: play this recording.")
    ] = None
    markers: Annotated[str | None, Option(help="Take cues from this LSL stream.")] = None
    protocol: Annotated[str | None, Option(help="A protocol file, or a shipped one's name.")] = None
    language: Annotated[
        str | None, Option(help="Of the participant's screen: en, de, fr, es or zh.")
    ] = None
    trials: Trials = None
    participant: Annotated[str, Option(help="A code for the session's folder and report.")] = ""
    seed: Annotated[int | None, Option(min=0, help="Fixes the order of the trials.")] = None
    speed: Annotated[float, Option(help="Of the simulated person, or of --replay.")] = 1.0
    wait: Annotated[bool, Option("--wait", help="Hold until the start command.")] = False
    timeout: Annotated[float, Option(min=0, help="Seconds to wait for the stream.")] = 15.0

    def source(self, signal: Signal) -> "SourceOptions":
        if self.replay and (self.stream or self.markers):
            raise OptionError("--replay has its own EEG and cues; drop --stream and --markers.")
        return signal.source(
            stream=self.stream,
            recording=self.replay and str(self.replay.resolve()),
            markers=self.markers,
            speed=self.speed,
            seed=self.seed or 0,
        )


@dataclass
class Outputs:
    """Where a server's messages go."""

    pub: Annotated[str, Option(metavar="ADDRESS", help="Where ZeroMQ publishes.")] = DEFAULT_PUB
    control: Annotated[
        str | None, Option(metavar="ADDRESS", help="The request socket. Default: the next port.")
    ] = None
    out: Annotated[Path, Option(metavar="DIR", help="Where session folders go.")] = Path("sessions")
    no_web: Annotated[bool, Option("--no-web", help="Serve no pages.")] = False
    no_browser: Annotated[
        bool, Option("--no-browser", envvar="BCI_ONLINE_NO_BROWSER", help="Open no browser.")
    ] = False
    web_host: Annotated[str, Option(help="The pages' address; any other needs --token.")] = (
        "127.0.0.1"
    )
    web_port: Annotated[int | None, Option(help="Default: 8765, or any free port.")] = None
    allow_origin: Annotated[
        list[str] | None, Option(metavar="ORIGIN", help="Let your own web app use the WebSocket.")
    ] = None
    token: Token = None
    curve: Curve = None
    osc: Annotated[str | None, Option(metavar="HOST:PORT", help="Also send OSC there.")] = None
    lsl_out: Annotated[str | None, Option(metavar="NAME", help="Also offer scores on LSL.")] = None
    network: Network = False

    def settings(self, **fields: Any) -> "Settings":
        from bci_online.server.settings import Settings

        same = ("pub", "control", "out", "web_host", "web_port", "token", "curve", "osc", "lsl_out")
        fields |= {name: getattr(self, name) for name in same}
        return Settings(web=not self.no_web, allowed_origins=self.allow_origin or (), **fields)


def false_rate(given: float | None, self_paced: bool) -> float:
    if given is not None and not self_paced:
        raise OptionError("--false-per-minute is for intents; add --self-paced.")
    return DEFAULT_FALSE_PER_MINUTE if given is None else given


def parse_window(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        start, end = map(float, text.split(":"))
    except ValueError:
        raise OptionError(f"--window is '{text}'; write it like 0.5:4.") from None
    return start, end


def parse_params(pairs: list[str] | None) -> dict[str, Any]:
    params = {}
    for pair in pairs or ():
        key, equals, value = pair.partition("=")
        if not equals:
            raise OptionError(f"--set is '{pair}'; write it like ddw_threshold=30.")
        params[key.strip()] = value.strip()
    return params
