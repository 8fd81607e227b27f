"""Names, unit and rate for the tables of programs that leave them out."""

import re
from dataclasses import dataclass

from bci_online.core.errors import FileError
from bci_online.core.files.text_files import read_line_blocks
from bci_online.formats.tables.table_cells import is_time_of_day
from bci_online.formats.tables.table_text import Table

_CYTON = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
_DAISY = (*_CYTON, "F7", "F8", "F3", "F4", "T7", "T8", "P3", "P4")
_UNICORN = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
_SYNTHETIC = (*_UNICORN, "F5", "F7", "F3", "F1", "F2", "F4", "F6", "F8")
_MUSE = ("TP9", "AF7", "AF8", "TP10")
_OPENBCI_END_BYTES = [str(byte) for byte in range(0xC0, 0xC7)]
_ENOBIO_LOST = 255
# By the number of columns: the device, its EEG channels and its rate.
_BOARDS: dict[int, tuple[str, tuple[str, ...], float]] = {
    7: ("Muse", _MUSE, 256.0),
    8: ("Muse", _MUSE, 256.0),
    15: ("Ganglion", ("Ch1", "Ch2", "Ch3", "Ch4"), 200.0),
    19: ("Unicorn", _UNICORN, 250.0),
    24: ("Cyton", _CYTON, 250.0),
    32: ("Cyton with Daisy", _DAISY, 125.0),
}


@dataclass(frozen=True)
class TableLayout:
    names: list[str]
    sfreq: float | None = None
    """The device's usual rate, which the file itself or `--sfreq` may overrule."""
    in_microvolts: bool = False
    note: str | None = None
    lost_code: int | None = None
    """What the column `Marker` has on the rows that stand for lost samples."""


def layout_of(table: Table) -> TableLayout:
    if table.path.suffix.casefold() == ".easy":
        return _enobio(table)
    is_openbci = "openbci" in table.title.casefold()
    if table.names is None:
        if is_openbci:
            return TableLayout(_old_openbci_names(table), in_microvolts=True)
        return _brainflow(table) or TableLayout([""] * len(table.sample))
    names = {name.casefold() for name in table.names}
    if {"eeg 1", "eeg 8", "validation indicator"} <= names:
        return TableLayout(table.names, 250.0, in_microvolts=True)
    if {"timestamps", "tp9", "af7"} <= names:
        return TableLayout(table.names, 256.0, in_microvolts=True)
    return TableLayout(
        table.names, in_microvolts=is_openbci or bool({"eeg.af3", "raw_tp9"} & names)
    )


def _old_openbci_names(table: Table) -> list[str]:
    """Before version 5 the GUI wrote an index, the EEG, three more columns and one or two times."""
    width = len(table.sample)
    n_times = next(
        (width - n for n, cells in enumerate(table.sample) if is_time_of_day(cells[0])), 0
    )
    n_eeg = next((n for n in (16, 8, 4) if n < width - n_times), width - n_times - 1)
    return [
        "Sample Index",
        *(f"EXG Channel {n}" for n in range(n_eeg)),
        *(f"Aux {n}" for n in range(width - 1 - n_eeg - n_times)),
        *("Timestamp (Formatted)", *["Timestamp"] * (n_times - 1))[:n_times],
    ]


def _enobio(table: Table) -> TableLayout:
    """NIC writes the EEG in nanovolts, any motion and extra sensor, the marker, and Unix time."""
    info, width = table.path.with_suffix(".info"), len(table.sample)
    lines = next(read_line_blocks(info, "description", []), []) if info.is_file() else []
    text = "\n".join(lines)
    eeg = re.findall(r"(?m)^[ \t]*(?:Channel \d+|Position):[ \t]*(.*\S)", text)
    usual = next((n for n in (8, 20, 32) if width - n in (2, 3, 5, 6)), 0)
    if width - (len(eeg) or usual) not in (2, 3, 5, 6) or not (eeg or usual):
        raise FileError(
            f"'{table.path}' has {width} columns, but {info.name} names {len(eeg)} channels; "
            "keep the recording's own .info file beside it."
        )
    note = None if eeg else f"No {info.name} beside it names the channels; give --channel-names."
    eeg = eeg or [f"Ch{n}" for n in range(1, usual + 1)]
    unit = re.search(r"EEG units: *([nuµμm]V)", text)
    rate = re.search(r"(?m)^\s*EEG sampling rate: *([1-9]\d{0,4})", text)
    return TableLayout(
        [
            *(f"{name} ({unit[1] if unit else 'nV'})" for name in eeg),
            *(f"Aux {n}" for n in range(1, width - len(eeg) - 1)),
            *("Marker", "Timestamp"),
        ],
        float(rate[1]) if rate else None,
        note=note,
        lost_code=_ENOBIO_LOST if re.search(r"packets lost: *[1-9]", text) else None,
    )


def _brainflow(table: Table) -> TableLayout | None:
    """BrainFlow writes a board's rows with no header; Unix time and the marker come last."""
    width = len(table.sample)
    if width < 4 or not all(re.match(r"[12]\d{9}[.,]", cell) for cell in table.sample[-2][:20]):
        return None

    board = _BOARDS.get(width)
    if width == 32 and table.sample[20][0][:3] not in _OPENBCI_END_BYTES:
        board = ("synthetic board", _SYNTHETIC, 250.0)
    if board is None:
        return TableLayout(["Package", *[""] * (width - 3), "Timestamp", "Marker"])
    device, eeg, sfreq = board
    names = [f"Other {column}" for column in range(width - 2)]
    start, counter = (0, 15) if device == "Unicorn" else (1, 0)
    names[start : start + len(eeg)], names[counter] = eeg, "Package"
    note = (
        f"Read as BrainFlow's table of a {device}, with BrainFlow's channel names; "
        "for other electrodes or another rate, give --channel-names or --sfreq."
    )
    return TableLayout([*names, "Timestamp", "Marker"], sfreq, True, note)
