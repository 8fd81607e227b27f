"""What one session folder says happened, sorted out for the report."""

from contextlib import suppress
from functools import cached_property
from pathlib import Path

import numpy as np

from bci_online.analysis.signal.resting_baseline import RestingBaseline, baseline_of
from bci_online.analysis.study.selection import Selected, select
from bci_online.core.errors import BciError, DataError
from bci_online.core.plans.study_conditions import ModelOrigin
from bci_online.core.wire.counting import counted, rejected_trials, standing_updates, why_left_out
from bci_online.core.wire.messages import (
    ActionEvent,
    Band,
    Calibration,
    Collected,
    Compare,
    Live,
    Message,
    Outcome,
    Reject,
    Reward,
    RewardSummary,
    Score,
    ShamFeedback,
    Taught,
    Update,
    Weights,
)
from bci_online.engine.erd.summary import summarise
from bci_online.engine.model import Model
from bci_online.engine.sliding_windows import FRAMES_PER_SECOND
from bci_online.sources.simulated_person import NAME as SIMULATED_PERSON
from bci_online.storage import manifest as names
from bci_online.storage.read_session import StoredSession

Result = Score | Collected | Reward
SIMULATED_STREAMS = (SIMULATED_PERSON, "simulated")
FASTER_THAN_LIFE = 1.2
_OF_TRIALS: tuple[type[Message], ...] = (
    Score,
    Collected,
    Compare,
    Reject,
    Update,
    Weights,
    ShamFeedback,
    Outcome,
)
_OF_TRIALS += (Reward, ActionEvent)


