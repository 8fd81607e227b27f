"""Tables with a row for each sample: which columns are signals, times and markers."""

import re
from pathlib import Path

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.limits import check_signal_size
from bci_online.core.signal.channel_kinds import row_called
from bci_online.core.signal.channels import channel_kind, fill_names, microvolts_per, shortlist
from bci_online.core.signal.recording import Marker
from bci_online.formats.file_contents import FileContents, empty, timing_notes
from bci_online.formats.sample_times import sample_time
from bci_online.formats.tables.table_cells import Numbers, is_missing, is_time_of_day, time_of_day
from bci_online.formats.tables.table_layouts import layout_of
from bci_online.formats.tables.table_markers import Words, dated_events, take_event_rows
from bci_online.formats.tables.table_text import Converter, Table, open_table
from bci_online.formats.tables.table_timing import rate_and_stamps, seconds_of, tick_of, unix_tick

_UNIT = re.compile(r"(.+?)\s*(?:[(\[]\s*(?:in )?(\w+)\s*[)\]]|[_/ ]([nuµμm]?[Vv]|[nuµμm]?s|sec))")
_CLOCK = re.compile(
    r"(\w+[\s_.])?(t|(lsl|unix|date)?[\s_]?time([\s_]?stamps?)?|sec(ond)?s?|ms|zeit|temps|tiempo)"
    r"(:.*|\s.*)?",
    re.IGNORECASE,
)
_COUNTER = re.compile(
    r"(eeg\.)?(sample[\s_]?(index|number|no|id|count(er)?)?|counter|index|pack(age|et).*)",
    re.IGNORECASE,
)
_TITLE_UNIT = re.compile(r"(?:data|eeg|signal)[\s_]units?\W+([nuµμm]?V)\b", re.IGNORECASE)
_RATE_NAME = r"(?:sampl(?:e|ing)[\s_]?(?:rate|freq\w*)|s_?rate|sfreq|fs)"
_RATE = re.compile(rf"(?:\b{_RATE_NAME}\b[^\d\n]{{0,12}}|time:)(\d+(?:[.,]\d+)?)\s*(k?)", re.I)


def read_table(
    path: Path, sfreq: float | None = None, trigger_channel: str | None = None
) -> FileContents:
    table = open_table(path)
    layout = layout_of(table)
    split = [_name_and_unit(name) for name in layout.names]
    names, units = list(fill_names([name for name, _ in split])), [unit for _, unit in split]
    notes = table.notes
    notes += filter(None, [layout.note])
    chosen = row_called(trigger_channel, names) if trigger_channel else None
    clock = _clock_column(table, names)
    numeric, converted = _choose_readers(table, names, clock, chosen)
    data = table.read(numeric, converted)
    if not data.shape[1]:
        raise empty(path)
    order = [*numeric, *converted]
    words = {c: reader for c, reader in converted.items() if isinstance(reader, Words)}
    data, row_events = take_event_rows(data, order, clock, words, table.numbers)
    columns = dict(zip(order, data, strict=True))

    declared = _declared_rate(table, names) or sfreq or layout.sfreq
    seconds, tick = None, None
    if clock is not None:
        is_in_seconds = converted.get(clock) is time_of_day
        tick = 1.0 if is_in_seconds else tick_of(units[clock]) or tick_of(names[clock])
        seconds = seconds_of(columns[clock], tick, declared, path, notes)
    counter = next((columns[c] for c in numeric if _COUNTER.fullmatch(names[c])), None)
    rate, stamps = rate_and_stamps(seconds, counter, declared, path, notes)
    check_signal_size(f"'{path}'", 1, rate)
    times = np.arange(data.shape[1]) / rate if stamps is None else stamps

    dates = next((c for c in words if names[c].casefold() == "event date"), None)
    on_rows = [(row, text) for column, row, text in row_events if chosen in (None, column)]
    markers: list[Marker] = []
    for column, reader in words.items():
        values, name = columns[column], names[column]
        if column == dates:
            continue
        if dates is not None and clock is not None and name.casefold() == "event id":
            cells = (reader.cells(values), words[dates].cells(columns[dates]))
            markers += dated_events(*cells, times - columns[clock], rate, path)
            values[:] = 0
        elif column == chosen or channel_kind(name) == "trigger":
            found = reader.take_markers(values, table.numbers)
            on_rows += found if chosen in (None, column) else []
        elif not reader.take_numbers(values, table.numbers):
            notes.append(_text_note([name]))
    markers += [
        Marker(int(row) / rate if stamps is None else sample_time(stamps, row, rate), text)
        for row, text in on_rows
    ]

    kept = sorted(
        c
        for c in order
        if c not in (clock, dates)
        and not re.fullmatch(_RATE_NAME, names[c], re.IGNORECASE)
        and not np.isnan(columns[c]).all()
    )
    check_signal_size(f"'{path}'", len(kept), rate)
    if unused := [
        names[c] for c in range(len(names)) if c not in order and channel_kind(names[c]) == "eeg"
    ]:
        notes.append(_text_note(unused))
    declared_unit = _TITLE_UNIT.search(table.title)
    default = microvolts_per(declared_unit[1]) if declared_unit else None
    default = 1.0 if layout.in_microvolts else default
    if layout.lost_code is not None:
        _drop_lost_rows(data, columns[names.index("Marker")], layout.lost_code)
    return FileContents(
        sfreq=rate,
        channels=fill_names([split[c][0] or (names[c] if c == chosen else "") for c in kept]),
        kinds=tuple("trigger" if c == chosen else channel_kind(names[c]) for c in kept),
        microvolts=[microvolts_per(units[c]) if units[c] else default for c in kept],
        data=_rows_in_place(data, [order.index(c) for c in kept]),
        markers=markers,
        stamps=stamps,
        notes=notes + ([] if stamps is None else timing_notes(stamps, rate)),
        kinds_are_sure=layout.in_microvolts,
    )


