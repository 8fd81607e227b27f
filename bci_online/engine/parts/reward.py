"""Rewards the fall of the sensorimotor rhythm over one site."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from bci_online.core.arrays import BoolArray, FloatArray
from bci_online.core.errors import DataError
from bci_online.core.rules import CURRENT_RULES, Rules
from bci_online.core.signal.channels import match_channels
from bci_online.core.signal.electrode_positions import position_of
from bci_online.core.signal.marker_classes import canonical_marker
from bci_online.core.signal.recording import SignalInfo
from bci_online.core.wire.messages import ErdFrame, Fault, Message, Reject, Reward, RewardSummary
from bci_online.dsp.desynchronisation import FREQUENCIES, cross_spectra, laterality_index
from bci_online.engine.conditioning.epoch_checks import CheckedEpoch
from bci_online.engine.engine import Engine
from bci_online.engine.epoching import Epoched, Trial
from bci_online.engine.erd.meter import ErdMeter, MeasuredTrial, Setting
from bci_online.engine.erd.muscles import Muscles
from bci_online.engine.erd.options import ErdOptions, is_attempt
from bci_online.engine.erd.rest_before_cue import LENGTHS, free_seconds, rest_samples
from bci_online.engine.erd.summary import summarise
from bci_online.engine.model import Task
from bci_online.engine.parts.part import Messages, Part
from bci_online.engine.sliding_windows import (
    FRAMES_PER_SECOND,
    TRAILING_SECONDS,
    Frame,
    SlidingWindows,
)
from bci_online.engine.window_placement import Problem, first_sample

REST_IS_IN_SECONDS = 0.4
"""After the cue; by then its samples and their stamps are settled."""
STUCK_SECONDS = 0.1
ARTIFACT_RISE = 100.0
SMOOTHING_SECONDS = 0.4
GAUGE_SPAN = 2 * math.log(2.5)
"""The gauge is full at 2.5 times less power than the threshold's, and empty at as much more."""
NEW_SHARE = 1 - math.exp(-1 / (FRAMES_PER_SECOND * SMOOTHING_SECONDS))


def erd_engine(
    info: SignalInfo,
    task: Task,
    options: ErdOptions,
    rules: Rules = CURRENT_RULES,
    *,
    live: bool = False,
) -> Engine:
    """With `live`, it also sends frames during each trial."""
    if info.sfreq <= (needed := 2 * FREQUENCIES[-1] + 2):
        raise DataError(
            f"'{info.name}' has {info.sfreq:g} Hz, too low for beta; ERD needs over {needed} Hz."
        )
    engine = Engine(info, task, LENGTHS[0] + task.window[1], rules)
    if live:
        engine.windows = SlidingWindows(engine.epocher, warns=False)
    engine.add(ErdReward(engine, options))
    return engine


@dataclass(frozen=True)
class _Stretch:
    """Cross-spectra of the samples as they came: a repair would mix the hemispheres."""

    spectra: FloatArray
    bad: frozenset[int]
    emg: FloatArray


@dataclass
class _OpenTrial:
    rest: _Stretch
    setting: Setting | None = None
    level: float = 0.0


