"""Gives recordings ERD feedback, exactly as a live run would."""

from collections.abc import Sequence
from dataclasses import dataclass

from msgspec.structs import replace

from bci_online.analysis.calibration.training_trials import require_cues, task_of
from bci_online.core.defaults import erd_hand
from bci_online.core.signal.marker_classes import REST, Classes, classes_named
from bci_online.core.signal.recording import Recording
from bci_online.core.wire.counting import rejected_trials
from bci_online.core.wire.messages import Fault, Reject, Reward, RewardSummary
from bci_online.engine.erd.options import ErdOptions
from bci_online.engine.erd.rest_before_cue import require_rest_in
from bci_online.engine.erd.summary import summarise
from bci_online.engine.model import Window
from bci_online.engine.parts.reward import ErdReward, erd_engine
from bci_online.engine.playback import play


@dataclass
class RewardEvaluation:
    rewards: list[Reward]
    summary: RewardSummary
    faults: list[Fault]


def reward_sessions(
    recordings: Sequence[Recording],
    options: ErdOptions,
    classes: Classes | None = None,
    window: Window | None = None,
    channels: Sequence[str] | None = None,
    cue_gap: float | None = None,
) -> RewardEvaluation:
    """Each recording is a session of its own, which learns its filter and threshold afresh."""
    rewards, standing, faults, site = list[Reward](), list[Reward](), dict[str, Fault](), ""
    for recording in recordings:
        named = classes or recording.classes or classes_named([erd_hand(options.site), REST])
        task, name = task_of([recording], named, window, channels), recording.info.name
        task = task if cue_gap is None else replace(task, cue_gap=cue_gap)
        engine = erd_engine(recording.info, task, options)
        require_rest_in(recording, task)
        messages = list(play(engine, recording))
        require_cues(recording, task, engine.n_cues)
        own = [message for message in messages if isinstance(message, Reward)]
        for number, reward in enumerate(own, 1):
            reward.seq, reward.session, reward.t = number, name, reward.decided_time
        rejected = rejected_trials(message for message in messages if isinstance(message, Reject))
        rewards += own
        standing += [reward for reward in own if reward.trial not in rejected]
        faults |= {message.message: message for message in messages if isinstance(message, Fault)}
        site = engine.part(ErdReward).site
    return RewardEvaluation(rewards, summarise(site, standing), list(faults.values()))
