"""What a session uses unless told otherwise."""

DEFAULT_DECODER = "awssp"
DEFAULT_PROTOCOLS = {
    "baseline": "baseline",
    "calibration": "paper-calibration",
    "feedback": "paper-feedback",
}
REST_CALIBRATION = "self-paced-calibration"
"""In place of the usual one, where the model is to learn rest too."""
