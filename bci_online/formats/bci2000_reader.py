"""BCI2000's .dat files. MNE would leave out their gains, channel names and target codes."""

import re
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.limits import check_recording_size, check_signal_size
from bci_online.core.signal.channels import channel_kind, fill_names, microvolts_per
from bci_online.core.signal.recording import Marker
from bci_online.formats.events.triggers import trigger_markers
from bci_online.formats.file_contents import FileContents, damaged, empty

_FIRST_LINE_BYTES = 256
_SAMPLE_TYPES = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_CUE_STATES = ("TargetCode", "StimulusCode")
_STATE = re.compile(r"^(\w+) +(\d{1,2}) +\S+ +(\d{1,6}) +(\d) *$", re.MULTILINE)
_PARAMETER = re.compile(r"^\S+ +\w+ +(\w+)= *(.*?)(?://.*)?$", re.MULTILINE)
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?)(\w*)", re.IGNORECASE)


def is_bci2000(path: Path) -> bool:
    with path.open("rb") as file:
        return b"HeaderLen=" in file.read(_FIRST_LINE_BYTES)


def read_bci2000(path: Path, trigger_channel: str | None = None) -> FileContents:
    """`trigger_channel` may name any state, which then becomes a channel."""
    size = path.stat().st_size
    with path.open("rb") as file:
        first = dict(
            re.findall(r"(\w+)= *(\w+)", file.readline(_FIRST_LINE_BYTES).decode("latin-1"))
        )
        try:
            n_header, n_channels = int(first["HeaderLen"]), int(first["SourceCh"])
            n_state = int(first.get("StatevectorLen") or first["StateVectorLength"])
            dtype = np.dtype(_SAMPLE_TYPES[first.get("DataFormat", "int16")])
        except (KeyError, ValueError) as error:
            raise damaged(path, f"its first line cannot be read ({error})") from None
        if not file.tell() <= n_header <= size:
            raise damaged(path, f"it has {size:,} bytes, and claims a header of {n_header:,}")
        header = file.read(n_header - file.tell()).decode("latin-1").replace("\r", "")
        parameters = {name: value.split() for name, value in _PARAMETER.findall(header)}
        rate, unit = _quantity(next(iter(parameters.get("SamplingRate", ())), ""), "rate", path)
        sfreq = rate * (1000 if unit.casefold() == "khz" else 1)
        check_signal_size(f"'{path}'", n_channels, sfreq)
        n_signal = n_channels * dtype.itemsize
        n_samples, excess = divmod(size - n_header, n_signal + n_state)
        if not n_samples:
            raise empty(path)
        check_recording_size(f"'{path}'", n_channels * n_samples)
        frames = np.fromfile(file, np.uint8, size - n_header - excess).reshape(n_samples, -1)
    notes = [f"The file is cut short; its last {excess} bytes could not be read."] if excess else []
    data = np.array(frames[:, :n_signal].view(dtype).T, np.float64, order="C")
    offsets = _listed(parameters, "SourceChOffset")[:n_channels]
    if len(offsets) == n_channels:
        data -= np.array([_quantity(text, "offset", path)[0] for text in offsets])[:, None]
    gains = [_gain(text, path) for text in _listed(parameters, "SourceChGain")[:n_channels]]
    labels = [unquote(text).strip("%") for text in _listed(parameters, "ChannelNames")]
    names = fill_names([*labels, *[""] * n_channels][:n_channels])
    stored = FileContents(
        sfreq=sfreq,
        channels=names,
        kinds=tuple(map(channel_kind, names)),
        microvolts=gains if len(gains) == n_channels else [None] * n_channels,
        data=data,
        notes=notes,
    )
    places = {name.casefold(): tuple(map(int, rest)) for name, *rest in _STATE.findall(header)}
    states = {
        name: _state(frames[:, n_signal:], places[name.casefold()], path)
        for name in (*_CUE_STATES, trigger_channel or "")
        if name.casefold() in places
    }
    if trigger_channel and trigger_channel in states:
        stored.channels, stored.kinds = (*names, trigger_channel), (*stored.kinds, "trigger")
        stored.microvolts.append(None)
        stored.data = np.vstack([data, states[trigger_channel]])
    elif not trigger_channel:
        stored.markers = _cues(states, sfreq, notes)
    return stored


def _cues(states: dict[str, FloatArray], sfreq: float, notes: list[str]) -> list[Marker]:
    """The two states number different things, so their codes are never mixed."""
    used = [name for name, values in states.items() if np.ptp(values)]
    if not used:
        return []
    other = f"; for {used[1]}, give it as --trigger-channel" if used[1:] else ""
    notes.append(f"The markers are the state {used[0]}{other}.")
    # A state is 0 before a run, so a code at the first sample began there.
    values = np.concatenate(([0.0], states[used[0]]))
    return trigger_markers(values, np.arange(-1, len(values) - 1) / sfreq, sfreq)


def _state(vectors: np.ndarray, place: tuple[int, ...], path: Path) -> FloatArray:
    n_bits, byte, bit = place
    end = byte + (bit + n_bits + 7) // 8
    if end > vectors.shape[1]:
        raise damaged(path, "one of its states lies outside the state vector")
    bits = np.unpackbits(vectors[:, byte:end], axis=1, bitorder="little")[:, bit : bit + n_bits]
    return bits @ 2.0 ** np.arange(n_bits)


def _listed(parameters: dict[str, list[str]], name: str) -> list[str]:
    """A list begins with its length, or with its entries' labels in braces."""
    words = parameters.get(name, [])
    if words[:1] == ["{"] and "}" in words:
        end = words.index("}")
        return words[end + 1 : 2 * end]
    return words[1 : 1 + int(words[0])] if words and words[0].isdecimal() else []


def _quantity(text: str, what: str, path: Path) -> tuple[float, str]:
    if not (found := _QUANTITY.fullmatch(text)):
        raise damaged(path, f"its header gives '{text[:40]}' as a {what}")
    return float(found[1]), found[2]


def _gain(text: str, path: Path) -> float | None:
    number, unit = _quantity(text, "gain", path)
    factor = microvolts_per(unit.replace("mu", "u") or "uV")
    return number * factor if number and factor else None