class SessionFacts:
    def __init__(self, folder: Path, listed: Selected | None = None) -> None:
        """One that is `listed` for a study's report is read only as far as its trials."""
        self.stored = stored = StoredSession(folder, _OF_TRIALS if listed else ())
        self._listed = listed
        self.name, self.manifest = stored.name, stored.manifest
        self.classes = list(self.manifest.task.classes)
        self.is_calibration = self.manifest.mode == "calibration"
        self.scores = sorted(stored.messages_of(Score), key=lambda score: score.trial)
        collected = sorted(stored.messages_of(Collected), key=lambda taken: taken.trial)
        self.rewards = sorted(stored.messages_of(Reward), key=lambda reward: reward.trial)
        self.results: list[Result] = [*self.scores, *collected, *self.rewards]
        self.rejected = rejected_trials(stored.messages_of(Reject))
        self.counted = counted(self.scores, self.rejected)
        self.outcomes = stored.messages_of(Outcome)
        self.counted_outcomes = counted(self.outcomes, self.rejected)
        self.updates = stored.messages_of(Update)
        self._unreadable: list[str] = []

    @cached_property
    def erd(self) -> RewardSummary | None:
        options = self.manifest.scoring.erd
        return summarise(options.site, self.rewards, self.rejected) if options else None

    @cached_property
    def start_model(self) -> Model | None:
        return self._model(names.START_MODEL)

    @cached_property
    def end_model(self) -> Model | None:
        return self._model(names.END_MODEL)

    @property
    def unreadable(self) -> list[str]:
        """Why a model file that is there could not be loaded."""
        return [] if all([self.start_model, self.end_model]) else self._unreadable

    @property
    def participant(self) -> str:
        return self.stored.participant

    @cached_property
    def in_study(self) -> Selected | None:
        with suppress(BciError):
            return self._listed or select([self.stored.folder])[0]
        return None

    @property
    def model_origin(self) -> ModelOrigin | None:
        """As the study now has it, which knows of corrected codes; else as it was recorded."""
        return (self.in_study.summary if self.in_study else self.manifest).model_origin

    @cached_property
    def baseline(self) -> RestingBaseline:
        return baseline_of(self.stored)

    @property
    def model(self) -> Model | None:
        """The latest model that the folder has."""
        return self.end_model or self.start_model

    def require_model(self) -> Model:
        if self.model is None:
            raise DataError("the session has no model file.")
        return self.model

    @property
    def calibration(self) -> Calibration | None:
        """None also for a model that began with no calibration."""
        return self.model.calibration if self.model and self.model.calibration.n_trials else None

    @property
    def decoder(self) -> str:
        return self.model.decoder.name if self.model else self.manifest.decoder

    @property
    def adapts(self) -> bool:
        can = self.model.decoder.adapts if self.model else len(self.weights) > 1
        if self.manifest.scoring.needs_no_cues and not self.scores:
            can = can and bool(self.stored.messages_of(Taught))
        return not self.is_calibration and self.manifest.scoring.adapt != "off" and can

    def counts(self, result: Result | Outcome) -> bool:
        return why_left_out(result, self.rejected) is None

    @cached_property
    def standing_updates(self) -> list[Update]:
        """The band updates that no rejection undid."""
        return standing_updates(self.updates, self.weights, self.stored.messages_of(Reject))

    @cached_property
    def clean(self) -> list[Result]:
        """The trials whose EEG is analysed: those that count, if trusted and free of artifacts."""
        untrusted = {score.trial for score in self.scores if not score.trusted}
        own = (result for result in self.results if result.trial not in untrusted)
        return [result for result in own if self.counts(result) and not result.artifact]

    @cached_property
    def trusted(self) -> list[Score]:
        return [score for score in self.counted if score.trusted]

    @cached_property
    def repaired(self) -> dict[str, list[int]]:
        """The trials in which each channel was interpolated or left out."""
        trials: dict[str, list[int]] = {}
        for score in self.scores:
            for name in score.repaired:
                trials.setdefault(name, []).append(score.trial)
        return trials

    @cached_property
    def weights(self) -> list[Weights]:
        """The decoder's state after each trial; a rejection sends it again, with the undoing."""
        latest = {message.trial: message for message in self.stored.messages_of(Weights)}
        return [latest[trial] for trial in sorted(latest)]

    @property
    def first_bands(self) -> list[Band]:
        if self.weights:
            return self.weights[0].bands
        model = self.start_model or self.end_model
        return model.decoder.bands if model else []

    @property
    def last_bands(self) -> list[Band]:
        if self.weights:
            return self.weights[-1].bands
        return self.model.decoder.bands if self.model else []

    @cached_property
    def compared(self) -> dict[str, list[Compare]]:
        by_name: dict[str, list[Compare]] = {}
        for message in self.stored.messages_of(Compare):
            by_name.setdefault(message.name, []).append(message)
        return by_name

    @property
    def is_simulated(self) -> bool:
        manifest = self.manifest
        return manifest.source.is_simulated or manifest.layout.info.name in SIMULATED_STREAMS

    @cached_property
    def speed(self) -> float:
        """How many times faster than real time the stream ran: as asked for, or else as seen."""
        if self.manifest.source.stream is None:
            return self.manifest.source.speed
        seen, live = 1.0, self.stored.messages_of(Live)
        if len(self.results) > 2:
            on_the_wall = float(np.median(np.diff([result.t for result in self.results])))
            seen = (self.seconds_per_trial or 0.0) / max(on_the_wall, 1e-6)
        elif len(live) > 10 * FRAMES_PER_SECOND:
            seen = len(live) / FRAMES_PER_SECOND / max(live[-1].t - live[0].t, 1e-6)
        return seen if seen > FASTER_THAN_LIFE else 1.0

    @property
    def seconds_per_trial(self) -> float | None:
        """The median time from cue to cue on the stream's clock, so that breaks do not count."""
        gaps = np.diff([result.cue_time for result in self.results])
        return float(np.median(gaps[gaps > 0])) if (gaps > 0).any() else None

    @property
    def was_cut_short(self) -> bool:
        """Whether the program stopped without closing the session, or is still recording it."""
        try:
            return [entry.kind for entry in self.stored.journal[-1:]] != ["end"]
        except BciError:
            return False

    def _model(self, name: str) -> Model | None:
        try:
            return self.stored.model(name)
        except BciError as error:
            self._unreadable.append(self.without_folder(error))
            return None

    def without_folder(self, error: BciError) -> str:
        """Return the error's text; a report gets passed on, so it names no place on the disk."""
        folder = str(self.stored.folder)
        return str(error).replace(folder, self.name) if folder.endswith(self.name) else str(error)
