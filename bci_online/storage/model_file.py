"""The model file: a zip of `model.json` and the raw arrays that it refers to.

A user's own estimator or network is a third member.
"""

import dataclasses
import io
import math
import zipfile
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from bci_online.core.errors import FileError
from bci_online.core.files.atomic_write import replacing
from bci_online.core.limits import MAX_MODEL_BYTES, check_expansion, check_signal_size
from bci_online.core.rules import CURRENT_RULES, RULES, Rules
from bci_online.core.signal.marker_classes import checked_classes
from bci_online.core.wire.messages import Calibration
from bci_online.decoders import DECODERS, make_decoder
from bci_online.engine.conditioning.bands import N_BANDS
from bci_online.engine.conditioning.epoch_checks import UsualSignal
from bci_online.engine.conditioning.profile import SPECTRUM_HZ
from bci_online.engine.confidence import TemperatureScaling
from bci_online.engine.intents.rest_model import RestModel
from bci_online.engine.model import Model, Task
from bci_online.storage.user_code.member import (
    ForeignHeader,
    foreign_decoder,
    open_theirs,
    taken_apart,
)
from bci_online.storage.user_code.trust import Trust, TrustLike

FORMAT = "bci-online model"
VERSION = CURRENT_RULES.version
SUFFIX = ".bci"
_NUMERIC_KINDS = "biufc"


class _Header(msgspec.Struct):
    format: str
    version: int


class _Contents(_Header):
    task: Task
    decoder: str
    params: dict[str, Any]
    fitted: Any
    temperature: TemperatureScaling = msgspec.field(name="honesty")
    usual_signal: UsualSignal = msgspec.field(name="baseline")
    calibration: Calibration
    rest_model: RestModel | None = None
    fitted_under: int | None = None
    foreign: ForeignHeader | None = None

    @property
    def rules(self) -> Rules:
        """Format 2 does not say: it saved a model of format 1 as one that lacks a profile."""
        lacks_profile = self.usual_signal.amplitude > 0 and not self.usual_signal.profile
        return RULES[self.fitted_under or (1 if lacks_profile else self.version)]


class _ArrayPlace(msgspec.Struct):
    dtype: str
    shape: list[int]
    offset: int
    fortran: bool


def can_save(model: Model) -> bool:
    """From Python, a pipeline that only a pickle could hold may still run."""
    try:
        taken_apart(model.decoder)
    except FileError:
        return False
    return True


