from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bci_online.cli import options
from bci_online.cli.options import Adaptation, Signal
from bci_online.ground.channels import parse_channels
from bci_online.ground.errors import OptionError


def evaluate(
    files: Annotated[list[Path], Argument(help="Recordings or session folders, in time order.")],
    signal: Signal,
    classes: options.ClassMarkers,
    model: Annotated[Path | None, Option(help="Score the files as sessions of this model.")] = None,
    adapt: options.Adapt = Adaptation.supervised,
    threshold: options.Threshold = 0.0,
    early: options.Early = None,
    cv: Annotated[
        str | None, Option(metavar="REPEATSxFOLDS", help="Without --model. Default: 10x10.")
    ] = None,
    decoder: Annotated[
        list[str] | None,
        Option(help="Decoders to cross-validate, joined by commas; or auto for all."),
    ] = None,
    params: options.Params = None,
    window: options.Window = None,
    channels: options.Channels = None,
    labels: options.Labels = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Plot kappa, error and information over time.")
    ] = None,
    jobs: Annotated[int, Option(help="Processes for cross-validation; -1 for all cores.")] = 1,
    dask: Annotated[str | None, Option(metavar="ADDRESS", help="Use this Dask scheduler.")] = None,
    as_json: options.Json = False,
) -> None:
    """Score recordings with a model, or cross-validate decoders on them."""
    from bci_online.analysis.examples import task_of
    from bci_online.cli import results
    from bci_online.cli.files import read_all
    from bci_online.formats.model_file import load_model

    named, span = classes.parse(), options.parse_window(window)
    picked, values = parse_channels(channels), options.parse_params(params)
    names = [name.strip() for listed in decoder or () for name in listed.split(",")]
    if model is None:
        recordings = read_all(files, signal, labels)
        task = task_of(recordings, named, span, picked)
        with results.cluster(dask):
            folds = _parse_cv(cv or "10x10")
            results.cross_validated(
                recordings, task, names or ["awssp"], values, folds, jobs, plot, as_json
            )
        return
    loaded = load_model(model)
    if cv:
        raise OptionError("--cv fits its own models; leave out either --cv or --model.")
    results.require_as_in_model(loaded, names, span, picked)
    results.with_model(
        read_all(files, signal, labels),
        results.with_params(loaded, values),
        {"adapt": adapt.value, "classes": named, "threshold": threshold, "early": early},
        plot,
        as_json,
    )


def _parse_cv(text: str) -> tuple[int, int]:
    repeats, _, folds = text.lower().rpartition("x")
    try:
        return int(repeats or 1), int(folds)
    except ValueError:
        raise OptionError(f"--cv is '{text}'; write repeats and folds like 10x10.") from None
