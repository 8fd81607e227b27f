"""ERD feedback on real recordings: how often attempts and rest trials are rewarded."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from bci_online.analysis.evaluation.rewards import reward_sessions
from bci_online.core.signal.marker_classes import parse_classes
from bci_online.core.wire.messages import RewardRate
from bci_online.engine.erd.options import ErdOptions
from bci_online.engine.erd.summary import summarise
from bci_online.formats.recordings import read_recording
from tools.studies.datasets import parser_with_data
from tools.studies.tables import print_header, print_row

SETS = (
    ("openbci", "S0{}R*.edf", 5, "right=OVTK_GDF_Right,rest=OVTK_GDF_Tongue", (0.5, 4.0)),
    ("days", "P{}_*.fif", 3, "right=1,rest=3", (0.5, 3.0)),
)


def people(data: Path) -> Iterator[tuple[str, list[Path], str, tuple[float, float]]]:
    for folder, pattern, n_people, classes, window in SETS:
        for number in range(1, n_people + 1):
            files = sorted((data / folder).glob(pattern.format(number)))
            yield f"{folder} {number}", files, classes, window


def share(rate: RewardRate) -> str:
    return f"{100 * rate.rewarded / max(rate.trials, 1):.0f}"


def print_total(name: str, runs: Sequence[list], each: str = "") -> None:
    rewards = [reward for run in runs for reward in run]
    total = summarise("C3", rewards)
    invalid = f"{sum(not reward.valid for reward in rewards)} of {len(rewards)}"
    figures = share(total.attempts), share(total.rest), f"{total.attempts.erd:.0f}", invalid
    print_row(name, each, *figures, "yes" if total.control else "no")


def main() -> None:
    data, openbci = parser_with_data(__doc__).parse_args().data, []
    print_header(
        *("Person", "Each run: attempts / rest, %", "Attempts, %", "Rest, %"),
        *("Median ERD, %", "Invalid", "Control"),
    )
    for name, files, classes, window in people(data):
        options = ErdOptions(site="C3"), parse_classes(classes), window
        runs = [reward_sessions([read_recording(file)], *options) for file in files]
        each = ", ".join(f"{share(r.summary.attempts)}/{share(r.summary.rest)}" for r in runs)
        print_total(name, [run.rewards for run in runs], each)
        if name.startswith("openbci"):
            openbci.append([run.rewards for run in runs])
    for name, chosen in (("1 and 2", slice(2)), ("3 and 4", slice(2, 4)), ("1 to 4", slice(4))):
        print_total(f"openbci, runs {name}", [run for runs in openbci for run in runs[chosen]])


if __name__ == "__main__":
    main()
