"""The program's log. It is silent unless `--debug`, a session or the host program listens."""

import logging

PACKAGE_LOG = logging.getLogger("bci_online")
PACKAGE_LOG.addHandler(logging.NullHandler())
FORMAT = "%(asctime)s %(levelname)s %(name)s: %(message)s"


def log_to_standard_error() -> None:
    if not any(type(handler) is logging.StreamHandler for handler in PACKAGE_LOG.handlers):
        handler = logging.StreamHandler()
        handler.setFormatter(logging.Formatter(FORMAT))
        PACKAGE_LOG.addHandler(handler)
    PACKAGE_LOG.setLevel(logging.DEBUG)
