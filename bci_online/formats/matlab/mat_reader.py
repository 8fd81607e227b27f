"""The .mat layouts of BNCI Horizon, the BCI competitions and FieldTrip, and plain matrices."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.errors import FileError, OptionError
from bci_online.core.limits import MAX_CHANNELS, check_signal_size
from bci_online.core.signal.channels import channel_kind, fill_names, shortlist
from bci_online.core.signal.known_caps import GRAZ_2A
from bci_online.core.signal.marker_classes import HIDDEN_CUE, REJECTED, marker_text
from bci_online.formats.file_contents import FileContents, sample_markers
from bci_online.formats.matlab.eeglab_reader import eeglab_contents, eeglab_struct
from bci_online.formats.matlab.mat_file import load_mat

_EOG = ("EOG-left", "EOG-central", "EOG-right")
_GRAZ_2015 = "FC3 FCz FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CPz CP4"
# By channels and rate: the data set, its channel names, and the cue's delay after `trial`.
_BNCI_SETS: dict[tuple[int, float], tuple[str, Sequence[str], float]] = {
    (25, 250): ("001-2014", (*GRAZ_2A, *_EOG), 2.0),
    (15, 512): ("002-2014", (), 3.0),
    (6, 250): ("004-2014", ("C3", "Cz", "C4", *_EOG), 3.0),
    (13, 512): ("001-2015", _GRAZ_2015.split(), 0.0),
}
_GRAZ_CUE_SECONDS = 3.0
_GRAZ_CLASSES = ("769", "770", "771", "772")
_BERLIN_MICROVOLTS = 0.1
_RATE_NAMES = ("fs", "sfreq", "srate", "fsample", "samplerate", "sampling_rate", "sample_rate")
_LABEL_NAMES = ("y", "y_train", "labels", "label", "marker", "markers", "trigger", "classlabel")
_CHANNEL_NAMES = ("clab", "channels", "ch_names", "channel_names", "chnames", "label")
Variables = dict[str, Any]


@dataclass
class _Content:
    runs: list[FloatArray]
    """Each is (samples, channels)."""
    events: list[list[tuple[float, str]]]
    """For each run: samples from its start, and markers."""
    sfreq: float | None
    names: Sequence[str] = ()
    microvolts: float | None = None
    classes: Sequence[str] = ()
    notes: list[str] = field(default_factory=list)


def read_mat(path: Path, sfreq: float | None = None) -> FileContents:
    variables = load_mat(path)
    if eeg := eeglab_struct(variables):
        return eeglab_contents(eeg, path)
    try:
        layouts = (_bnci, _berlin, _biosig, _graz_2003, _fieldtrip, _matrix)
        content = next(filter(None, (layout(variables) for layout in layouts)), None)
        if content is not None:
            return _joined(content, sfreq, path)
        cause = "which is no known layout"
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError) as error:
        cause = f"whose parts do not fit together ({str(error)[:100]})"
    raise FileError(
        f"'{path}' holds {shortlist(list(variables)) or 'nothing'}, {cause}; save one matrix of "
        "samples by channels, with its rate as fs and a marker for each sample as y."
    )


def _joined(content: _Content, given: float | None, path: Path) -> FileContents:
    """Lay the runs end to end, with a missing sample between them that no trial can span."""
    if (sfreq := content.sfreq or given) is None:
        raise OptionError(f"'{path}' does not tell its rate; give it in Hz with --sfreq.")
    n_channels = content.runs[0].shape[1]
    check_signal_size(f"'{path}'", n_channels, sfreq)
    starts = np.cumsum([0, *(len(run) + 1 for run in content.runs)]).tolist()
    data = np.full((n_channels, starts[-1] - 1), np.nan)
    events = []
    for start, run, own in zip(starts, content.runs, content.events, strict=False):
        data[:, start : start + len(run)] = run.T
        events += [((start + sample) / sfreq, text) for sample, text in own]
    if len(content.runs) > 1:
        content.notes.append(f"{len(content.runs)} parts are joined by one missing sample each.")
    names = fill_names(content.names if len(content.names) == n_channels else [""] * n_channels)
    return FileContents(
        sfreq=sfreq,
        channels=names,
        kinds=tuple(map(channel_kind, names)),
        microvolts=[content.microvolts] * n_channels,
        data=data,
        markers=sample_markers(events, sfreq),
        notes=content.notes,
        class_markers=tuple(content.classes),
    )


def _items(value: Any) -> list[Any]:
    """MATLAB's lists of one lose their dimension."""
    if isinstance(value, np.ndarray):
        return value.ravel().tolist()
    return list(value) if isinstance(value, list) else [] if value is None else [value]


