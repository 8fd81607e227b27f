"""A model that has seen no trial: it starts from physiology, and learns as it goes."""

from collections.abc import Mapping
from typing import Any

from bci_online.core.errors import OptionError
from bci_online.core.signal.channels import shortlist
from bci_online.core.signal.marker_classes import Classes
from bci_online.core.wire.messages import Adapt, Calibration
from bci_online.decoders import decoder_params, make_decoder
from bci_online.decoders.riemann import Riemann
from bci_online.decoders.riemann.physiology import imagery_of
from bci_online.engine.conditioning.epoch_checks import UsualSignal
from bci_online.engine.confidence import TemperatureScaling
from bci_online.engine.model import Model, Task


def check_uncalibrated(
    decoder: str | None,
    params: Mapping[str, Any],
    adapt: Adapt,
    free: bool = False,
    classes: Classes | None = None,
) -> None:
    """Refuse what cannot work without a calibration, before any trial is recorded."""
    if decoder not in (None, Riemann.name):
        raise OptionError(
            f"--no-calibration works with riemann, not {decoder}; leave out --decoder."
        )
    if adapt == "off":
        raise OptionError(
            "--no-calibration learns from each trial, which --adapt off forbids; "
            "choose supervised or unsupervised."
        )
    if free:
        raise OptionError(
            "--no-calibration learns from cued trials, and --free has none; run with cues first."
        )
    decoder_params(Riemann.name, params)
    if classes and adapt == "unsupervised" and (why := _unknown_classes(classes)):
        raise _needs_labels(why)


def uncalibrated_model(task: Task, params: Mapping[str, Any] | None = None) -> Model:
    decoder = make_decoder(Riemann.name, task.setup, params)
    assert isinstance(decoder, Riemann)
    decoder.fitted = decoder.fitter.blank()
    n_classes = len(task.classes)
    calibration = Calibration(
        decoder=decoder.name,
        n_trials=0,
        n_left_out=0,
        accuracy=1 / n_classes,
        chance_limit=1.0,
        bands=decoder.bands,
        notes=[_ignorance(task, decoder) or _assumption(task)],
    )
    temperature = TemperatureScaling.untried(n_classes)
    return Model(task, decoder, temperature, UsualSignal.unknown(len(task.channels)), calibration)


def starting_model(task: Task, params: Mapping[str, Any], adapt: Adapt) -> Model:
    """Return the uncalibrated model, if it can learn this task with `adapt`."""
    check_uncalibrated(None, params, adapt)
    model = uncalibrated_model(task, params)
    require_prior(model, adapt)
    return model


def require_prior(model: Model, adapt: Adapt) -> None:
    """Without labels, classes that physiology cannot tell apart would never be learnt."""
    assert isinstance(model.decoder, Riemann)
    if adapt == "unsupervised" and (why := _ignorance(model.task, model.decoder)):
        raise _needs_labels(why)


def _needs_labels(why: str) -> OptionError:
    return OptionError(f"--no-calibration needs --adapt supervised here. {why}")


def _assumption(task: Task) -> str:
    pairs = zip(task.classes, imagery_of(task.classes), strict=True)
    taken = ", ".join(f"'{name}' as {kind}" for name, kind in pairs)
    return f"There is no calibration: the decoder starts from physiology, and takes {taken}."


def _unknown_classes(classes: Classes) -> str | None:
    imagery = imagery_of(classes)
    pairs = zip(classes, imagery, strict=True)
    if unknown := [name for name, kind in pairs if kind is None or imagery.count(kind) > 1]:
        return (
            f"Physiology does not tell the class {shortlist(unknown)} from the others, so only "
            "labels teach it; it knows classes named left, right, hands, feet, tongue and rest."
        )
    return None


def _ignorance(task: Task, decoder: Riemann) -> str | None:
    """Say why physiology does not tell every class from the others, if it does not."""
    if why := _unknown_classes(task.classes):
        return why
    if (expected := decoder.fitted.expectation) is None or not expected.weights.any():
        return (
            f"None of the channels {shortlist(task.channels)} is named as one near C3 or C4, so "
            "only labels teach the decoder; give their 10-20 names with --channel-names."
        )
    return None
