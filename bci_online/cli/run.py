from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

from typer import Option

from bci_online.cli import options
from bci_online.cli.options import Adaptation, Outputs, ServerOptions, Signal
from bci_online.cli.printing import note
from bci_online.core.errors import OptionError
from bci_online.core.signal.channels import parse_channels

if TYPE_CHECKING:
    from bci_online.core.wire.messages import Adapt
    from bci_online.engine.feedback import ComparedDecoder
    from bci_online.engine.model import Model
    from bci_online.server.server import Server


def run(
    signal: Signal,
    classes: options.ClassMarkers,
    live: ServerOptions,
    outputs: Outputs,
    model: Annotated[
        Path | None, Option(help="A model made by calibrate. Default: the participant's latest.")
    ] = None,
    no_calibration: options.NoCalibration = False,
    params: options.Params = None,
    window: options.Window = None,
    channels: options.Channels = None,
    resume: Annotated[
        Path | None, Option(metavar="SESSION_DIR", help="Go on with an interrupted session.")
    ] = None,
    adapt: options.Adapt = Adaptation.supervised,
    also: Annotated[
        list[str] | None,
        Option(metavar="MODEL", help="Also score with MODEL, MODEL:off, or 'static' for this one."),
    ] = None,
    threshold: options.Threshold = 0.0,
    early: options.Early = None,
    continuous: Annotated[bool, Option("--live", help="Publish 'live' during imagery.")] = False,
    free: Annotated[
        bool, Option("--free", help="Publish 'live' all the time, with no cues.")
    ] = False,
    self_paced: Annotated[
        bool, Option("--self-paced", help="Publish an 'intent' when imagery begins, with no cues.")
    ] = False,
    false_per_minute: options.FalsePerMinute = None,
    sham: Annotated[
        str | None,
        Option(
            metavar="RATE|SESSION_DIR", help="Show sham feedback: at this hit rate, or replayed."
        ),
    ] = None,
) -> None:
    """Score a live stream and publish the results."""
    from bci_online.cli.serving import new_session, serve_session
    from bci_online.cli.study import choose_model, parse_sham
    from bci_online.engine.feedback import Scoring
    from bci_online.storage.model_file import load_model

    if resume:
        serve_session(_resumed(resume, live), live, outputs)
        return
    if model and no_calibration:
        raise OptionError("--no-calibration takes the place of --model; leave one of them out.")
    if not no_calibration and (params or window or channels):
        raise OptionError(
            "a model has its own parameters, window and channels; "
            "--set, --window and --channels go with --no-calibration."
        )
    loaded, origin = None, None
    if not no_calibration:
        model, origin = choose_model(model, live.participant, outputs.out)
        loaded = load_model(model)
    scoring = Scoring(
        adapt=adapt.value,
        classes=classes.parse(against_rest=self_paced),
        threshold=threshold,
        early=early,
        live=continuous,
        free=free,
        self_paced=self_paced,
        false_per_minute=options.false_rate(false_per_minute, self_paced or bool(live.protocol)),
    )
    compared = [
        _compared_decoder(text, loaded, scoring.adapt) for text in dict.fromkeys(also or ())
    ]
    if len({other.name for other in compared}) < len(compared):
        compared = [other._replace(name=f"{other.name} {n}") for n, other in enumerate(compared, 1)]
    set_up = new_session(
        live,
        signal,
        model=loaded,
        model_origin=origin,
        sham=parse_sham(sham),
        scoring=scoring,
        compared=compared,
        no_calibration=no_calibration,
        params=options.parse_params(params),
        classes=scoring.classes,
        window=options.parse_window(window),
        channels=parse_channels(channels),
    )
    serve_session(set_up, live, outputs)


def _compared_decoder(text: str, main: "Model | None", adapt: "Adapt") -> "ComparedDecoder":
    from bci_online.engine.feedback import ComparedDecoder
    from bci_online.storage.model_file import load_model

    if text == "static":
        if main is None:
            raise OptionError("with --no-calibration there is no model to hold static; name one.")
        return ComparedDecoder(text, main, "off")
    path, _, mode = text.rpartition(":")
    if mode in Adaptation.__members__:
        return ComparedDecoder(f"{Path(path).stem} ({mode})", load_model(path), cast("Adapt", mode))
    return ComparedDecoder(Path(text).stem, load_model(text), adapt)


def _resumed(folder: Path, live: ServerOptions) -> "Callable[[Server], None]":
    from bci_online.server.prepare_session import prepare_resumed, resumed_source

    note("Reading the session so far; its own model, protocol and options apply ...")
    prepared = prepare_resumed(folder)
    source = resumed_source(prepared, live.stream, live.markers)
    return lambda server: server.set_up_resumed(source, prepared)
