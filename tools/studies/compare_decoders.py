"""Every decoder on one footing: calibrated on graz-2b's session 1, scored on sessions 2 to 5."""

from bci_online import Score, calibrate, evaluate
from bci_online.analysis.evaluation.metrics import calibration_error
from bci_online.core.wire.messages import Adapt
from bci_online.decoders import DECODERS
from tools.studies.datasets import GRAZ_PEOPLE, WINDOW, graz_session, parser_with_data
from tools.studies.tables import print_header, print_row

MODES: tuple[Adapt, ...] = ("off", "unsupervised", "supervised")


def main() -> None:
    data = parser_with_data(__doc__).parse_args().data
    people = [[graz_session(data, person, s) for s in range(1, 6)] for person in GRAZ_PEOPLE]
    print_header("Decoder", "Static", "No labels", "Supervised")
    for name in DECODERS:
        scores: dict[Adapt, list[Score]] = {mode: [] for mode in MODES}
        for first, *later in people:
            model = calibrate(first, decoder=name, window=WINDOW)
            for mode in MODES if model.decoder.adapts else MODES[:1]:
                scores[mode] += evaluate(later, model, adapt=mode).counted
        print_row(f"`{name}`", *map(_cell, scores.values()))


def _cell(scores: list[Score]) -> str:
    """The accuracy in percent, and in brackets the expected calibration error."""
    if not scores:
        return ""
    hits = sum(score.predicted == score.label for score in scores)
    return f"{100 * hits / len(scores):.1f} ({calibration_error(scores):.3f})"


if __name__ == "__main__":
    main()
