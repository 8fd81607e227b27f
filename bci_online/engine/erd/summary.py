"""How attempts and rest trials compare, for the terminal, the console and the reports alike."""

import math
import statistics
from collections.abc import Collection, Iterable, Sequence

from bci_online.core.wire.counting import counted
from bci_online.core.wire.messages import Reward, RewardRate, RewardSummary
from bci_online.dsp.desynchronisation import laterality_index
from bci_online.engine.erd.options import is_attempt

SIGNIFICANCE = 0.05
FEWEST_TO_COMPARE = 5
OTHER_HEMISPHERE_LEADS = -1 / 3
"""Its ERD is then twice the chosen one's."""
CLEAR_FALL = -20.0


def summarise(
    site: str, rewards: Iterable[Reward], rejected: Collection[int] = ()
) -> RewardSummary:
    kept = counted(rewards, rejected)
    tried = [reward for reward in kept if is_attempt(reward.label)]
    attempts = _rate(tried)
    rest = _rate([reward for reward in kept if not is_attempt(reward.label)])
    summary = RewardSummary(site=site, attempts=attempts, rest=rest)
    is_elsewhere = False
    if pairs := [reward.hemispheres for reward in tried if reward.hemispheres]:
        chosen, other = (statistics.median(own) for own in zip(*pairs, strict=True))
        summary.laterality = round(laterality_index(chosen, other), 3)
        is_elsewhere = summary.laterality < OTHER_HEMISPHERE_LEADS and other < CLEAR_FALL
    if min(attempts.trials, rest.trials) < FEWEST_TO_COMPARE:
        summary.verdict = (
            f"It takes {FEWEST_TO_COMPARE} attempts and {FEWEST_TO_COMPARE} rest trials to tell "
            "control from chance."
        )
        return summary
    summary.p_value = p_value = _fisher_exact(attempts, rest)
    summary.control = p_value < SIGNIFICANCE
    test = "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"
    summary.verdict = (
        f"Attempts are rewarded more often than rest trials ({test})."
        if summary.control
        else f"There is no control: attempts and rest trials do not differ ({test})."
    )
    if is_elsewhere:
        summary.verdict += f" The rhythm falls mostly over the other hemisphere, not at {site}."
    return summary


def _rate(rewards: Sequence[Reward]) -> RewardRate:
    erds = [reward.erd for reward in rewards if reward.erd is not None]
    median = round(statistics.median(erds), 2) if erds else None
    return RewardRate(len(rewards), sum(reward.rewarded for reward in rewards), median)


def _fisher_exact(attempts: RewardRate, rest: RewardRate) -> float:
    """One-sided: the chance that attempts get this many of the rewards, or more."""
    n_rewards = attempts.rewarded + rest.rewarded
    ways = sum(
        math.comb(attempts.trials, own) * math.comb(rest.trials, n_rewards - own)
        for own in range(attempts.rewarded, n_rewards + 1)
    )
    return ways / math.comb(attempts.trials + rest.trials, n_rewards)