class ErdReward(Part):
    """Filter, band and threshold come from earlier trials, so no label helps its own trial."""

    def __init__(self, engine: Engine, options: ErdOptions) -> None:
        self._engine, self._buffer, self._epocher = engine, engine.buffer, engine.epocher
        channels, source = engine.task.channels, f"'{engine.info.name}'"
        (site,) = match_channels([options.site], channels, source)
        self._meter = ErdMeter(site, channels, options.success_rate)
        self.site = self._meter.channels[0]
        self._in_task = [channels.index(name) for name in self._meter.channels]
        self._rows = self._epocher.rows[self._in_task]
        self._muscles = Muscles(engine.info, options.emg, options.emg_void)
        self._cue_times: deque[float] = deque(maxlen=64)
        self._open: dict[int, _OpenTrial | Problem] = {}
        self._rewards: list[Reward] = []
        self._summary: RewardSummary | None = None

    @property
    def summary(self) -> RewardSummary:
        self._summary = self._summary or summarise(self.site, self._rewards, self._meter.rejected)
        return self._summary

    def on_open(self) -> Messages:
        if len(self._meter.own.rows) == 1:
            message = (
                f"{self.site} has no neighbour over its own hemisphere, so it is used against the "
                "amplifier's reference, and activity from elsewhere counts too."
            )
            yield Fault(code="no-laplacian", message=message)
        across, _ = position_of(self.site) or (0, 0)
        own_side = "left" if across < 0 else "right"
        for name in self._engine.task.classes:
            if across and canonical_marker(name) == canonical_marker(own_side):
                message = (
                    f"{self.site} lies over the {own_side} hemisphere, which mainly moves the "
                    f"other hand, but '{name}' counts as an attempt; check --erd and --classes."
                )
                yield Fault(code="erd-side", message=message)

    def on_cue(self, trial: Trial) -> None:
        self._cue_times.append(trial.time)

    def on_advance(self, giving_up: Problem | None) -> Messages:
        """Learn while the window fills, so that little is left to do at its end."""
        for trial in self._epocher.waiting:
            if self._buffer.latest < trial.time + REST_IS_IN_SECONDS:
                break
            if isinstance(opened := self._opened(trial), _OpenTrial):
                self._setting(opened, opened.rest.bad)
        return ()

    def on_frame(self, frame: Frame) -> Messages:
        trial = frame.trial
        if not trial or not isinstance(opened := self._open.get(trial.number), _OpenTrial):
            return
        count, erd, level = self._buffer.count, None, 0.0
        setting = self._setting(opened, opened.rest.bad)
        if frame.window and not frame.window.untrusted and not setting.is_rest_disturbed:
            samples = range(count - round(TRAILING_SECONDS * self._epocher.sfreq), count)
            now = self._stretch(samples, frame.window)
            if not setting.gauge.weights[list(now.bad)].any():
                erd = setting.gauge.percent(now.spectra)
                margin = math.log((100 + setting.threshold + 1e-9) / (100 + erd + 1e-9))
                level = min(max(0.5 + margin / GAUGE_SPAN, 0.0), 1.0)
        opened.level += NEW_SHARE * (level - opened.level)
        yield ErdFrame(
            trial=trial.number,
            label=trial.label,
            erd=erd,
            level=opened.level,
            valid=erd is not None,
        )

    def on_epoch(self, epoched: Epoched) -> Messages:
        trial = epoched.trial
        reward = Reward(trial=trial.number, label=trial.label, threshold=self._meter.threshold)
        reward.cue_time, reward.decided_time = trial.time, epoched.end_time
        outcome = epoched.outcome
        problem = outcome if isinstance(outcome, Problem) else self._judge(trial, outcome, reward)
        self._open.pop(trial.number, None)
        if problem:
            reward.reason, reward.artifact = problem.reason, problem.code == "artifact"
        self._rewards.append(reward)
        self._summary = None
        yield reward
        if problem and problem is not outcome:
            message = f"Trial {trial.number} is invalid: {problem.reason}."
            yield Fault(code=problem.code, message=message)

    def on_message(self, message: Message) -> Messages:
        if isinstance(message, Reject):
            rejected, self._summary = self._meter.rejected, None
            (rejected.discard if message.undone else rejected.add)(message.trial)
            for opened in self._open.values():
                if isinstance(opened, _OpenTrial):
                    opened.setting = None
        return ()

    def _judge(self, trial: Trial, checked: CheckedEpoch, reward: Reward) -> Problem | None:
        if isinstance(opened := self._opened(trial), Problem):
            return opened
        epocher, rest = self._epocher, opened.rest
        placed = first_sample(
            self._buffer, epocher.sfreq, epocher.window_start(trial), epocher.n_samples
        )
        assert placed is not None
        window = self._stretch(range(placed.start, placed.start + epocher.n_samples), checked)
        reward.emg, bad = self._muscles.activity(rest.emg, window.emg), rest.bad | window.bad
        if problem := self._without_electrodes(bad):
            return problem
        setting = self._setting(opened, bad)
        erd = setting.gauge.percent(window.spectra)
        if not (problem := self._objection(trial, checked, setting, erd, reward.emg)):
            reward.erd, reward.bands = erd, setting.bands
            reward.valid, reward.rewarded = True, reward.erd < reward.threshold
            if setting.laplacians:
                chosen, other = (gauge.percent(window.spectra) for gauge in setting.laplacians)
                reward.hemispheres = chosen, other
                reward.laterality = laterality_index(chosen, other)
        tried = is_attempt(trial.label)
        self._meter.remember(
            MeasuredTrial(
                trial.number, tried, rest.spectra, window.spectra, bad, reward.erd, reward.rewarded
            )
        )
        return problem

    def _without_electrodes(self, bad: frozenset[int]) -> Problem | None:
        own = self._meter.own
        if own.rows[0] in bad:
            return Problem("bad-site", f"{self.site} is bad or switched off")
        if len(own.rows) > 1 and bad.issuperset(own.rows[1:]):
            return Problem("bad-site", f"every neighbour of {self.site} is bad or switched off")
        return None

    def _objection(
        self,
        trial: Trial,
        checked: CheckedEpoch,
        setting: Setting,
        erd: float,
        emg: dict[str, float | None],
    ) -> Problem | None:
        if moved := self._muscles.objection(emg):
            return Problem("emg", moved)
        if checked.untrusted:
            return Problem("untrusted", checked.untrusted)
        # An artifact adds power, so one that has added little here lies elsewhere.
        if (checked.artifact and erd > ARTIFACT_RISE) or trial.marked_bad:
            return Problem("artifact", "it has an artifact")
        if setting.is_rest_disturbed:
            return Problem("artifact", "the rest before its cue has an artifact")
        return None

    def _opened(self, trial: Trial) -> _OpenTrial | Problem:
        if trial.number not in self._open:
            self._open[trial.number] = trial.problem or self._after_rest(trial)
        return self._open[trial.number]

    def _after_rest(self, trial: Trial) -> _OpenTrial | Problem:
        before = max((time for time in self._cue_times if time < trial.time), default=-math.inf)
        free = free_seconds(trial.time - before, self._engine.task.window)
        samples = rest_samples(self._buffer, self._epocher.sfreq, trial.time, free)
        if isinstance(samples, Problem):
            return samples
        checked = self._epocher.stretch(samples.start, samples.stop)
        if isinstance(checked, Problem) or checked.untrusted:
            why = checked.reason if isinstance(checked, Problem) else checked.untrusted
            return Problem("untrusted", f"in the rest before its cue, {why}")
        rest = self._stretch(samples, checked)
        return self._without_electrodes(rest.bad) or _OpenTrial(rest)

    def _setting(self, opened: _OpenTrial, bad: frozenset[int]) -> Setting:
        if bad != opened.rest.bad:
            return self._meter.setting(opened.rest.spectra, bad)
        opened.setting = opened.setting or self._meter.setting(opened.rest.spectra, bad)
        return opened.setting

    def _stretch(self, samples: range, checked: CheckedEpoch) -> _Stretch:
        sfreq = self._epocher.sfreq
        raw = self._buffer.read(self._rows, samples.start, samples.stop)
        is_bad = _drops_out(raw, sfreq) | np.isin(self._in_task, list(checked.bad))
        raw[is_bad] = 0
        emg = self._buffer.read(self._muscles.rows, samples.start, samples.stop)
        return _Stretch(cross_spectra(raw, sfreq), frozenset(np.flatnonzero(is_bad).tolist()), emg)


def _drops_out(signal: FloatArray, sfreq: float) -> BoolArray:
    """A channel that stands still for a moment loses power, as if the rhythm had fallen."""
    n_stuck = round(STUCK_SECONDS * sfreq)
    n_changes = np.cumsum(signal[:, 1:] != signal[:, :-1], axis=1)
    is_stuck = (n_changes[:, n_stuck:] == n_changes[:, :-n_stuck]).any(axis=1)
    return is_stuck | ~np.isfinite(signal).all(axis=1)
