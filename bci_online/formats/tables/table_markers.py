"""A table's marker columns, which may hold codes, text or nothing."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.errors import FileError
from bci_online.core.signal.marker_classes import marker_text
from bci_online.core.signal.recording import Marker
from bci_online.formats.tables.table_cells import Numbers, is_missing

_CODE = re.compile(r"-?\d+")


@dataclass
class Words:
    """Numbers each distinct cell of a column, so that text fits into an array."""

    _numbered: dict[str, int] = field(default_factory=dict)

    def __call__(self, cell: str) -> float:
        return self._numbered.setdefault(cell, len(self._numbered))

    def cells(self, column: FloatArray) -> np.ndarray:
        return np.array([cell.strip() for cell in self._numbered], object)[column.astype(np.intp)]

    def markers(self, numbers: Numbers) -> list[str]:
        """Return the marker in each distinct cell, in the order of their numbers."""
        return [_marker_of(cell.strip(), numbers) for cell in self._numbered]

    def forget_others(self, column: FloatArray) -> None:
        """Number only the cells that the column still has."""
        kept, column[:] = np.unique(column, return_inverse=True)
        cells = list(self._numbered)
        self._numbered = {cells[int(old)]: new for new, old in enumerate(kept)}

    def take_numbers(self, column: FloatArray, numbers: Numbers) -> bool:
        """Put the cells' values into the column, or NaN if some are no numbers."""
        try:
            column[:] = np.array([numbers.parse(c) for c in self._numbered])[column.astype(np.intp)]
        except ValueError:
            column[:] = np.nan
            return False
        return True

    def take_markers(self, column: FloatArray, numbers: Numbers) -> list[tuple[int, str]]:
        """Return markers with their rows; a column of codes becomes a trigger channel instead."""
        texts = self.markers(numbers)
        same = {text: number for number, text in enumerate(texts)}
        cells = np.array([same[text] for text in texts])[column.astype(np.intp)]
        rows = np.flatnonzero(np.diff(cells, prepend=-1)).tolist()
        is_held = len(rows) < 2 or rows[1] > 1
        if all(_CODE.fullmatch(text) for text in texts):
            column[:] = np.array([float(text) for text in texts])[cells]
            return [(0, texts[0])] if column[0] and not is_held and not column[1] else []
        column[:] = 0
        # Among empty cells 0 is a code. Elsewhere it stands for no marker.
        nothing = ("",) if np.mean(cells == same.get("", -1)) > 0.5 else ("", "0")
        found = ((row, texts[cells[row]]) for row in rows)
        return [(row, text) for row, text in found if text not in nothing]


def take_event_rows(
    data: FloatArray, order: list[int], clock: int | None, words: dict[int, Words], numbers: Numbers
) -> tuple[FloatArray, list[tuple[int, int, str]]]:
    """Take out the rows that hold an event and no sample, as Mind Monitor writes them.

    `data` has the table's columns in `order`. Return the rest of it, and each event's column,
    next sample and text.
    """
    signals = [row for row, column in enumerate(order) if column != clock and column not in words]
    is_blank = np.full(data.shape[1], bool(signals))
    for row in signals:
        is_blank &= np.isnan(data[row])
    found: list[tuple[int, int, str]] = []
    for column, reader in words.items() if is_blank.any() else ():
        texts = np.array(reader.markers(numbers), object)[data[order.index(column)].astype(np.intp)]
        is_event = (texts != "") & ((texts != "0") | (np.mean(texts == "") > 0.5))
        # A label on every row also stands beside the samples that were lost.
        if 2 * np.count_nonzero(is_event & is_blank) > np.count_nonzero(is_event):
            found += [(column, int(row), texts[row]) for row in np.flatnonzero(is_event & is_blank)]
    rows = np.array([row for _, row, _ in found], np.intp)
    if not found or not len(samples := np.delete(np.arange(data.shape[1]), rows)):
        return data, []
    places = np.searchsorted(samples, rows)
    if clock is not None:
        places = _placed_by_time(
            places, data[order.index(clock)][samples], data[order.index(clock)][rows]
        )
    for values in data:
        values[: len(samples)] = values[samples]
    data = data[:, : len(samples)]
    for column, reader in words.items():
        reader.forget_others(data[order.index(column)])
    placed = zip(found, np.minimum(places, len(samples) - 1).tolist(), strict=True)
    return data, [(column, place, text) for (column, _, text), place in placed]


def _placed_by_time(places: np.ndarray, clock: FloatArray, times: FloatArray) -> np.ndarray:
    """An event's row may be out of order, as when all are listed after the samples."""
    around = np.concatenate(([-np.inf], clock, [np.inf]))
    is_misplaced = (times < around[places]) | (times > around[places + 1])
    # Where the time starts again, it cannot place anything.
    is_misplaced &= clock[-1] == np.nanmax(around[:-1])
    return np.where(is_misplaced, np.searchsorted(np.fmax.accumulate(clock), times), places)


def dated_events(
    codes: np.ndarray, dates: np.ndarray, shifts: FloatArray, sfreq: float, path: Path
) -> list[Marker]:
    """OpenViBE joins a row's events with colons, and gives each a time of its own."""
    markers = []
    for row in np.flatnonzero(codes != "").tolist():
        try:
            for code, date in zip(codes[row].split(":"), dates[row].split(":"), strict=True):
                sample = round((float(date.replace(",", ".")) + shifts[row]) * sfreq)
                markers.append(Marker(sample / sfreq, marker_text(code)))
        except (ValueError, OverflowError):
            raise FileError(
                f"sample {row + 1} of '{path}' has the events '{codes[row][:40]}' with the dates "
                f"'{dates[row][:40]}'; give each event one date in seconds."
            ) from None
    return markers


def _marker_of(cell: str, numbers: Numbers) -> str:
    if is_missing(cell):
        return ""
    is_whole = numbers.has_decimal_comma and re.fullmatch(r"-?\d+,0+", cell)
    return marker_text(cell.replace(",", ".") if is_whole else cell)
