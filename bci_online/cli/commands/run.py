from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

from typer import Option

from bci_online.cli import options
from bci_online.cli.options import Adaptation, Outputs, ServerOptions, Signal
from bci_online.cli.output.printing import note
from bci_online.core.errors import OptionError
from bci_online.core.plans.device_actions import load_actions
from bci_online.core.signal.channels import parse_channels

if TYPE_CHECKING:
    from bci_online.core.plans.device_actions import DeviceAction
    from bci_online.core.wire.messages import Adapt
    from bci_online.engine.parts.compare import ComparedDecoder


def run(
    signal: Signal,
    classes: options.ClassMarkers,
    live: ServerOptions,
    outputs: Outputs,
    rhythm: options.ErdFeedback,
    model: Annotated[
        Path | None, Option(help="A model made by calibrate. Default: the participant's latest.")
    ] = None,
    no_calibration: options.NoCalibration = False,
    params: options.Params = None,
    window: options.Window = None,
    channels: options.Channels = None,
    resume: Annotated[
        Path | None,
        Option(metavar="SESSION_DIR", help="Go on with an interrupted session, or finish it."),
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
            metavar="RATE|SESSION_DIR|none",
            help="Show sham feedback: at this hit rate, or replayed. Default: the study's plan.",
        ),
    ] = None,
    actions: Annotated[
        Path | None,
        Option(metavar="FILE", help="Let decisions move a serial device, or hold keys."),
    ] = None,
    arm: Annotated[bool, Option("--arm", help="Start with the actions armed.")] = False,
) -> None:
    """Score a live stream and publish the results."""
    from bci_online.builder.checks import STATIC
    from bci_online.cli.commands.study import choose_model, parse_sham
    from bci_online.cli.serving import new_session, serve_session
    from bci_online.storage.model_file import load_model

    planned = load_actions(actions) if actions else ()
    if resume:
        if arm:
            note("A resumed session starts disarmed, in spite of --arm.")
        _resume(resume, live, outputs, planned)
        return
    if arm and not planned:
        raise OptionError("--arm needs something to arm; add --actions.")
    loaded, origin = None, None
    if model or not (no_calibration or rhythm.erd is not None):
        model, origin = choose_model(model, live.participant, outputs.out)
        loaded = load_model(model)
    others = [text for text in dict.fromkeys(also or ()) if text != STATIC]
    set_up = new_session(
        live,
        signal,
        kind="run",
        model=loaded,
        model_origin=origin,
        no_calibration=no_calibration,
        params=options.parse_params(params),
        classes=classes.parse(),
        cue_gap=classes.cue_gap,
        window=options.parse_window(window),
        channels=parse_channels(channels),
        adapt=adapt.value,
        threshold=threshold,
        early=early,
        live=continuous,
        free=free,
        self_paced=self_paced,
        false_per_minute=options.false_rate(false_per_minute, self_paced or bool(live.protocol)),
        compare_static=STATIC in (also or ()),
        compared=[_compared_decoder(text, adapt.value) for text in others],
        sham=None if sham == "none" else parse_sham(sham),
        true_feedback=sham == "none",
        actions=planned,
        **rhythm.fields(),
    )
    serve_session(set_up, live, outputs, armed=arm)


def _compared_decoder(text: str, adapt: "Adapt") -> "ComparedDecoder":
    from bci_online.engine.parts.compare import ComparedDecoder
    from bci_online.storage.model_file import load_model

    path, _, mode = text.rpartition(":")
    if mode in Adaptation.__members__:
        return ComparedDecoder(f"{Path(path).stem} ({mode})", load_model(path), cast("Adapt", mode))
    return ComparedDecoder(Path(text).stem, load_model(text), adapt)


def _resume(
    folder: Path, live: ServerOptions, outputs: Outputs, actions: "Sequence[DeviceAction]"
) -> None:
    from bci_online.builder.prepare import Prepared, set_actions
    from bci_online.builder.resume import resumed_source
    from bci_online.cli.serving import say_recovered, say_recovered_model, serve_session
    from bci_online.server.session.recovery import recover

    note("Reading the session so far; its own model, protocol and options apply ...")
    found = recover(folder, wants_report=not outputs.no_web)
    if not isinstance(found, Prepared):
        say_recovered(found)
        return
    set_actions(found.manifest, actions or found.manifest.actions)
    source = resumed_source(found, live.stream, live.markers)
    serve_session(
        lambda server: server.set_up_resumed(source, found), live, outputs, keep=say_recovered_model
    )