def _texts(value: Any) -> list[str]:
    return [item.strip() for item in _items(value) if isinstance(item, str)]


def _cue(label: float, classes: Sequence[str]) -> str:
    if math.isnan(label):
        return HIDDEN_CUE
    return classes[int(label) - 1] if 1 <= label <= len(classes) else marker_text(label)


def _structs(value: Any) -> list[Variables]:
    if isinstance(value, dict) and isinstance(value.get("X"), list):  # As format 7.3 is read.
        return [
            dict(zip(value, fields, strict=True)) for fields in zip(*value.values(), strict=True)
        ]
    return [item for item in _items(value) if isinstance(item, dict)]


def _bnci(variables: Variables) -> _Content | None:
    runs = [run for run in _structs(variables.get("data")) if {"X", "trial", "y"} <= run.keys()]
    if not runs:
        return None
    sfreq, classes = float(runs[-1]["fs"]), _texts(runs[-1].get("classes"))
    data_set, names, delay = _BNCI_SETS.get((runs[0]["X"].shape[1], sfreq), ("", (), 0.0))
    events = []
    for run in runs:
        starts, labels = [start - 1 for start in _items(run["trial"])], _items(run["y"])
        if len(labels) == len(run["X"]):
            labels = [labels[int(start)] for start in starts]
        pairs = zip(starts, labels or [math.nan] * len(starts), strict=True)
        flags = zip(starts, _items(run.get("artifacts")), strict=False)
        rejected = [(start, REJECTED) for start, flag in flags if flag]
        events.append(rejected + [(start + delay * sfreq, _cue(y, classes)) for start, y in pairs])
    note = (
        "The cues are placed where the file says that a trial starts; --window counts from there."
    )
    if data_set:
        note = (
            f"Read as BNCI Horizon {data_set}, with each cue {delay:g} s after its trial's start."
        )
    names = _texts(runs[0].get("channels")) or names
    return _Content([run["X"] for run in runs], events, sfreq, names, 1.0, classes, [note])


def _berlin(variables: Variables) -> _Content | None:
    """Competition III sets IVa to IVc, competition IV set 1, and the BBCI toolbox."""
    if (signal := variables.get("cnt")) is None:
        return None
    facts, marks = variables.get("nfo", signal), variables.get("mrk", {})
    if not isinstance(facts, dict):
        return None
    signal = signal["x"] if isinstance(signal, dict) else signal
    sfreq, labels = float(facts["fs"]), np.asarray(marks.get("y", []), float)
    classes = _texts(marks.get("className")) or _texts(facts.get("classes"))
    if labels.ndim == 2:
        labels = np.where(labels.any(axis=0), labels.argmax(axis=0) + 1, np.nan)
    elif (labels == -1).any():
        labels = (labels + 3) / 2
    samples = [position - 1 for position in _items(marks.get("pos"))]
    samples = samples or [time * sfreq / 1000 - 1 for time in _items(marks.get("time"))]
    pairs = zip(samples, _items(labels) or [math.nan] * len(samples), strict=True)
    events = [(sample, _cue(label, classes)) for sample, label in pairs]
    gain = _BERLIN_MICROVOLTS if signal.dtype.kind == "i" else 1.0
    return _Content([signal], [events], sfreq, _texts(facts.get("clab")), gain, classes)


def _biosig(variables: Variables) -> _Content | None:
    """Competition III sets IIIa and IIIb, and whatever BioSig's `sload` returns."""
    header = variables.get("HDR", variables.get("h"))
    if "s" not in variables or not isinstance(header, dict):
        return None
    sfreq, table = float(header["SampleRate"]), header.get("EVENT", {})
    pairs = zip(_items(table.get("POS")), _items(table.get("TYP")), strict=True)
    events = [(position - 1, marker_text(code)) for position, code in pairs]
    starts, notes = [start - 1 for start in _items(header.get("TRIG"))], []
    if not any(text in (*_GRAZ_CLASSES, HIDDEN_CUE) for _, text in events) and starts:
        cues = zip(starts, _items(header["Classlabel"]), strict=True)
        events += [(at + _GRAZ_CUE_SECONDS * sfreq, _cue(y, _GRAZ_CLASSES)) for at, y in cues]
        notes.append(f"Each cue is placed {_GRAZ_CUE_SECONDS:g} s after its trial's start.")
    flags = zip(starts, _items(header.get("ArtifactSelection")), strict=False)
    events += [(at, REJECTED) for at, flag in flags if flag and (at, REJECTED) not in events]
    return _Content([variables["s"]], [events], sfreq, _texts(header.get("Label")), notes=notes)


