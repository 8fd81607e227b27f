"""The command line. Each command parses, calls and prints, and imports what is heavy on use."""

import logging
import os
import sys

from bci_online.core.errors import BciError, explaining_missing_liblsl


def main() -> None:
    # The matrices are small, so BLAS threads only add waiting; this must precede numpy's import.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    from bci_online.cli.app import app
    from bci_online.cli.output.printing import note

    try:
        with explaining_missing_liblsl():
            app(prog_name="bci-online")
    except BciError as error:
        logging.getLogger(__name__).debug("The command failed.", exc_info=True)
        note(f"error: {error}")
        sys.exit(1)
