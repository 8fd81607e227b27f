"""How often a calibration on noise is reported as above chance.

python -m tools.studies.false_control [--seeds 200]
"""

import argparse
from collections import Counter

import numpy as np

from bci_online.analysis.calibration.fitting import AUTO, calibrate
from bci_online.analysis.calibration.scrutiny import near_chance
from bci_online.analysis.evaluation.metrics import chance_limit_for
from bci_online.core.signal.channels import channel_kind
from bci_online.core.signal.recording import Marker, Recording, SignalInfo
from bci_online.decoders import DECODERS
from tools.studies.tables import print_header, print_row

CHANNELS = ("FC3", "FC4", "C3", "Cz", "C4", "Pz")
SFREQ, SPACING, WINDOW = 128.0, 3.0, (0.5, 2.5)


def noise(seed: int, *, blocked: bool, n_trials: int = 40) -> Recording:
    """Mixed sources of noise with no class in them, whose strengths drift slowly."""
    rng = np.random.default_rng(seed)
    n_samples, n_channels = round((n_trials + 1) * SPACING * SFREQ), len(CHANNELS)
    drift = 1 + np.outer(rng.uniform(-0.3, 0.3, n_channels), np.linspace(-1, 1, n_samples))
    sources = 10 * drift * rng.normal(size=(n_channels, n_samples))
    mixing = np.eye(n_channels) + rng.uniform(0.1, 0.4, (n_channels, n_channels))
    texts = np.repeat(["770", "769"], n_trials // 2)
    order = texts if blocked else rng.permutation(texts)
    markers = tuple(Marker(SPACING * number + 1, str(text)) for number, text in enumerate(order))
    info = SignalInfo(f"noise-{seed}", SFREQ, CHANNELS, tuple(map(channel_kind, CHANNELS)))
    return Recording(info, mixing @ sources, markers)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    n_seeds = parser.parse_args().seeds
    print_header("Order", *DECODERS, AUTO)
    for blocked in (False, True):
        above, unwarned = Counter[str](), Counter[str]()
        for seed in range(n_seeds):
            recording = noise(seed, blocked=blocked)
            result = calibrate([recording], decoder=AUTO, window=WINDOW).calibration
            # Each candidate has the folds, and so the figure, of a calibration of its own.
            order = [int(marker.text) - 769 for marker in recording.markers]
            for name, own in result.candidates.items():
                if own > chance_limit_for(order):
                    above[name] += 1
                    unwarned[name] += not near_chance(order, own)
            if result.accuracy > result.chance_limit:
                above[AUTO] += 1
                unwarned[AUTO] += not result.warnings
        for what, counts in (("above the limit", above), ("and with no warning", unwarned)):
            shares = (f"{counts[name] / n_seeds:.1%}" for name in (*DECODERS, AUTO))
            print_row(f"{'Blocked' if blocked else 'Mixed'}: {what}", *shares)


if __name__ == "__main__":
    main()
