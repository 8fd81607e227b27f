"""How reliable `live` and early scores are, and what `--early` gains in bits a minute."""

import copy
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bci_online.analysis.calibration.fitting import calibrate
from bci_online.analysis.evaluation.continuous_measures import (
    PAUSE_SECONDS,
    frames_as_scores,
    transfer,
)
from bci_online.analysis.evaluation.metrics import calibration_error, counted
from bci_online.analysis.evaluation.sessions import evaluate
from bci_online.core.signal.marker_classes import parse_classes
from bci_online.core.wire.messages import Live, Score
from bci_online.engine.feedback import Scoring, feedback_engine
from bci_online.engine.playback import play
from bci_online.formats.recordings import read_recording
from tools.studies.accuracy_cases import Case, openbci_cases
from tools.studies.datasets import parser_with_data, split
from tools.studies.tables import print_header, print_row

EARLY = 0.8
KINDS = ("live", "early", "whole")


def cases(data: Path) -> Iterator[Case]:
    yield from openbci_cases(data)
    for name, classes in (("sample", "left,right"), ("MI128", "down,up")):
        early, late = split(read_recording(data / "graz-continuous" / f"{name}.gdf"))
        yield Case("graz-continuous", name, "", classes, [early], [late])


def measure(case: Case, decoder: str) -> dict[str, list[Score]]:
    classes = parse_classes(case.classes)
    model = calibrate(case.training, decoder=decoder, classes=classes, window=case.window)
    found = {"live": [], "early": [], "whole": evaluate(case.test, model).counted}
    model = copy.deepcopy(model)
    for recording in case.test:
        engine = feedback_engine(recording.info, model, Scoring(live=True, early=EARLY))
        messages = list(play(engine, recording))
        scores = counted(own for own in messages if isinstance(own, Score))
        found["early"] += scores
        found["live"] += frames_as_scores((m for m in messages if isinstance(m, Live)), scores)
    return found


def main() -> None:
    data = parser_with_data(__doc__).parse_args().data
    print_header(
        *("Decoder", "Recordings", "`live`: right, % (error)", "`--early 0.8`", "Whole trials"),
        *("Seconds to a score", "Bits a minute: early, whole"),
    )
    for decoder in ("awssp", "riemann"):
        studies = defaultdict(list)
        for case in cases(data):
            studies[case.study].append(measure(case, decoder))
        for study, people in studies.items():
            cells = []
            for scores in ([s for own in people for s in own[kind]] for kind in KINDS):
                right = 100 * np.mean([score.predicted == score.label for score in scores])
                cells.append(f"{right:.1f} ({calibration_error(scores):.3f})")
            early, whole = (
                np.mean([transfer(own[kind], PAUSE_SECONDS) for own in people], axis=0)
                for kind in KINDS[1:]
            )
            print_row(decoder, study, *cells, f"{early[1]:.1f}", f"{early[2]:.1f}, {whole[2]:.1f}")


if __name__ == "__main__":
    main()
