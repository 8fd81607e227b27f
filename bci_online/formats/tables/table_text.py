"""Reads a text table as programs and spreadsheets write it: any separator, title or decimal."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.errors import FileError
from bci_online.core.files.text_files import read_line_blocks
from bci_online.core.limits import (
    MAX_CHANNELS,
    MAX_TABLE_COLUMNS,
    MAX_UNWRITTEN_CELLS,
    check_recording_size,
)
from bci_online.formats.tables.table_cells import Numbers, cells_of, is_missing

Converter = Callable[[str], float]
_SEPARATORS = ("\t", ";", ",", "|", " ")
_COMMENT = ("#", "%", "//")
_SPREADSHEET_ERROR = re.compile(r'"?#(N/A|[A-Z/0]+[!?])')
_SAMPLED_ROWS = 400
_MOST_FOOTER_ROWS = 5
_UNIT = re.compile(r"[(\[]?([nuµμm]?(v|s)|(micro|milli)?(volt|second)s?|sec|g|%|-|)[)\]]?", re.I)


@dataclass
class Table:
    path: Path
    title: str
    """All that stands above the header."""
    names: list[str] | None
    """A unit from a second header row is added in brackets."""
    sample: list[list[str]]
    """The cells of the first rows, column by column."""
    separator: str
    numbers: Numbers
    notes: list[str]
    _blocks: Iterator[list[str]]
    _line: int
    _header: list[str]
    _unread: list[FileError] = field(default_factory=list)

    def read(self, numeric: list[int], converted: Mapping[int, Converter]) -> FloatArray:
        """Return the `numeric` columns and then the `converted` ones, as (columns, rows)."""
        blocks, n_rows, n_unwritten = [], 0, 0
        for lines in self._blocks:
            n_unwritten += sum(len(self.sample) - 2 * len(line) for line in lines if line)
            if n_unwritten > MAX_UNWRITTEN_CELLS:
                raise FileError(
                    f"'{self.path}' has {len(self.sample):,} columns, but its rows are far "
                    "shorter; write a value for each column in each row."
                )
            block = self._read_quickly(lines, numeric, converted)
            blocks.append(self._read_by_cell(lines, numeric, converted) if block is None else block)
            self._line, n_rows = self._line + len(lines), n_rows + len(blocks[-1])
            check_recording_size(f"'{self.path}'", n_rows * len(self.sample))
        if self._unread:
            self.notes.append(f"Last lines left out as no whole samples: {len(self._unread)}.")
        data = np.empty((len(numeric) + len(converted), n_rows))
        while blocks:
            block = blocks.pop()
            data[:, n_rows - len(block) : n_rows] = block.T
            n_rows -= len(block)
        return data

    def _read_quickly(
        self, lines: list[str], numeric: list[int], converted: Mapping[int, Converter]
    ) -> FloatArray | None:
        """Return None unless every line is an ordinary row."""
        mark = self.separator
        if mark == " ":
            lines, mark = ["\t".join(line.split()) for line in lines], "\t"
        if not (lines := [line for line in lines if line]) or self._unread or not numeric:
            return None
        counts, text = {line.count(mark) for line in lines}, "\n".join(lines)
        n_marks = max(*counts, len(self.sample) - 1)
        padding = mark * (n_marks + 1 - len(self.sample))
        if '"' in text or min(counts) < max(numeric):
            return None
        if counts != {n_marks}:  # Some programs leave out the empty cells at a row's end.
            lines = [line + mark * (n_marks - line.count(mark)) for line in lines]
        if padding and not all(line.endswith(padding) for line in lines):
            return None
        if self.numbers.has_decimal_comma and ("." in text or mark == ","):
            return None
        dotted = text.replace(",", ".").split("\n") if self.numbers.has_decimal_comma else lines
        try:
            parts = [np.loadtxt(dotted, delimiter=mark, comments=None, usecols=numeric, ndmin=2)]
            if converted:
                how = {"converters": converted, "usecols": list(converted), "ndmin": 2}
                parts.append(np.loadtxt(lines, delimiter=mark, comments=None, **how))  # type: ignore[call-overload]
        except ValueError:
            return None
        return np.hstack(parts)

    def _read_by_cell(
        self, lines: list[str], numeric: list[int], converted: Mapping[int, Converter]
    ) -> FloatArray:
        readers = [*((column, self.numbers.parse) for column in numeric), *converted.items()]
        rows, n_needed = [], max(numeric, default=0) + 1
        for number, line in enumerate(lines, self._line):
            cells = cells_of(line, self.separator)
            if not cells or cells == self._header or _is_comment(line):
                continue
            try:
                row = self._values(cells, readers, n_needed, line)
            except ValueError as error:
                self._unread.append(FileError(f"line {number} of '{self.path}' {error}."))
                if len(self._unread) <= _MOST_FOOTER_ROWS:
                    continue
            if self._unread:
                raise self._unread[0]
            rows.append(row)
        return np.array(rows).reshape(-1, len(readers))

    def _values(
        self, cells: list[str], readers: list[tuple[int, Converter]], n_needed: int, line: str
    ) -> list[float]:
        width = len(self.sample)
        n_written = len(cells) if self.separator == " " else line.count(self.separator) + 1
        if len(cells) > width or n_written < n_needed:
            raise ValueError(
                f"has {max(len(cells), min(n_written, width))} values where the others have "
                f"{width}; correct or remove it"
            )
        cells, values = cells + [""] * (width - len(cells)), []
        for column, convert in readers:
            try:
                values.append(convert(cells[column]))
            except ValueError:
                name = self.names[column] if self.names else column + 1
                raise ValueError(
                    f"has '{cells[column][:40]}' in column {name}, which is no plain number or "
                    "time; correct it, or give --trigger-channel if that column has the markers"
                ) from None
        return values


def open_table(path: Path) -> Table:
    """Find the separator, the header and the decimal mark from the first rows."""
    notes: list[str] = []
    blocks = read_line_blocks(path, "table", notes)
    lines = next(blocks, [])
    filled = (n for n, line in enumerate(lines) if line.strip() and not _is_comment(line))
    places = list(itertools.islice(filled, _SAMPLED_ROWS))
    late = [lines[n] for n in places[len(places) // 2 :][:20]]
    separator = max(_SEPARATORS, key=lambda mark: _numeric_share(late, mark))
    if not _numeric_share(late, separator):
        raise FileError(
            f"'{path}' is not a recording; a table needs a row of numbers for each sample, "
            "and a column for each channel."
        )
    rows = {n: cells for n in places if (cells := cells_of(lines[n], separator))}
    body = _body(rows)
    width = max(len(rows[n]) for n in body[:-1] or body)
    header, names, title_end = _header(lines[: body[0]], separator, rows[body[0]])
    if names and len(names) < Counter(len(rows[n]) for n in body).most_common(1)[0][0]:
        raise FileError(
            f"the header of '{path}' names {len(names)} columns, but its rows have {width}; "
            "name every column, and check that the decimal mark is not the separator too."
        )
    if (width := len(names) if names else width) > MAX_TABLE_COLUMNS:
        raise FileError(
            f"'{path}' has {width:,} columns, and at most {MAX_CHANNELS} channels are supported; "
            "write a row for each sample and a column for each channel."
        )
    sample = [[rows[n][c] if c < len(rows[n]) else "" for n in body] for c in range(width)]
    numbers = Numbers.of(cell for column in sample for cell in column)
    rest = itertools.chain([lines[body[0] :]], blocks)
    title = "\n".join(lines[:title_end])
    return Table(path, title, names, sample, separator, numbers, notes, rest, body[0] + 1, header)


def _is_comment(line: str) -> bool:
    return line.lstrip('" ').startswith(_COMMENT) and not _SPREADSHEET_ERROR.match(line)


def _numeric_share(lines: list[str], separator: str) -> float:
    rows = [cells_of(line, separator) for line in lines]
    cells = [cell for row in rows if len(row) > 1 for cell in row if not is_missing(cell)]
    n_split = sum(len(row) > 1 for row in rows)
    return sum(map(Numbers.looks_like, cells)) / max(len(cells), 1) * (2 * n_split >= len(rows))


def _body(rows: dict[int, list[str]]) -> list[int]:
    """Return the lines from the first that is a sample."""
    late = list(rows.values())[len(rows) // 2 :]
    usual = float(np.median([sum(map(Numbers.looks_like, cells)) for cells in late]))

    def is_sample(cells: list[str]) -> bool:
        numbers = [cell for cell in cells if Numbers.looks_like(cell)]
        n_missing = sum(cell.casefold() in ("nan", "na", "n/a") for cell in cells)
        # A header may number its channels.
        is_header = (
            sum(map(bool, cells)) > 2
            and len(numbers) > 1
            and numbers
            in ([str(n) for n in range(first, first + len(numbers))] for first in (0, 1))
        )
        return len(numbers) + n_missing > usual / 2 and not is_header

    first = next((n for n, cells in rows.items() if is_sample(cells)), max(rows))
    return [n for n in rows if n >= first]


def _header(
    lines: list[str], separator: str, first_row: list[str]
) -> tuple[list[str], list[str] | None, int]:
    """Return the header's cells, the columns' names, and the header's place among the lines."""
    units: list[str] = []
    for place in reversed(range(len(lines))):
        cells = cells_of(lines[place].lstrip("#%/ "), separator)
        if _is_comment(lines[place]) and (len(cells) != len(first_row) or "=" in lines[place]):
            continue
        if cells and all(_UNIT.fullmatch(cell) or set(cell) <= set("-=") for cell in cells):
            units = [cell.strip("()[]-=") for cell in cells]
        elif 2 * len(cells) > len(first_row):
            pairs = itertools.zip_longest(cells, units[: len(cells)], fillvalue="")
            return cells, [f"{name} ({unit})" if unit else name for name, unit in pairs], place
    return [], None, len(lines)
