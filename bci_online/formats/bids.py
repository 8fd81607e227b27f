"""BIDS folders, and the tables of events and channels that lie beside a recording."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from bci_online.core.errors import FileError
from bci_online.core.files.text_files import as_written, read_line_blocks
from bci_online.core.limits import MAX_EVENT_ROWS, MAX_LINE_LENGTH, MAX_TABLE_COLUMNS
from bci_online.core.signal.channels import channel_kind, find_channel, shortlist
from bci_online.core.signal.marker_classes import direction_of, marker_text
from bci_online.core.signal.recording import Marker
from bci_online.formats.bids_stages import stage_column, stages_note
from bci_online.formats.file_contents import FileContents, sample_markers
from bci_online.formats.tables.table_cells import Numbers, cells_of, is_missing

_PLACES = ("sub-*/ses-*/eeg", "sub-*/eeg", "ses-*/eeg", "eeg", ".")
_ENDINGS = (".edf", ".bdf", ".vhdr", ".set", ".gdf", ".fif", ".xdf", ".cnt")
_CUE_COLUMNS = ("trial_type", "value", "event_type", "type", "label", "condition", "marker", "code")
_ROOT_FILE = "dataset_description.json"
_OPEN_QUOTE = re.compile(r'(^|[\t;,|])"')
_MOST_LEVELS = 4
Row = tuple[int, dict[str, str]]
"""A line's number, and its filled cells by their columns."""


def find_recordings(folder: Path) -> list[Path]:
    """Return one participant's recordings, by session and run."""
    files = (path for place in _PLACES for path in folder.glob(f"{place}/sub-*_eeg.*"))
    found = sorted((path for path in files if path.suffix.casefold() in _ENDINGS), key=_natural)
    if len(people := sorted({path.name.partition("_")[0] for path in found})) > 1:
        raise FileError(
            f"'{folder}' holds {len(people)} participants ({shortlist(people, 4)}); "
            f"give the folder of one, such as '{folder / people[0]}'."
        )
    if not found and (folder / _ROOT_FILE).is_file():
        raise FileError(f"the BIDS folder '{folder}' holds no EEG recording; give one that does.")
    return found


def apply_sidecars(path: Path, stored: FileContents) -> list[Marker] | None:
    """Take the types from channels.tsv, and return the markers of events.tsv if there is one."""
    if table := _sidecar(path, "channels"):
        _apply_channels(table, stored)
    if not (table := _sidecar(path, "events")):
        return None
    events = _read_events(table, stored)
    if events and stored.markers:
        stored.notes.append(f"The markers are those of {table.name}, in place of the file's own.")
    if stored.stamps is not None:
        events = [Marker(time + float(stored.stamps[0]), text) for time, text in events]
    return events or None


def _natural(path: Path) -> list[str]:
    return [part.zfill(12) for part in re.split(r"(\d+)", path.name)]


def _sidecar(path: Path, kind: str) -> Path | None:
    """Find the table named after the file or, as BIDS allows, a more general one further up."""
    stem = path.stem.removesuffix("_eeg")
    for name in (f"{stem}_{kind}.tsv", f"{stem}.{kind}.tsv"):
        if path.with_name(name).is_file():
            return path.with_name(name)
    if not (stem.startswith("sub-") and path.stem.endswith("_eeg")):
        plain = path.with_name(f"{kind}.tsv")
        is_alone = plain.is_file() and len(list(path.parent.glob(f"*{path.suffix}"))) == 1
        return plain if is_alone else None
    parents = path.absolute().parents[:_MOST_LEVELS]
    depth = next((n for n, up in enumerate(parents) if (up / _ROOT_FILE).is_file()), 0)
    for folder in parents[: depth + 1]:
        tables = folder.glob(f"*{kind}.tsv")
        if fitting := [t for t in tables if set(t.stem.split("_")) <= {kind, *stem.split("_")}]:
            return max(fitting, key=lambda table: len(table.name))
    return None


