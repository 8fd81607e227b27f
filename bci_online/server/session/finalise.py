"""What follows a session, away from the scoring thread: its model and its report."""

from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import Literal

from bci_online.analysis.calibration.fitting import fit_named, fit_recordings
from bci_online.analysis.calibration.training_trials import gather
from bci_online.builder.prepare import Prepared
from bci_online.core.errors import BciError
from bci_online.core.wire.messages import State
from bci_online.engine.model import Model
from bci_online.engine.parts.collect import Collector
from bci_online.server.loop import Loop
from bci_online.server.session.subcommands import write_report
from bci_online.storage import manifest as names
from bci_online.storage.model_file import can_save, save_model
from bci_online.storage.read_session import read_session_recording


class Results:
    def __init__(self, folder: Path, loop: Loop) -> None:
        self.folder, self._loop = folder, loop
        self.model: Model | None = None
        self.error: str | None = None
        self.report: Literal["none", "writing", "ready", "failed"] = "none"
        self.was_complete = False

    def keep_model(self, prepared: Prepared) -> None:
        """Runs in the background, and `on_model` takes its outcome."""
        if prepared.manifest.mode == "baseline" or prepared.manifest.scoring.erd:
            return
        self.model = _final_model(prepared, self.folder)
        if can_save(self.model):
            save_model(self.model, self.folder / names.END_MODEL)

    def on_model(self, outcome: Future[None]) -> None:
        try:
            outcome.result()
        except BciError as error:
            self.error = self.error or str(error)
        except Exception as error:  # The recording is safe, and the console must stay up.
            self.error = f"the decoder failed with {error!r}; calibrate again from {self.folder}."

    def replace_model(self, model: Model) -> None:
        self.model, self.error = model, None

    def write_report(self) -> None:
        folder, model = self.folder, self.model

        def on_report(written: Future[None]) -> None:
            if model is self.model:
                self.report = "failed" if written.exception() else "ready"

        self.report = "writing"
        self._loop.in_background(lambda: write_report(folder), on_report)

    def report_file(self, name: str) -> Path | None:
        is_ready = self.report == "ready" and name in (names.REPORT, names.TRIALS)
        return self.folder / name if is_ready else None

    def describe(self, state: State) -> None:
        state.report, state.error = self.report, self.error
        if self.model:
            state.bands, state.model = self.model.decoder.bands, self.folder.name
            state.decoder, state.calibration = self.model.decoder.name, self.model.calibration


def _final_model(prepared: Prepared, folder: Path) -> Model:
    """Return a run's model as it ended, or fit a calibration's."""
    engine, manifest = prepared.engine, prepared.manifest
    if scorer := prepared.scorer:
        return scorer.model
    fit, notes = partial(fit_named, decoder=manifest.decoder, params=manifest.params), []
    if manifest.scoring.self_paced:
        try:
            recordings = [*prepared.earlier_recordings, read_session_recording(folder)]
            return fit_recordings(recordings, engine.task, fit, with_rest=True)
        except BciError as error:
            notes.append(f"This model cannot be self-paced: {error}")
    model = fit(gather([*prepared.earlier, engine.part(Collector).so_far()]))
    model.calibration.notes[:0] = notes
    return model
