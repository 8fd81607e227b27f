"""Trains EEGNet on graz-2b, exports it as ONNX, and compares it with `riemann` in time order.

Each network is trained on six people and tried on the other three: calibrated on their session 1,
and scored on sessions 2 to 5. A pyRiemann pipeline, fitted on session 1, is scored alike.
It needs the extra `dev`, and PyTorch, which bci-online does not install.
"""

import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import torch
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from torch import nn

from bci_online import calibrate, evaluate
from bci_online.analysis.calibration.training_trials import examples_from, task_of
from bci_online.core.arrays import FloatArray, IntArray
from bci_online.core.signal.recording import Recording
from bci_online.core.wire.messages import Adapt
from bci_online.dsp.resampling import analytic_band
from bci_online.dsp.spd import powm
from tools.studies.datasets import GRAZ_PEOPLE, WINDOW, graz_session, parser_with_data
from tools.studies.tables import print_header, print_row

RATE, BAND = 64, (7.0, 28.0)
N_FOLDS, BATCH = 3, 64
MODES: tuple[Adapt, ...] = ("off", "unsupervised")
ROWS = {"calibration": "EEGNet", "whiten": "EEGNet on whitened sessions"}


def eegnet(n_channels: int, n_samples: int, n_classes: int) -> nn.Module:
    """EEGNet-8,2 of Lawhern et al., with its lengths halved for 64 Hz and no max-norm."""
    return nn.Sequential(
        nn.Unflatten(1, (1, n_channels)),
        nn.Conv2d(1, 8, (1, RATE // 2 + 1), padding=(0, RATE // 4), bias=False),
        nn.BatchNorm2d(8),
        nn.Conv2d(8, 16, (n_channels, 1), groups=8, bias=False),
        *(nn.BatchNorm2d(16), nn.ELU(), nn.AvgPool2d((1, 2)), nn.Dropout(0.25)),
        nn.Conv2d(16, 16, (1, 17), padding=(0, 8), groups=16, bias=False),
        nn.Conv2d(16, 16, 1, bias=False),
        *(nn.BatchNorm2d(16), nn.ELU(), nn.AvgPool2d((1, 8)), nn.Dropout(0.25)),
        nn.Flatten(),
        nn.Linear(16 * (n_samples // 16), n_classes),
    )


def trials_of(session: Recording) -> tuple[FloatArray, IntArray]:
    """Return the windows as `--set sfreq=64 --set band=7:28` hands them over, and their labels."""
    examples = examples_from([session], task_of([session], window=WINDOW))
    epochs = np.array(examples.epochs)
    return analytic_band(epochs, session.sfreq, BAND, RATE).real, examples.labels


def whitened(windows: FloatArray) -> FloatArray:
    return powm(np.mean(windows @ windows.mT, axis=0) / windows.shape[-1], -0.5) @ windows


def train(windows: FloatArray, labels: IntArray, n_epochs: int) -> nn.Module:
    torch.manual_seed(0)
    inputs, targets = torch.tensor(windows, dtype=torch.float32), torch.tensor(labels)
    network = eegnet(windows.shape[1], windows.shape[2], int(labels.max()) + 1)
    optimiser = torch.optim.AdamW(network.parameters())
    n_steps = n_epochs * -(-len(labels) // BATCH)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 1e-2, total_steps=n_steps)
    for _ in range(n_epochs):
        for batch in torch.randperm(len(labels)).split(BATCH):
            optimiser.zero_grad()
            nn.functional.cross_entropy(network(inputs[batch]), targets[batch]).backward()
            optimiser.step()
            schedule.step()
    return network.eval()


def export(network: nn.Module, like: FloatArray, path: Path) -> None:
    example = torch.tensor(like[None], dtype=torch.float32)
    torch.onnx.export(network, (example,), path, dynamo=False)


def accuracies(sessions: list[Recording], decoder: Any, params: dict[str, Any]) -> list[float]:
    model = calibrate(sessions[0], decoder=decoder, params=params, window=WINDOW)
    return [100 * (evaluate(sessions[1:], model, adapt=mode).accuracy or 0) for mode in MODES]


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("--epochs", type=int, default=30, help="passes over the training trials")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep and reuse networks here")
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    people = {p: [graz_session(arguments.data, p, s) for s in range(1, 6)] for p in GRAZ_PEOPLE}
    trials = {person: list(map(trials_of, own)) for person, own in people.items()}
    found: dict[str, dict[int, list[float]]] = defaultdict(dict)
    with tempfile.TemporaryDirectory() as temporary:
        (folder := arguments.keep or Path(temporary)).mkdir(parents=True, exist_ok=True)
        for align, row in ROWS.items():
            for fold in range(N_FOLDS):
                tested = GRAZ_PEOPLE[fold::N_FOLDS]
                seen = [own for person in people if person not in tested for own in trials[person]]
                windows = np.concatenate([whitened(x) if align == "whiten" else x for x, _ in seen])
                if not (path := folder / f"eegnet-{align}-{fold + 1}.onnx").exists():
                    labels = np.concatenate([y for _, y in seen])
                    export(train(windows, labels, arguments.epochs), windows[0], path)
                params = {"sfreq": RATE, "band": BAND, "align": align}
                found[row] |= {p: accuracies(people[p], path, params) for p in tested}
    tangent = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())
    found["pyRiemann"] = {
        p: accuracies(own, tangent, {"band": "8:30"}) for p, own in people.items()
    }
    found["`riemann`"] = {p: accuracies(own, "riemann", {}) for p, own in people.items()}
    print_header("Decoder", "Static", "Aligned, no labels", *(f"B{p}" for p in people))
    for row, by_person in found.items():
        means = (f"{mean:.1f}" for mean in np.mean(list(by_person.values()), axis=0))
        print_row(row, *means, *("{:.0f}, {:.0f}".format(*by_person[p]) for p in people))


if __name__ == "__main__":
    main()
