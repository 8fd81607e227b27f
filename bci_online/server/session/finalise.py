"""What follows a session, away from the scoring thread: its model and its report."""

import math
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Literal

from bci_online.analysis.calibration.fitting import fit_named, fit_recordings
from bci_online.analysis.calibration.training_trials import collect, gather
from bci_online.analysis.study.scan import last_annotated
from bci_online.builder.earlier import read_earlier
from bci_online.builder.prepare import Prepared
from bci_online.core.errors import BciError, FileError
from bci_online.core.files.atomic_write import replacing
from bci_online.core.wire.messages import State
from bci_online.engine.model import Model
from bci_online.engine.parts.collect import Collector
from bci_online.server.loop import Loop
from bci_online.server.session.subcommands import write_report
from bci_online.storage import manifest as names
from bci_online.storage.model_file import can_save, save_model
from bci_online.storage.read_session import read_session_recording
from bci_online.storage.recorder import Recorder


class Results:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.model: Model | None = None
        self.is_saved = False
        """Whether the model is in the folder."""
        self.error: str | None = None
        self.report: Literal["none", "writing", "ready", "failed"] = "none"
        self.was_complete = False
        self._n_reports, self._reported_as_of = 0, math.inf

    def close(self, recorder: Recorder) -> None:
        if not recorder.close():
            self.error = (
                f"the end of the session could not be written to {self.folder}; free space."
            )

    def keep_model(self, prepared: Prepared) -> None:
        """Slow, so it runs in the background. What goes wrong becomes `error`."""
        if prepared.manifest.mode == "baseline" or prepared.manifest.scoring.erd:
            return
        try:
            self.model = _final_model(prepared, self.folder, is_recorded=self.error is None)
        except BciError as error:
            self._lack_model(str(error))
        except Exception as error:  # The recording is safe, and the console must stay up.
            self._lack_model(
                f"the decoder failed with {error!r}; calibrate again from {self.folder}."
            )
        else:
            self._save(self.model)

    def on_model(self, outcome: Future[None]) -> None:
        if error := outcome.exception():
            self.error = self.error or f"the model could not be kept ({error!r}); report this."

    def replace_model(self, model: Model) -> None:
        self.model, self.is_saved, self.error = model, True, None

    def write_report(self, loop: Loop) -> None:
        self._n_reports += 1
        self.report, self._reported_as_of, number = "writing", math.inf, self._n_reports

        def write() -> None:
            self._reported_as_of = last_annotated(self.folder)
            write_report(self.folder)

        def on_report(written: Future[None]) -> None:
            if number == self._n_reports:
                self.report = "failed" if written.exception() else "ready"

        loop.in_background(write, on_report)

    def write_report_now(self) -> None:
        self.report = "failed"
        with suppress(BciError):
            write_report(self.folder)
            self.report = "ready"

    def is_report_older_than(self, annotated: int) -> bool:
        """`annotated` is what `last_annotated` gave."""
        return annotated > self._reported_as_of

    def _save(self, model: Model) -> None:
        if not can_save(model):
            self._note_no_model("its decoder cannot be saved.")
            return
        try:
            save_model(model, self.folder / names.END_MODEL)
            self.is_saved = True
        except BciError as error:
            self.error = self.error or str(error)

    def _lack_model(self, reason: str) -> None:
        self.error = self.error or reason
        self._note_no_model(reason)

    def _note_no_model(self, reason: str) -> None:
        """This tells the session from one that was killed before its model was saved."""
        with suppress(BciError), replacing(self.folder / names.NO_MODEL) as file:
            file.write(reason.replace(str(self.folder), self.folder.name).encode(errors="replace"))

    def report_file(self, name: str) -> Path | None:
        is_ready = self.report == "ready" and name in (names.REPORT, names.TRIALS)
        return self.folder / name if is_ready else None

    def describe(self, state: State) -> None:
        state.report, state.error = self.report, self.error
        if self.model:
            state.bands = self.model.decoder.bands
            state.model = self.folder.name if self.is_saved else None
            state.decoder, state.calibration = self.model.decoder.name, self.model.calibration


def _final_model(prepared: Prepared, folder: Path, *, is_recorded: bool) -> Model:
    """Return a run's model as it ended, or fit a calibration's."""
    engine, manifest = prepared.engine, prepared.manifest
    if scorer := prepared.scorer:
        return scorer.model
    fit = partial(fit_named, decoder=manifest.decoder, params=manifest.params)
    earlier, recordings, notes = prepared.earlier, prepared.earlier_recordings, list[str]()
    if prepared.folder:  # It was resumed.
        recordings, notes = read_earlier(manifest)
        earlier = [collect(recording, engine.task)[0] for recording in recordings]
    model = None
    if manifest.scoring.self_paced:
        try:
            if not is_recorded:
                raise FileError("its rest is read from the recording, which the disk cut short.")
            recordings = [*recordings, read_session_recording(folder)]
            model = fit_recordings(recordings, engine.task, fit, with_rest=True)
        except BciError as error:
            notes.append(f"This model cannot be self-paced: {error}")
    model = model or fit(gather([*earlier, engine.part(Collector).so_far()]))
    model.calibration.notes[:0] = notes
    return model
