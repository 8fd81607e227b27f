"""Runs reports and exports in another process: in this one they would hold up the scores."""

import os
import subprocess
import sys
import threading
from pathlib import Path

from bci_online.core.errors import BciError

LONGEST_SECONDS = 4 * 3600
REPORTING = threading.Lock()
"""Held while a report is written, so that its model is not replaced meanwhile."""


def write_report(folder: Path) -> None:
    with REPORTING:
        run_subcommand("report", folder.resolve())


def run_subcommand(name: str, *arguments: str | Path) -> list[str]:
    """Return the command's warnings, or raise its own sentence if it fails."""
    # The current folder may be one that someone sent, so no module is looked for in it.
    python = [sys.executable, *([] if Path.cwd() == Path(__file__).parents[3] else ["-P"])]
    try:
        done = subprocess.run(
            [*python, "-m", "bci_online", name, *map(str, arguments)],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=LONGEST_SECONDS,
            check=False,
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise BciError(f"the {name} failed ({error}); try again.") from None
    lines = done.stderr.decode("utf-8", "replace").strip().splitlines()
    if done.returncode:
        raise BciError(lines[-1].removeprefix("error: ") if lines else f"the {name} was stopped.")
    return [line.removeprefix("warning: ") for line in lines if line.startswith("warning: ")]