def _graz_2003(variables: Variables) -> _Content | None:
    """Competition II set III: trials of 9 s at 128 Hz, the later half with hidden classes."""
    if np.shape(variables.get("x_train", []))[:2] != (1152, 3):
        return None
    parts = [variables[name] for name in ("x_train", "x_test") if name in variables]
    trials = [trial for part in parts for trial in np.moveaxis(part, 2, 0)]
    labels = [*_items(variables["y_train"]), *[math.nan] * len(trials)]
    events = [[(_GRAZ_CUE_SECONDS * 128, _cue(y, _GRAZ_CLASSES))] for y in labels[: len(trials)]]
    return _Content(trials, events, 128.0, ("C3", "Cz", "C4"))


def _fieldtrip(variables: Variables) -> _Content | None:
    structs = (value for value in variables.values() if isinstance(value, dict))
    if (raw := next((s for s in structs if {"trial", "time", "label"} <= s.keys()), None)) is None:
        return None
    is_one = np.ndim(raw["time"][0]) == 0
    trials, times = ([raw[key]] if is_one else list(raw[key]) for key in ("trial", "time"))
    sfreq = float(raw.get("fsample") or round(1 / np.diff(times[0]).mean(), 6))
    codes = np.reshape(raw.get("trialinfo", []), (len(trials), -1))[:, :1].tolist()
    events = [
        [(-time[0] * sfreq, marker_text(code)) for code in own]
        for time, own in zip(times, codes, strict=True)
    ]
    return _Content([np.transpose(trial) for trial in trials], events, sfreq, _texts(raw["label"]))


def _matrix(variables: Variables) -> _Content | None:
    """The largest array is the EEG: continuous with a label a sample, or trials with one each."""
    flat = dict(variables)
    for value in variables.values():
        flat = value | flat if isinstance(value, dict) else flat
    arrays = {
        name: value
        for name, value in flat.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and value.ndim
    }
    signals = [name for name, value in arrays.items() if value.ndim in (2, 3) and value.size]
    if not signals:
        return None
    name = "x_train" if "x_train" in signals else max(signals, key=lambda n: arrays[n].size)
    signal, named = arrays[name], {key.casefold(): value for key, value in flat.items()}
    rate = next((float(named[key]) for key in _RATE_NAMES if key in named), None)
    names = next(filter(None, (_texts(named.get(key)) for key in _CHANNEL_NAMES)), [])
    vectors = (named[key] for key in _LABEL_NAMES if np.ndim(named.get(key, 0)) == 1)
    fitting = (v for v in vectors if len(v) in signal.shape and not (names and _texts(v) == names))
    labels = next(fitting, None)
    notes = [f"The EEG is the variable {name}."]
    if signal.ndim == 2:
        signal = signal if len(signal) >= signal.shape[1] else signal.T
        texts = ["0", *map(marker_text, _items(labels))]
        steps = enumerate(itertools.pairwise(texts))
        events = [(float(at), now) for at, (was, now) in steps if now not in (was, "0", "nan")]
        return _Content([signal], [events], rate, names, notes=notes)
    if labels is None or signal.shape.count(len(labels)) > 1:
        raise ValueError(f"no vector y tells which axis of {name} has the trials")
    trials = np.moveaxis(signal, signal.shape.index(len(labels)), 0)
    if trials.shape[1] < min(trials.shape[2], MAX_CHANNELS + 1):
        trials = trials.swapaxes(1, 2)
    notes.append("Each cue is placed at its trial's first sample.")
    cues = [[(0.0, y if isinstance(y, str) else _cue(y, ()))] for y in _items(labels)]
    return _Content(list(trials), cues, rate, names, notes=notes)