def _drop_lost_rows(data: FloatArray, marker_column: FloatArray, code: int) -> None:
    """Some programs fill in what was lost, and flag those rows with a marker."""
    data[:, marker_column == code] = np.nan


def _text_note(names: list[str]) -> str:
    return f"Text left out: {shortlist(names)}; if a column has the cues, give --trigger-channel."


def _name_and_unit(heading: str) -> tuple[str, str]:
    found = _UNIT.fullmatch(heading)
    unit = (found[2] or found[3]) if found else ""
    return (found[1], unit) if found and (microvolts_per(unit) or tick_of(unit)) else (heading, "")


def _share(test: Converter, cells: list[str]) -> float:
    filled = [cell for cell in cells if not is_missing(cell)]
    return sum(map(test, filled)) / len(filled) if filled else 0.0


def _clock_column(table: Table, names: list[str]) -> int | None:
    """Prefer a column of numbers that is named as a time, then Unix time, then times of day."""
    for column, cells in enumerate(table.sample):
        is_of_events = re.match(r"(marker|event|stim|trig)", names[column], re.IGNORECASE)
        is_named = _CLOCK.fullmatch(names[column]) and not is_of_events
        if is_named and _share(Numbers.looks_like, cells) > 0.5:
            return column
    for column, cells in enumerate(table.sample):
        if _is_unix_time(cells, table.numbers):
            return column
    dated = (c for c, cells in enumerate(table.sample) if _share(is_time_of_day, cells) > 0.5)
    return next((c for c in dated if all(table.sample[c][:3])), None)


def _is_unix_time(cells: list[str], numbers: Numbers) -> bool:
    try:
        values = np.array([numbers.parse(cell) for cell in cells if numbers.looks_like(cell)])
    except ValueError:
        return False
    if 2 * len(values) <= len(cells) or (tick := unix_tick(values[0])) is None:
        return False
    steps = np.diff(values) * tick
    return bool(steps.sum() > 0 and np.mean(steps >= 0) > 0.9 and np.abs(steps).max() < 60)


def _choose_readers(
    table: Table, names: list[str], clock: int | None, chosen: int | None
) -> tuple[list[int], dict[int, Converter]]:
    numeric: list[int] = []
    converted: dict[int, Converter] = {}
    for column, (name, cells) in enumerate(zip(names, table.sample, strict=True)):
        is_numeric = _share(Numbers.looks_like, cells) > 0.5
        is_marker = column == chosen or channel_kind(name) == "trigger"
        if column == clock and not is_numeric:
            converted[column] = time_of_day
        elif is_marker or name.casefold() == "event date" or _is_sparse(cells, is_numeric):
            converted[column] = Words()
        elif is_numeric and all(cells):
            numeric.append(column)
        elif is_numeric:
            converted[column] = table.numbers.parse
    return numeric, converted


def _is_sparse(cells: list[str], is_numeric: bool) -> bool:
    """Whether a column is empty so far, or has text on only a few rows."""
    return not is_numeric and 2 * sum(map(is_missing, cells)) > len(cells)


def _declared_rate(table: Table, names: list[str]) -> float | None:
    pairs = zip(names, table.sample, strict=True)
    in_columns = [f"{n} {cells[0]}" for n, cells in pairs if re.fullmatch(_RATE_NAME, n, re.I)]
    in_names = [name for name in names if name.casefold().endswith("hz")]
    title = re.sub(r"(?i)time:", "", table.title)
    if not (found := _RATE.search("\n".join([title, *in_names, *in_columns]))):
        return None
    thousands = re.fullmatch(r"[1-9]\d?,\d{3}", found[1])
    return (
        float(found[1].replace(",", "" if thousands else ".")) * (1000 if found[2] else 1) or None
    )


def _rows_in_place(data: FloatArray, rows: list[int]) -> FloatArray:
    """Return `data[rows]` without a second copy of a long recording."""
    places = list(range(len(data)))
    for target, row in enumerate(rows):
        if (source := places.index(row)) != target:
            data[[target, source]] = data[[source, target]]
            places[target], places[source] = places[source], places[target]
    return data[: len(rows)]
