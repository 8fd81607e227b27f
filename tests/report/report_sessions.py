"""Writes session folders as the server does, without LSL, and reads reports back."""

import copy
import csv
from html.parser import HTMLParser
from urllib.parse import unquote
from xml.etree import ElementTree

import msgspec
import numpy as np

from bci_online.core.signal.recording import Entry, Layout
from bci_online.core.wire.messages import Score
from bci_online.engine.feedback import Scoring, feedback_engine
from bci_online.engine.parts.collect import collecting_engine
from bci_online.engine.playback import journal_of, play_chunks
from bci_online.report import write_report
from bci_online.storage import manifest as names
from bci_online.storage.create_folder import create_folder
from bci_online.storage.manifest import REPORT, TRIALS
from bci_online.storage.model_file import can_save, save_model
from bci_online.storage.recorder import Recorder
from bci_online.storage.xdf_log import samples_chunk
from tests import made_up


def record(
    parent,
    recording,
    model,
    *,
    mode="feedback",
    adapt="supervised",
    compared=(),
    entries=(),
    messages=(),
    participant="P1",
    stream="amplifier",
    speed=1.0,
    closed=True,
):
    """Return the folder. `entries` are further inputs, and `messages` further outputs."""
    info, model = recording.info, copy.deepcopy(model)
    scoring = Scoring(adapt=adapt, free=mode == "free")
    if mode == "calibration":
        engine = collecting_engine(info, model.task)
    else:
        engine = feedback_engine(info, model, scoring, copy.deepcopy(compared))
    layout = Layout(info, "float64", (1.0,) * len(info.channels))
    manifest = names.Manifest(
        mode=mode,
        started="2025-03-04T10:00:00+00:00",
        participant=participant,
        source=names.SourceOptions(stream=stream),
        layout=layout,
        task=engine.task,
        protocol=made_up.quick_protocol(20),
        seed=0,
        n_trials=None,
        decoder=model.decoder.name,
        params={},
        scoring=scoring,
        compared=[(other.name, other.adapt) for other in compared],
        versions={},
    )
    start = {} if mode == "calibration" else {names.START_MODEL: model}
    folder = create_folder(parent, manifest, start, 0.0)
    times = recording.times
    ending = [Entry(len(times), "end")] if closed else []
    journal = sorted([*journal_of(recording), *entries, *ending], key=lambda entry: entry.sample)
    with (folder / names.RECORDING).open("ab") as file:
        for piece in (slice(first, first + 1000) for first in range(0, len(times), 1000)):
            file.write(samples_chunk(layout, recording.data[:, piece].T, times[piece]))
    recorder = Recorder(folder, layout, print, (len(times), 0))
    for entry in journal:
        recorder.add_entry(entry)
    for message in [*play_chunks(engine, [(recording.data, times)], journal), *messages]:
        message.t = engine.buffer.count / info.sfreq / speed
        if hasattr(message, "cue_time"):
            message.t = message.cue_time / speed
        if isinstance(message, Score):
            message.latency_ms = float(message.trial)
        recorder.add_message(message.topic, msgspec.json.encode(message))
    assert recorder.close()
    if closed and can_save(model):
        save_model(model, folder / names.END_MODEL)
    return folder


def cues_of(recording):
    """The times and classes (0 for left, 1 for right) of a made-up recording's cues."""
    cues = [marker for marker in recording.markers if marker.text in ("769", "770")]
    return np.array([cue.time for cue in cues]), np.array([int(cue.text) - 769 for cue in cues])


class Report(HTMLParser):
    """A written report: its text, table rows, tags and figures, and the CSV's rows."""

    def __init__(self, *folders, output=None, is_written=False):
        super().__init__()
        if is_written:
            self.page, self.table = folders[-1] / REPORT, folders[-1] / TRIALS
        else:
            self.page, self.table = write_report(folders, output)
        self.html = self.page.read_text(encoding="utf-8")
        self.text, self.rows, self.tags, self.figures = "", [], [], {}
        self._in_cell = False
        self.feed(self.html)
        with self.table.open(encoding="utf-8", newline="") as file:
            self.trials = list(csv.DictReader(file))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, own := dict(attributes)))
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")
            self._in_cell = True
        elif tag == "img":
            svg = unquote(own["src"].removeprefix("data:image/svg+xml,"))
            self.figures[own["alt"]] = ElementTree.fromstring(svg)

    def handle_endtag(self, tag):
        self._in_cell &= tag not in ("td", "th")

    def handle_data(self, text):
        self.text += text + " "
        if self._in_cell:
            self.rows[-1][-1] += text

    def row(self, name):
        return next(row[1:] for row in self.rows if row[0] == name)

    def figure(self, start):
        """The text alternative that starts so, and the texts drawn in its figure."""
        alternative = next(own for own in self.figures if own.startswith(start))
        return alternative, [text.text for text in self.figures[alternative].findall(".//{*}text")]

    def has_figure(self, start):
        return any(own.startswith(start) for own in self.figures)
