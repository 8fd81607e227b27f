"""Brings a stored session back to where it was, to go on with it or to close it."""

from pathlib import Path

import msgspec

from bci_online.analysis.evaluation.verification import results_of
from bci_online.builder.prepare import Prepared
from bci_online.builder.presentation import Presentation, presentation
from bci_online.builder.sham import sham_source
from bci_online.core.errors import OptionError
from bci_online.core.wire.messages import Message, Reward, Score
from bci_online.engine.playback import play_chunks
from bci_online.storage.manifest import SourceOptions
from bci_online.storage.read_session import StoredSession
from bci_online.storage.user_code.naming import offer_if_trusted
from bci_online.storage.user_code.rehearsal import rehearse


def replayed(folder: Path) -> Prepared:
    """Play the session's own recording through a new engine, which then is as the old one was."""
    stored = StoredSession(folder)
    if (manifest := stored.manifest).mode == "calibration":
        manifest.decoder = offer_if_trusted(manifest.decoder, folder)
        rehearse(manifest.decoder, manifest.task.setup, manifest.params)
    engine, sent = stored.fresh_engine(), results_of(stored.messages)
    again = results_of(play_chunks(engine, stored.chunks(), stored.journal))
    unsent: list[Message] = [message for key, message in again.items() if key not in sent]
    for message in unsent:
        if isinstance(message, Score | Reward):
            message.late = True
    return Prepared(
        msgspec.structs.replace(stored.manifest, participant=stored.participant),
        engine,
        Presentation(),
        folder=folder,
        past=stored.messages,
        unsent=unsent,
        n_markers=sum(entry.kind == "marker" for entry in stored.journal),
    )


def ready_for_more(prepared: Prepared) -> None:
    """Add what only further trials need, and whose loss must not keep a session from closing."""
    manifest = prepared.manifest
    if manifest.source.recording:
        raise OptionError(
            f"{prepared.folder} played a recording, so nothing was lost; play that again."
        )
    prepared.presentation = presentation(manifest.protocol, prepared.engine.task.classes)
    prepared.sham = sham_source(manifest, prepared.folder, prepared.past)


def resumed_source(
    prepared: Prepared, stream: str | None = None, markers: str | None = None
) -> SourceOptions:
    """Find the stream by its name, since its id does not outlive its sender."""
    source = prepared.manifest.source
    return msgspec.structs.replace(
        source,
        stream=stream or (source.stream and prepared.manifest.layout.info.name),
        markers=(source.markers and markers) or source.markers,
        seed=source.seed + prepared.engine.n_cues,
    )
