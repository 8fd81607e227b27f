"""The cells of a text table: how a line splits, and how numbers and times are spelt."""

import csv
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

_PADDING = " \t\xa0\u200b\u202f\u3000"
_MISSING = re.compile(r"|nan|n/?a|null|none|-|\.|#(n/a|[a-z/0]+[!?])", re.IGNORECASE)
_NUMBER = re.compile(r"[-+−]?(\d[\d.,' \xa0\u202f]*|[.,]\d+)(e[-+−]?\d+)?", re.IGNORECASE)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_GROUPING_SPACE = re.compile(r"(?<=\d)[' \xa0\u202f](?=\d{3}(\D|$))")
_TIME_OF_DAY = re.compile(r"(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,]\d+)?)\s*([ap]m)?", re.IGNORECASE)
_EPOCH = datetime(1970, 1, 1)


def cells_of(line: str, separator: str) -> list[str]:
    """Split a line, and drop the empty cells at its end."""
    if '"' in line:
        try:
            cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = line.split(separator)
    else:
        cells = line.split() if separator == " " else line.split(separator)
    cells = [cell.strip(_PADDING) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_time_of_day(cell: str) -> bool:
    return bool(_TIME_OF_DAY.search(cell))


def time_of_day(cell: str) -> float:
    """Return seconds since midnight, or since 1970 if the cell has an ISO date."""
    if is_missing(cell := cell.strip(_PADDING)):
        return math.nan
    try:
        moment = datetime.fromisoformat(cell)
        return moment.timestamp() if moment.tzinfo else (moment - _EPOCH).total_seconds()
    except ValueError:
        if not (found := _TIME_OF_DAY.search(cell)):
            raise
    hours = int(found[1] or 0)
    if found[4]:
        hours = hours % 12 + 12 * (found[4].casefold() == "pm")
    return 3600 * hours + 60 * int(found[2]) + float(found[3].replace(",", "."))


@dataclass(frozen=True)
class Numbers:
    has_decimal_comma: bool

    @classmethod
    def of(cls, cells: Iterable[str]) -> "Numbers":
        """`1,234` proves nothing, so it is a decimal only where no other cell tells."""
        votes = {".": 0.0, ",": 0.0}
        for cell in filter(cls.looks_like, cells):
            if (last := max(cell.rfind("."), cell.rfind(","))) >= 0:
                votes[cell[last]] += 1e-6 if _GROUPED[cell[last]].fullmatch(cell) else 1
        return cls(votes[","] > votes["."])

    @staticmethod
    def looks_like(cell: str) -> bool:
        return bool(_NUMBER.fullmatch(cell))

    def parse(self, cell: str) -> float:
        """Return NaN for a missing value; raise ValueError for text or a doubtful number."""
        decimal, grouping = ",." if self.has_decimal_comma else ".,"
        if grouping not in cell and "_" not in cell:
            try:
                return float(cell.replace(decimal, "."))
            except ValueError:
                pass
        if is_missing(cell := cell.strip(_PADDING)):
            return math.nan
        if not self.looks_like(cell):
            raise ValueError(cell)
        cell = _GROUPING_SPACE.sub("", cell.replace("−", "-"))
        whole, mark, fraction = cell.partition(decimal)
        if _GROUPED[grouping].fullmatch(whole):
            if self.has_decimal_comma and not mark and whole.count(".") == 1:
                raise ValueError(cell)
            return float(f"{whole.replace(grouping, '')}.{fraction}")
        return float(cell.replace(",", "."))