def model_bytes(model: Model) -> bytes:
    fitted, foreign, theirs = taken_apart(model.decoder)
    arrays = io.BytesIO()

    def store(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        # The memory order is kept because it decides the last digits of a product.
        fortran = value.flags.f_contiguous and not value.flags.c_contiguous
        place = _ArrayPlace(value.dtype.str, list(value.shape), arrays.tell(), fortran)
        arrays.write(value.tobytes("F" if fortran else "C"))
        return place

    decoder = model.decoder
    contents = _Contents(
        *(FORMAT, VERSION, model.task, decoder.name, msgspec.to_builtins(decoder.params)),
        *(fitted, model.temperature, model.usual_signal, model.calibration, model.rest_model),
        *(model.fitted_under.version, foreign),
    )
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("model.json", msgspec.json.encode(contents, enc_hook=store))
        archive.writestr("arrays.bin", arrays.getvalue())
        if foreign:
            archive.writestr(foreign.member, theirs)
    return packed.getvalue()


def save_model(model: Model, path: str | Path) -> None:
    """Write a model to a file, without pickle. A file that is already there survives any failure.

    Parameters
    ----------
    model : Model
        From `calibrate`, `load_model`, or the result of `evaluate`.
    path : str or Path
        The file to write, usually ending in `.bci`.

    Returns
    -------
    None

    Examples
    --------
    >>> bci_online.save_model(model, "first.bci")
    """
    contents = model_bytes(model)
    with replacing(Path(path)) as file:
        file.write(contents)


def load_model(path: str | Path, *, trust: TrustLike = ()) -> Model:
    """Read a model file, and try it out so that damage shows now and not in a session.

    Parameters
    ----------
    path : str or Path
        A file from `save_model` or `bci-online calibrate`, or a session's `model-end.bci`.
    trust : str or list of str, default ()
        Packages and `.py` files whose code the model may use. A model with types from outside
        numpy, scipy, scikit-learn and MNE is refused without it, before any is imported.

    Returns
    -------
    Model
        As `calibrate` returns it.

    Examples
    --------
    >>> model = bci_online.load_model("first.bci", trust=["pyriemann"])
    """
    return _open(path, Trust.of(trust))


def describe_model(path: str | Path) -> Model:
    """Read a model for a report or a list. A foreign decoder stays unopened, and cannot score."""
    return _open(path, None)


def _open(path: str | Path, trust: Trust | None) -> Model:
    try:
        file = Path(path).open("rb")  # noqa: SIM115
    except OSError as error:
        raise FileError(
            f"cannot open the model {path} ({error.strerror}); give a file made by calibrate."
        ) from None
    try:
        with file, zipfile.ZipFile(file) as archive, np.errstate(all="ignore"):
            return _read(archive, path, trust)
    except FileError:
        raise
    except Exception as error:  # Damage can surface as any error of zip, JSON or arithmetic.
        raise FileError(
            f"{path} is damaged or is not a bci-online model; give a file made by calibrate."
        ) from error


def _read(archive: zipfile.ZipFile, path: str | Path, trust: Trust | None) -> Model:
    if (n_bytes := sum(member.file_size for member in archive.infolist())) > MAX_MODEL_BYTES:
        raise ValueError("too large")
    check_expansion(str(path), n_bytes, Path(path).stat().st_size)
    text = archive.read("model.json")
    header = msgspec.json.decode(text, type=_Header)
    if header.format != FORMAT:
        raise ValueError(header.format)
    if header.version > VERSION:
        raise FileError(
            f"{path} has model format {header.version}, and this program reads up to {VERSION}; "
            "upgrade bci-online."
        )
    arrays = archive.read("arrays.bin")

    def fetch(_: type, value: Any) -> np.ndarray:
        place = msgspec.convert(value, _ArrayPlace)
        dtype = np.dtype(place.dtype)
        if dtype.kind not in _NUMERIC_KINDS or min(place.shape, default=0) < 0:
            raise ValueError(place)
        flat = np.frombuffer(arrays, dtype, math.prod(place.shape), place.offset)
        return flat.copy().reshape(place.shape, order="F" if place.fortran else "C")

    contents = msgspec.json.decode(text, type=_Contents, dec_hook=fetch)
    task = contents.task
    check_signal_size(str(path), len(task.channels), task.sfreq)
    checked_classes(task.classes)
    setup = dataclasses.replace(task.setup, rules=contents.rules)
    if foreign := contents.foreign:
        decoder = foreign_decoder(foreign, contents.decoder, setup, contents.params)
    elif contents.decoder in DECODERS:
        decoder = make_decoder(contents.decoder, setup, contents.params)
    else:
        raise ValueError(contents.decoder)
    decoder.fitted = msgspec.convert(contents.fitted, decoder.fitted_type, dec_hook=fetch)
    if foreign and trust:
        open_theirs(decoder, foreign, archive.read(foreign.member), trust, path)
    model = Model(task, decoder, contents.temperature, contents.usual_signal, contents.calibration)
    model.rest_model = contents.rest_model
    if trust or not foreign:
        _try_out(model)
    return model


def _try_out(model: Model) -> None:
    n_channels, n_classes = len(model.task.channels), len(model.task.classes)
    noise = np.random.default_rng(0).normal(size=(n_channels, model.task.n_samples))
    raw = model.decoder.predict(model.decoder.prepare(noise))
    probabilities = model.temperature.after(raw, 0).apply(raw) + model.temperature.apply(raw)
    if probabilities.shape != (n_classes,) or not np.isfinite(probabilities).all():
        raise ValueError("the decoder gives no probabilities")
    if rest := model.rest_model:
        features = rest.tangent_map.transform(noise, model.task.sfreq)[0]
        if not np.isfinite(rest.probabilities(rest.weights() @ (features - rest.rest))).all():
            raise ValueError("the rest model gives no probabilities")
    if model.usual_signal.swings.shape != (2, n_channels):
        raise ValueError("the usual signal is for other channels")
    if profile := model.usual_signal.profile:
        shapes = (profile.covariances.shape, profile.spectra.shape)
        if shapes != ((N_BANDS, n_channels, n_channels), (n_channels, SPECTRUM_HZ)):
            raise ValueError("the profile is for other channels")
        if not np.isfinite(np.linalg.cholesky(profile.covariances).sum() + profile.spectra.sum()):
            raise ValueError("the profile is not finite")
