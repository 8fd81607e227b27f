"""How the terminal shows ERD feedback."""

from typing import TYPE_CHECKING

from bci_online.cli.output.printing import note, say, say_json, trial_text
from bci_online.core.wire.counting import left_out_words
from bci_online.core.wire.messages import Reward, RewardSummary

if TYPE_CHECKING:
    from bci_online.analysis.evaluation.rewards import RewardEvaluation


def reward_line(reward: Reward, n_trials: int | None) -> str:
    parts = [trial_text(reward.trial, n_trials), reward.label or "?"]
    if reward.erd is None:
        return "  ".join([*parts, f"invalid: {reward.reason}"])
    parts += [f"ERD {reward.erd:+.0f}%", f"threshold {reward.threshold:.0f}%"]
    return "  ".join([*parts, *["rewarded"] * reward.rewarded, *["late"] * reward.late])


def say_rewards(summary: RewardSummary) -> None:
    for name, rate in (("Attempts", summary.attempts), ("Rest trials", summary.rest)):
        median = "" if rate.erd is None else f", median ERD {rate.erd:+.0f}% at {summary.site}"
        say(f"{name} rewarded: {rate.words}{median}")
    if summary.laterality is not None:
        say(f"Laterality: {summary.laterality:+.2f}")
    say(summary.verdict)


def say_evaluation(result: "RewardEvaluation", as_json: bool) -> None:
    for fault in result.faults:
        note(f"warning: {fault.message}")
    warnings = [{"code": fault.code, "message": fault.message} for fault in result.faults]
    if result.summary.control is False:
        warnings.append({"code": "no-control", "message": result.summary.verdict})
    if as_json:
        say_json({"rewards": result.rewards, "erd": result.summary, "warnings": warnings})
        return
    left_out = left_out_words(result.rewards, ())
    say(f"Trials: {len(result.rewards)}" + f" (left out: {left_out})" * bool(left_out))
    say_rewards(result.summary)
