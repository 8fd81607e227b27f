from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from bci_online.cli import options
from bci_online.cli.options import FileSignal, Outputs, ServerOptions, Signal
from bci_online.cli.output.printing import note, say, say_calibration
from bci_online.core.defaults import DEFAULT_DECODER
from bci_online.core.errors import OptionError
from bci_online.core.signal.channels import parse_channels

if TYPE_CHECKING:
    from bci_online.engine.model import Model
    from bci_online.server.session.finalise import Results

MODEL_SIGNATURE = b"model.json"


def calibrate(
    output: Annotated[Path, Option("--output", "-o", metavar="MODEL", help="The model to write.")],
    signal: Signal,
    classes: options.ClassMarkers,
    live: ServerOptions,
    outputs: Outputs,
    files: Annotated[
        list[Path] | None,
        Argument(help="Recordings or folders, oldest first; with a live --stream, earlier ones."),
    ] = None,
    others: Annotated[
        bool, Option("--others", help="The files are other people's: make a model to start from.")
    ] = False,
    self_paced: Annotated[
        bool, Option("--self-paced", help="Learn rest too, for runs that publish intents.")
    ] = False,
    decoder: Annotated[
        str | None,
        Option(help=f"{options.DECODER_HELP} Default: {DEFAULT_DECODER}."),
    ] = None,
    params: options.Params = None,
    window: options.Window = None,
    channels: options.Channels = None,
    labels: options.Labels = None,
    sfreq: options.Sfreq = None,
) -> None:
    """Fit a model on recordings, or on a live calibration."""
    from bci_online.builder.checks import checked
    from bci_online.builder.offline import model_for
    from bci_online.builder.options import SessionOptions
    from bci_online.cli.files import file_signal, read_all, read_with_origins, require_replaceable
    from bci_online.storage.user_code.naming import offer

    require_replaceable(output, "model", MODEL_SIGNATURE)
    method: dict = {
        "kind": "calibration",
        "decoder": decoder and offer(decoder),
        "pooled": others,
        "self_paced": self_paced,
        "params": options.parse_params(params),
        "classes": classes.parse(),
        "cue_gap": classes.cue_gap,
        "window": options.parse_window(window),
        "channels": parse_channels(channels),
    }
    offline = file_signal(files or [], signal, live, sfreq, outputs.network)
    if others and not offline:
        raise OptionError(
            "--others needs other people's recordings, and no live --stream; name them."
        )
    if files and offline:
        given = checked(SessionOptions(**method))
        model = model_for(read_all(files, offline, labels), given)
        say_calibration(model.calibration)
        _save(model, output)
    else:
        from bci_online.cli.serving import new_session, serve_session

        read = read_with_origins(files or [], FileSignal(sfreq=sfreq), labels)
        earlier, origins = [recording for recording, _ in read], [origin for _, origin in read]
        set_up = new_session(live, signal, earlier=earlier, earlier_files=origins, **method)
        serve_session(set_up, live, outputs, keep=lambda results: _keep(results, output))


def _keep(results: "Results", output: Path) -> None:
    """The session's own disk may be full, and `output` then is the model's only home."""
    if results.model is None:
        return
    if output.exists() and not results.was_complete:
        if results.is_saved:
            note(f"It was cut short, so {output} is kept; the new model is in the session.")
            return
        note(f"It was cut short, so {output} is kept.")
        output = output.with_stem(f"{output.stem}-{results.folder.name}")
    _save(results.model, output)


def _save(model: "Model", output: Path) -> None:
    from bci_online.storage.model_file import save_model

    save_model(model, output)
    say(f"Model: {output}")
