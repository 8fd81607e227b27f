"""Takes up a session whose server was killed: to go on with it, or to finish it."""

from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

from bci_online.builder.prepare import Prepared
from bci_online.builder.resume import ready_for_more, replayed
from bci_online.core.errors import FileError
from bci_online.core.signal.recording import Entry
from bci_online.core.wire.messages import Message
from bci_online.server.session.finalise import Results
from bci_online.server.session.subcommands import write_report
from bci_online.server.transport.broadcast import Broadcast
from bci_online.storage.create_folder import reopen_folder
from bci_online.storage.folder_summary import read_summary, was_closed
from bci_online.storage.manifest import REPORT, read_manifest
from bci_online.storage.recorder import Recorder
from bci_online.storage.writer_lock import WriterLock


def recover(folder: Path, *, finish: bool = False, wants_report: bool = True) -> Prepared | Results:
    """Return the session ready to go on, holding its lock, or else what finishing it gave.

    It is finished if that is asked for, if no trial is left, or if it lacks only its model.
    `wants_report` has the missing report of a session that is otherwise whole written.
    """
    read_manifest(folder)
    with ExitStack() as unless_resumed:
        lock = unless_resumed.enter_context(WriterLock(folder))
        prepared, summary, is_closed = replayed(folder), read_summary(folder), was_closed(folder)
        limit = prepared.manifest.n_trials
        has_all = limit is not None and prepared.engine.n_cues >= limit
        lacks_model = is_closed and (summary.finishable or (finish and bool(summary.no_model)))
        if not (finish or has_all or lacks_model):
            ready_for_more(prepared)
            prepared.lock = lock
            unless_resumed.pop_all()
            return prepared
        if lacks_model or not is_closed:
            return _finished(prepared, folder, is_closed)
    what = f"already has all its {limit} trials" if has_all else "is already finished"
    if wants_report and not (folder / REPORT).exists():
        write_report(folder)
        what += ", and now its report"
    raise FileError(f"the session {folder} {what}; start a new one.")


def _finished(prepared: Prepared, folder: Path, is_closed: bool) -> Results:
    reopen_folder(folder)
    engine, stamper = prepared.engine, Broadcast()
    counts = (engine.buffer.count, prepared.n_markers)
    recorder = Recorder(folder, prepared.manifest.layout, lambda _: None, counts)
    stamper.begin(folder.resolve().name, prepared.past)

    def record(messages: Iterable[Message]) -> None:
        for message in messages:
            recorder.add_message(message.topic, stamper.publish(message))

    record(prepared.unsent)
    if not is_closed:
        recorder.add_entry(end := Entry(engine.buffer.count, "end"))
        record(engine.take(end))
    results = Results(folder)
    results.close(recorder)
    results.keep_model(prepared)
    results.write_report_now()
    return results
