"""True classes for hidden cues (783), from the competition's .mat files or from text."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bci_online.core.errors import DataError, FileError
from bci_online.core.files.text_files import read_text
from bci_online.core.limits import MAX_TEXT_FILE_BYTES, MAX_TRIALS
from bci_online.core.signal.channels import shortlist
from bci_online.core.signal.marker_classes import HIDDEN_CUE, canonical_marker, marker_text
from bci_online.core.signal.recording import Marker

_NUMBERED = {"1": "769", "2": "770", "3": "771", "4": "772"}
_CUES = {*_NUMBERED.values(), "773", "774", "775", "776", "777", "778", "779", "780"}
_HEADING = re.compile(r"(true_?)?(class(es)?_?(labels?)?|labels?|y|cues?|targets?)")
_ROW_NUMBERS = re.compile(r"trials?|index|id|number|no\.?")
_NO_VALUE = re.compile(r"nan|n/?a|null|none|-?inf(inity)?|#(n/a|[a-z/0]+[!?])", re.IGNORECASE)
_SEPARATOR = re.compile(r"[,;\t|]")
_MAT_VARIABLES = ("classlabel", "true_y", "y_test")


def read_labels(path: Path, numbered: Sequence[str] = ()) -> list[str]:
    """Return one marker for each label, in order."""
    labels = _mat_labels(path) if path.suffix.casefold() == ".mat" else _text_labels(path)
    if not 0 < len(labels) <= MAX_TRIALS:
        raise FileError(
            f"the label file '{path}' holds {len(labels)} labels; "
            f"give one for each cue, and at most {MAX_TRIALS:,}."
        )
    cues = _NUMBERED | {str(number): text for number, text in enumerate(numbered, 1)}
    return [cues.get(label, label) for label in labels]


def reveal_cues(
    markers: Sequence[Marker], path: Path, numbered: Sequence[str] = ()
) -> tuple[Marker, ...]:
    """Replace each hidden cue by its label. The file lists the hidden cues, or all cues.

    `numbered` has the markers of classes 1, 2 and so on, where the recording has its own order.
    """
    labels = read_labels(path, numbered)
    codes = [canonical_marker(marker.text) for marker in markers]
    hidden = [index for index, code in enumerate(codes) if code == HIDDEN_CUE]
    cues = [index for index, code in enumerate(codes) if code == HIDDEN_CUE or code in _CUES]
    if len(labels) not in (len(hidden), len(cues)):
        raise DataError(
            f"the label file '{path}' holds {len(labels)} labels, but the recording has "
            f"{len(hidden)} hidden cues (783) among {len(cues)} cues; "
            "give the label file that belongs to this recording."
        )
    revealed = list(markers)
    targets = hidden if len(labels) == len(hidden) else cues
    for number, (index, label) in enumerate(zip(targets, labels, strict=True), 1):
        if codes[index] == HIDDEN_CUE:
            revealed[index] = Marker(markers[index].time, label)
        elif codes[index] != canonical_marker(label):
            raise DataError(
                f"label {number} in '{path}' is {label}, but that cue is {markers[index].text} in "
                "the recording; give the label file that belongs to this recording."
            )
    return tuple(revealed)


def _cue(text: str) -> str | None:
    code = canonical_marker(text)
    return code if code in _NUMBERED or code in _CUES else None


def _checked_cue(text: str, place: str, path: Path) -> str:
    if cue := _cue(text):
        return cue
    raise FileError(
        f"{place} of the label file '{path}' is '{text[:40]}', which is no class; write 1 to 4, "
        "a cue code such as 769, or a name such as left."
    )


def _mat_labels(path: Path) -> list[str]:
    from scipy.io import loadmat, whosmat

    source = f"the label file '{path}'"
    if not path.is_file():
        raise FileError(f"{source} does not exist; check the path.")
    try:
        with warnings.catch_warnings(action="ignore"):
            shapes = {name: shape for name, shape, _ in whosmat(path)}
            known = (name for name in _MAT_VARIABLES if name in shapes)
            name = next(iter(shapes)) if len(shapes) == 1 else next(known, "")
            shape = shapes.get(name, (0, 0))
            is_vector = 0 < max(shape) == np.prod(shape) <= MAX_TEXT_FILE_BYTES
            values = loadmat(path, variable_names=[name])[name] if is_vector else None
    except Exception as error:  # SciPy raises many types for a damaged file.
        raise FileError(
            f"{source} cannot be read ({error}); save it in MATLAB with -v7, or as text."
        ) from None
    if not isinstance(values, np.ndarray) or values.dtype.kind not in "iuf":
        raise FileError(
            f"{source} holds {shortlist(list(shapes)) or 'nothing'}, but no vector of numbers "
            f"called {_MAT_VARIABLES[0]}; save the labels under that name, or as text."
        )
    texts = map(marker_text, values.ravel().tolist())
    return [_checked_cue(text, f"value {number}", path) for number, text in enumerate(texts, 1)]


def _text_labels(path: Path) -> list[str]:
    lines = enumerate(read_text(path, "label file").split("\n"), 1)
    rows = [(number, cells) for number, line in lines if any(cells := _cells(line))]
    headings: list[str] = []
    named: list[int] = []
    while rows and not named and _is_heading(rows[0][1]):
        headings = rows.pop(0)[1]
        named = [i for i, cell in enumerate(headings) if _HEADING.fullmatch(canonical_marker(cell))]
    if not named and any(_ROW_NUMBERS.fullmatch(cell.casefold()) for cell in headings):
        raise FileError(
            f"the label file '{path}' has the columns {shortlist(headings)}; "
            "put the heading 'label' over the one with the classes."
        )
    if len(named) == 1 and sum(map(bool, headings)) > 1 and any(cells[1:] for _, cells in rows):
        rows = [(number, cells[named[0] : named[0] + 1] or [""]) for number, cells in rows]
    else:
        rows = [(number, [cell for cell in cells if cell]) for number, cells in rows]
    for number, cells in rows:
        if len(cells) > 1 and len(rows) > 1:
            raise FileError(
                f"line {number} of the label file '{path}' has {len(cells)} values; write one "
                "label a line, or put the heading 'label' over the column to use."
            )
    return [_checked_cue(cell, f"line {number}", path) for number, cells in rows for cell in cells]


def _cells(line: str) -> list[str]:
    line = line.replace("\u200b", "").replace("\ufeff", "").strip(" \xa0")
    if line.startswith("#") and not _NO_VALUE.match(line):
        return []
    line = re.sub(r'"([^"]*)"', lambda quoted: _SEPARATOR.sub(" ", quoted[1]), line)
    cells = [cell.strip().strip("'") for cell in _SEPARATOR.split(line)]
    return cells[0].split() if len(cells) == 1 and not _cue(cells[0]) else cells


def _is_heading(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell and not _NO_VALUE.fullmatch(cell)]
    words = [cell for cell in filled if not _cue(cell) and any(c.isalpha() for c in cell)]
    return bool(words) and (len(words) > 1 or not any(map(_cue, filled)))