def _rows(path: Path, key: str, notes: list[str], most: int = MAX_EVENT_ROWS) -> list[Row]:
    """Return each row below the header that has the column `key`, with its line number."""
    rows: list[Row] = []
    names: list[str] = []
    separator, has_text = "\t", False
    for number, line in _records(path, notes):
        has_text |= bool(line.strip())
        if not names:
            for separator in ("\t", ";", ",", "|", " "):
                headings = [_heading(cell) for cell in cells_of(line, separator)]
                if key in headings and (separator != " " or "duration" in headings):
                    names = headings
                    break
            if len(names) > MAX_TABLE_COLUMNS:
                raise FileError(
                    f"'{path}' has {len(names):,} columns, and the limit is "
                    f"{MAX_TABLE_COLUMNS:,}; keep only those that tell the cues or channels."
                )
        elif (cells := cells_of(line, separator)) and not line.startswith("#"):
            if len(cells) > len(names):
                raise FileError(
                    f"line {number} of '{path}' has {len(cells)} values for {len(names)} "
                    "columns; correct it."
                )
            if len(cells) < len(names) or list(map(_heading, cells)) != names:
                pairs = zip(names, cells, strict=False)
                rows.append((number, {name: cell for name, cell in pairs if cell}))
        if len(rows) > most:
            raise FileError(f"'{path}' has over {most:,} rows; keep only those that are needed.")
    if has_text and not names:
        raise FileError(f"'{path}' has no column '{key}'; name its columns as BIDS does.")
    return rows


def _records(path: Path, notes: list[str]) -> Iterator[tuple[int, str]]:
    """Yield the lines with their numbers; a quoted cell may go on over several."""
    lines = enumerate((one for block in read_line_blocks(path, "table", notes) for one in block), 1)
    for number, line in lines:
        is_open = bool(line.count('"') % 2 and _OPEN_QUOTE.search(line))
        while is_open:
            if (more := next(lines, None)) is None or len(line) > MAX_LINE_LENGTH:
                raise FileError(
                    f"line {number} of '{path}' opens a quote that never ends; close it."
                )
            line, is_open = f"{line} {more[1]}", more[1].count('"') % 2 == 0
        yield number, line


def _heading(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", re.sub(r"\s*[(\[](s|sec|seconds)[)\]]$", "", cell.casefold()))


def _read_events(path: Path, stored: FileContents) -> list[Marker]:
    if not (rows := _rows(path, "onset", stored.notes)):
        stored.notes.append(f"{path.name} lists no events.")
        return []
    names = list(dict.fromkeys(name for _, row in rows for name in row))
    columns = [
        c for c in _CUE_COLUMNS if c in names and not all(is_missing(r.get(c, "")) for _, r in rows)
    ]
    if not columns:
        stored.notes.append(
            f"{path.name} is left out: none of its columns {shortlist(names)} is a filled "
            "trial_type or value."
        )
        return []
    numbers = Numbers.of(
        row[name] for _, row in rows for name in ("onset", "duration") if name in row
    )
    values = defaultdict(set)
    for _, row in rows:
        values[row.get(columns[0], "")].add(row.get("value", ""))
    cues = [row for _, row in rows if direction_of(row.get(columns[0], ""))]
    stage = stage_column(cues, columns[0], names)
    events, n_untimed = [], 0
    for line, row in rows:
        text = next((as_written(row[c]) for c in columns if not is_missing(row.get(c, ""))), "")
        # One type, such as `stimulus`, may stand for all the cues.
        if len(values.get(text, ())) > 1 and not direction_of(text):
            text = f"{text}/{marker_text(row.get('value', ''))}"
        elif stage and direction_of(text):
            text = f"{text}/{marker_text(row.get(stage, ''))}"
        try:
            onset = numbers.parse(row.get("onset", ""))
            if math.isnan(onset):
                onset = numbers.parse(row.get("sample", "")) / stored.sfreq
        except ValueError:
            raise FileError(
                f"line {line} of '{path}' has the onset '{row.get('onset', '')[:40]}'; "
                "write it as a plain number of seconds."
            ) from None
        n_untimed += not math.isfinite(onset * stored.sfreq)
        events += [(onset, text)] if text and math.isfinite(onset * stored.sfreq) else []
    if n_left_out := len(rows) - len(events):
        lacking = "an onset" if n_untimed else "a type"
        stored.notes.append(f"Rows of {path.name} left out for lacking {lacking}: {n_left_out}.")
    if stage and events:
        stored.notes.append(stages_note(path.name, stage, events))
    return sample_markers(events, stored.sfreq)


def _apply_channels(path: Path, stored: FileContents) -> None:
    kinds, bad = list(stored.kinds), []
    rows = [row for _, row in _rows(path, "name", stored.notes, MAX_TABLE_COLUMNS)]
    places = {
        row["name"]: find_channel(row["name"], stored.channels) for row in rows if "name" in row
    }
    for row in rows:
        if (place := places.get(row.get("name", ""))) is None:
            continue
        if not is_missing(declared := row.get("type", "")):
            kinds[place] = channel_kind(row["name"], declared)
        if row.get("status", "").casefold() == "bad" and kinds[place] == "eeg":
            bad.append(row["name"])
    stored.kinds = tuple(kinds)
    if bad:
        stored.notes.append(
            f"{path.name} marks {shortlist(bad)} as bad; --channels can leave channels out."
        )
