"""How quiet `live.control` is at rest, and how well it answers imagery, beside `live.bar`."""

import numpy as np
from msgspec.structs import replace

from bci_online.analysis.intents.events import Imagery, follows_cue
from bci_online.core.plans.protocol import load_protocol
from bci_online.core.signal.marker_classes import Matcher, is_rest
from bci_online.core.signal.recording import Recording
from bci_online.core.wire.calibration_results import DEFAULT_FALSE_PER_MINUTE
from bci_online.core.wire.messages import Live
from bci_online.engine.feedback import Scoring, feedback_engine
from bci_online.engine.model import Model
from bci_online.engine.playback import play
from bci_online.sources.simulated_recording import simulate_recording
from tools.studies.datasets import parser_with_data
from tools.studies.self_paced import Case, cases, fitted
from tools.studies.tables import print_header, print_row

SETTLING_SECONDS = 1.5
"""A frame looks this far back, so it counts from then after imagery begins or ends."""
MEASURES = ("Zero at rest, %", "Right in imagery, %", "Wrong, %", "`bar` past 0.5 at rest, %")


def simulated(seed: int, *, is_player: bool, n_tested: int = 20) -> Case:
    """A calibration as short as the example game's."""
    timing = replace(load_protocol("self-paced-calibration"), runs=1)
    short = replace(timing, trials_per_run=24, rest=4.5, rest_jitter=3.0)
    later = replace(timing, trials_per_run=n_tested)
    return Case(
        "Simulated, with an app's cues" if is_player else "Simulated, otherwise",
        "left,right",
        [simulate_recording(short, seed, is_player=is_player)],
        [simulate_recording(later, seed + 1000, is_player=is_player)],
    )


def shares(case: Case, rate: float = DEFAULT_FALSE_PER_MINUTE) -> list[float]:
    """Return `MEASURES` for one person, as shares of frames."""
    model = fitted(case)
    frames = [_frames(recording, model, rate) for recording in case.test]
    return [float(np.concatenate(own).mean()) for own in zip(*frames, strict=True)]


def _frames(recording: Recording, model: Model, rate: float) -> list[np.ndarray]:
    scoring = Scoring(adapt="off", self_paced=True, false_per_minute=rate)
    engine = feedback_engine(recording.info, model, scoring)
    stamps, leaders, bars = [], [], []
    for message in play(engine, recording):
        if isinstance(message, Live):
            stamps.append(engine.buffer.latest)
            leaders.append(next((n for n, value in (message.controls or {}).items() if value), ""))
            bars.append(np.nan if message.bar is None else abs(message.bar) > 0.5)
    times, led, end = np.array(stamps), np.array(leaders), model.task.window[1]
    class_of = Matcher(model.task.classes).class_of
    cued = (Imagery(marker.time, class_of(marker.text)) for marker in recording.markers)
    cues = sorted((c for c in cued if c.label and not is_rest(c.label)), key=lambda c: c.time)
    at_rest = ~follows_cue(times, cues, end + SETTLING_SECONDS)
    meant = np.full(len(times), "", dtype=object)
    for cue in cues:
        meant[(times >= cue.time + SETTLING_SECONDS) & (times <= cue.time + end)] = cue.label
    imagining = meant != ""
    is_right = led[imagining] == meant[imagining]
    return [
        led[at_rest] == "",
        is_right,
        (led[imagining] != "") & ~is_right,
        np.array(bars)[at_rest],
    ]


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("--false-per-minute", type=float, default=DEFAULT_FALSE_PER_MINUTE)
    parser.add_argument("--cases", default="", help="only those whose name has this in it")
    options = parser.parse_args()
    people: dict[str, list[list[float]]] = {}
    made_up = (simulated(s, is_player=kind) for kind in (True, False) for s in range(11, 14))
    for group in (made_up, cases(options.data)):
        for case in group:
            if options.cases in case.study:
                people.setdefault(case.study, []).append(shares(case, options.false_per_minute))
    print_header("Recordings", "People", *MEASURES, "Least zero, %")
    for study, own in people.items():
        percents = [*(100 * np.mean(own, axis=0)), 100 * min(zero for zero, *_ in own)]
        print_row(study, len(own), *("" if np.isnan(p) else f"{p:.0f}" for p in percents))


if __name__ == "__main__":
    main()
