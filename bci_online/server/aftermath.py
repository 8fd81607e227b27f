"""What follows a session, away from the scoring thread: its model and its report."""

import subprocess
import sys
from pathlib import Path

from bci_online.analysis.calibration import fit_named
from bci_online.analysis.examples import gather
from bci_online.engine.collecting import CollectingEngine
from bci_online.engine.feedback import FeedbackEngine
from bci_online.engine.model import Model
from bci_online.server.session import Prepared

REPORT_SECONDS = 600


def final_model(prepared: Prepared) -> Model:
    """Return a run's model as it ended, or fit a calibration's."""
    engine, manifest = prepared.engine, prepared.manifest
    if isinstance(engine, FeedbackEngine):
        return engine.scorer.model
    assert isinstance(engine, CollectingEngine)
    return fit_named(gather([*prepared.earlier, engine]), manifest.decoder, manifest.params)


def write_report(folder: Path) -> bool:
    """Plot in another process: in this one it would hold up the next session's scores."""
    command = [sys.executable, "-m", "bci_online", "report", str(folder.resolve())]
    try:
        done = subprocess.run(command, capture_output=True, timeout=REPORT_SECONDS, check=False)
    except (OSError, subprocess.TimeoutExpired):
        return False
    return done.returncode == 0
