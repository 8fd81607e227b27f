"""What a session uses unless told otherwise."""

from bci_online.core.signal.electrode_positions import position_of

DEFAULT_DECODER = "awssp"
DEFAULT_PROTOCOLS = {
    "baseline": "baseline",
    "calibration": "paper-calibration",
    "feedback": "paper-feedback",
}
REST_CALIBRATION = "self-paced-calibration"
"""In place of the usual one, where the model is to learn rest too."""


def erd_hand(site: str) -> str:
    """Return the hand that the cortex under this electrode moves."""
    return "left" if (position_of(site) or (0, 0))[0] > 0 else "right"


def erd_protocol(site: str) -> str:
    return f"erd-{erd_hand(site)}-hand"
