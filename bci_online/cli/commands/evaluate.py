from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bci_online.cli import options
from bci_online.cli.commands.calibrate import MODEL_SIGNATURE
from bci_online.cli.options import Adaptation, FileSignal
from bci_online.cli.output.printing import note, only_results_on_stdout
from bci_online.core.defaults import DEFAULT_DECODER
from bci_online.core.errors import OptionError
from bci_online.core.signal.channels import parse_channels


@only_results_on_stdout()
def evaluate(
    files: Annotated[list[Path], Argument(help="Recordings or session folders, in time order.")],
    signal: FileSignal,
    classes: options.ClassMarkers,
    rhythm: options.ErdFeedback,
    model: Annotated[Path | None, Option(help="Score the files as sessions of this model.")] = None,
    no_calibration: options.NoCalibration = False,
    adapt: options.Adapt = Adaptation.supervised,
    threshold: options.Threshold = 0.0,
    early: options.Early = None,
    self_paced: Annotated[
        bool, Option("--self-paced", help="Decide without the cues, and score the intents.")
    ] = False,
    false_per_minute: options.FalsePerMinute = None,
    cv: Annotated[
        str | None, Option(metavar="REPEATSxFOLDS", help="Without --model. Default: 10x10.")
    ] = None,
    decoder: Annotated[
        list[str] | None,
        Option(help="Decoders to cross-validate, joined by commas, also your own; or auto."),
    ] = None,
    params: options.Params = None,
    window: options.Window = None,
    channels: options.Channels = None,
    labels: options.Labels = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="MODEL", help="Write the model as it ends.")
    ] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Plot kappa, error and information over time.")
    ] = None,
    jobs: Annotated[int, Option(help="Processes for cross-validation; -1 for all cores.")] = 1,
    dask: Annotated[str | None, Option(metavar="ADDRESS", help="Use this Dask scheduler.")] = None,
    as_json: options.Json = False,
) -> None:
    """Score recordings with a model, or cross-validate decoders on them."""
    from bci_online.builder.checks import checked
    from bci_online.builder.erd import rewards_for
    from bci_online.builder.offline import model_for, task_on
    from bci_online.builder.options import SessionOptions
    from bci_online.cli.files import read_all, require_replaceable
    from bci_online.cli.output import evaluation_output as results
    from bci_online.cli.output.erd_output import say_evaluation
    from bci_online.cli.output.intents_output import say_intents
    from bci_online.storage.model_file import load_model, save_model
    from bci_online.storage.user_code.naming import offer

    names = [offer(name.strip()) for listed in decoder or () for name in listed.split(",")]
    values, is_run = options.parse_params(params), bool(model or no_calibration or rhythm.fields())
    if self_paced and (model is None or cv or plot or output or values or early is not None):
        raise OptionError(
            "--self-paced needs a --model from calibrate --self-paced, and goes with none of "
            "--no-calibration, --cv, --plot, --output, --set and --early."
        )
    given = SessionOptions(
        kind="run" if is_run else "calibration",
        model=load_model(model) if model else None,
        no_calibration=no_calibration,
        decoder=",".join(dict.fromkeys(names)) or None,
        params=values,
        classes=classes.parse(),
        cue_gap=classes.cue_gap,
        window=options.parse_window(window),
        channels=parse_channels(channels),
        adapt=adapt.value,
        threshold=threshold,
        early=early,
        self_paced=self_paced,
        false_per_minute=options.false_rate(false_per_minute, self_paced),
        **rhythm.fields(),
    )
    if rhythm.fields():
        given = checked(given)
        if cv or plot or output:
            raise OptionError("--erd has no model, so leave out --cv, --plot and --output.")
        say_evaluation(rewards_for(read_all(files, signal, labels), given), as_json)
        return
    if not is_run:
        if output:
            raise OptionError("cross-validation ends with no model; use calibrate to make one.")
        each = [checked(replace(given, decoder=name)) for name in names or [DEFAULT_DECODER]]
        recordings, folds = read_all(files, signal, labels), _parse_cv(cv or "10x10")
        task, names = task_on(recordings, each[0]), [own.decoder for own in each]
        with results.cluster(dask):
            results.cross_validated(recordings, task, names, values, folds, jobs, plot, as_json)
        return
    if cv:
        other = "--model" if model else "--no-calibration"
        raise OptionError(f"--cv fits its own models; leave out either --cv or {other}.")
    given = checked(given)
    if output:
        require_replaceable(output, "model", MODEL_SIGNATURE)
    if no_calibration and plot:
        raise OptionError("--plot holds a model still, and there is none yet; leave it out.")
    recordings = read_all(files, signal, labels)
    start = model_for(recordings, given)
    if self_paced:
        say_intents(files, recordings, start, given.scoring, as_json)
        return
    if no_calibration:
        note(" ".join(start.calibration.notes))
    ended = results.with_model(recordings, start, given.scoring, plot, as_json)
    if output:
        save_model(ended, output)
        note(f"Model: {output}")


def _parse_cv(text: str) -> tuple[int, int]:
    repeats, _, folds = text.lower().rpartition("x")
    try:
        return int(repeats or 1), int(folds)
    except ValueError:
        raise OptionError(f"--cv is '{text}'; write repeats and folds like 10x10.") from None
