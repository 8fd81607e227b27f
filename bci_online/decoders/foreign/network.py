"""A trained network as a decoder. Its weights never change; we fit only what lies around it."""

import re
from typing import Any

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.errors import FileError, OptionError
from bci_online.core.signal.channels import shortlist
from bci_online.core.signal.electrode_positions import position_of
from bci_online.decoders.contract import Setup, TrainingSet
from bci_online.decoders.foreign.calls import DecoderFault, cause_of, guarded
from bci_online.decoders.foreign.decoder import ForeignDecoder, ForeignFitted, Input
from bci_online.decoders.foreign.params import ForeignParams
from bci_online.dsp.parzen import softmax

# A tensor names its file under the key "location". However protobuf orders the fields, or pads
# the varint, the key's length of 8 stands right before it.
_EXTERNAL_FILE = re.compile(rb"(?:\x08|\x88[\x80-\xff]{0,8}[\x00-\x7f])location")
_FLOAT_TYPES = {"tensor(float)": np.float32, "tensor(double)": np.float64}
_ERRORS_ONLY_AS_EXCEPTIONS = 4
LARGEST_FIXED_BATCH = 256
PROBE_MICROVOLTS = (1.0, 10.0, 30.0)


def has_external_weights(contents: bytes) -> bool:
    return bool(_EXTERNAL_FILE.search(contents))


class Network:
    """An ONNX file's contents, ready to run on one thread, so that it always rounds alike."""

    def __init__(self, name: str, contents: bytes) -> None:
        try:
            import onnxruntime
        except ImportError:
            raise OptionError(
                f"{name} needs onnxruntime; install bci-online with its 'models' extra."
            ) from None
        if has_external_weights(contents):
            raise FileError(
                f"{name} keeps weights in other files; export it as one file, in PyTorch with "
                "external_data=False."
            )
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = _ERRORS_ONLY_AS_EXCEPTIONS
        options.add_session_config_entry("session.load_model_format", "ONNX")
        try:
            session = onnxruntime.InferenceSession(contents, options, ["CPUExecutionProvider"])
        except Exception as error:
            raise FileError(
                f"{name} is no network that onnxruntime can run ({cause_of(error)}); "
                "export it again."
            ) from error
        inputs = session.get_inputs()
        if len(inputs) != 1 or inputs[0].type not in _FLOAT_TYPES:
            found = ", ".join(f"{own.name} as {own.type}" for own in inputs) or "nothing"
            raise FileError(f"{name} takes {found}; export it with one input, of float32.")
        self.name, self.contents, self._session = name, contents, session
        # Some exporters put the likeliest class before the probabilities.
        outputs = sorted(session.get_outputs(), key=lambda own: own.type not in _FLOAT_TYPES)
        self._input, self._output = inputs[0], outputs[0].name
        self.shape = tuple(size if isinstance(size, int) else None for size in inputs[0].shape)
        """Of its input, with None where any size will do."""

    def __deepcopy__(self, _: object) -> "Network":
        return self

    def __reduce__(self) -> tuple[type, tuple[str, bytes]]:
        return Network, (self.name, self.contents)

    def run(self, window: FloatArray) -> FloatArray:
        """Return (1, classes) for (channels, samples). A batch of fixed size gets copies of it."""
        size = (self.shape and self.shape[0]) or 1
        batch = np.repeat(window[None].astype(_FLOAT_TYPES[self._input.type]), size, axis=0)
        (values,) = self._session.run([self._output], {self._input.name: batch})
        return np.asarray(values[:1] if size > 1 else values, np.float64)


class NetworkDecoder(ForeignDecoder[ForeignParams, ForeignFitted]):
    kind = "network"
    summary = "your own trained network"
    params_type = ForeignParams
    fitted_type = ForeignFitted

    def __init__(self, setup: Setup, params: ForeignParams, name: str, source: Any) -> None:
        super().__init__(setup, params, name, source)
        self.adapts = params.align != "off"
        self._montage = setup.montage or setup.channels
        self._filling = _filling(setup.channels, self._montage) if setup.montage else None
        if source is not None:
            self.take(source)

    def take(self, network: Network) -> None:
        self._check_input(network)
        self.source, self._gives_probabilities = network, self._probe(network)

    def fit(self, training: TrainingSet[Input]) -> None:
        alignment = self._alignment_of(training)
        window = alignment.apply(training.trials[-1].samples)
        self.fitted = ForeignFitted(alignment, self._takes_only_whole(self.source, window))

    @property
    def notes(self) -> list[str]:
        notes = [
            f"{self.name} itself is not trained here. The accuracy holds only if it has never "
            "seen these trials.",
            *super().notes,
        ]
        if missing := [name for name in self._montage if name not in self.setup.channels]:
            notes.append(f"The network gets {shortlist(missing)} filled in from the others.")
        return notes

    @property
    def _theirs(self) -> Any:
        return self.source

    def _answer(self, theirs: Any, window: FloatArray) -> FloatArray:
        whole = window if self._filling is None else self._filling @ window
        values = theirs.run(whole).reshape(self.setup.n_classes)
        return values if self._gives_probabilities else softmax(values)

    def _check_input(self, network: Network) -> None:
        ours = (1, len(self._montage), self.n_samples)
        theirs = network.shape or (None,) * 3
        if len(theirs) != 3 or (theirs[0] or 1) > LARGEST_FIXED_BATCH:
            way_out = "export it for that layout, and for a batch of 1 or of any size"
        elif theirs[1] not in (None, ours[1]):
            way_out = f"name its {theirs[1]} channels in order with --channels"
        elif theirs[2] not in (None, ours[2]):
            way_out = (
                f"give its rate with --set sfreq=HZ, or a --window of "
                f"{theirs[2] / self.sfreq:g} s at {self.sfreq:g} Hz"
            )
        else:
            return
        shown = ", ".join("any" if size is None else str(size) for size in theirs)
        raise OptionError(
            f"{self.name} takes the shape ({shown}), but a window is (batch, channels, samples) = "
            f"{ours}; {way_out}."
        )

    def _probe(self, network: Network) -> bool:
        """Check the output's shape on noise, and return whether it is probabilities, not logits."""
        shape, ours = (len(self._montage), self.n_samples), (1, self.setup.n_classes)
        noise = self.params.scale * np.random.default_rng(0).normal(size=shape)
        try:
            found = np.array(guarded(lambda: [network.run(s * noise) for s in PROBE_MICROVOLTS]))
        except DecoderFault as fault:
            raise OptionError(
                f"{self.name} cannot take the shape {(1, *shape)}: {fault}; check --channels, "
                "--window and --set sfreq."
            ) from fault
        if found.shape[1:3] != ours or found[0].size != ours[1]:
            raise OptionError(
                f"{self.name} gives the shape {found.shape[1:]}, but (batch, classes) is {ours}; "
                "name a class for each output with --classes, in order."
            )
        sums = found.reshape(len(found), -1).sum(axis=1)
        return bool(found.min() >= 0 and np.allclose(sums, 1, atol=1e-3))


def _filling(present: tuple[str, ...], montage: tuple[str, ...]) -> FloatArray:
    """Return (montage, present): a missing channel is its neighbours' mean, or 0 if unplaced."""
    places = np.array([position_of(name) or (np.nan, np.nan) for name in present])
    matrix = np.zeros((len(montage), len(present)))
    for row, name in enumerate(montage):
        if name in present:
            matrix[row, present.index(name)] = 1
        elif place := position_of(name):
            weights = np.nan_to_num(1 / (((places - place) ** 2).sum(axis=1) + 1e-6))
            matrix[row] = weights / (weights.sum() or 1)
    return matrix
