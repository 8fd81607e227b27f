"""A protocol with a picture and a sound beside it."""

import wave

from bci_online.core.plans.protocol import load_protocol

PICTURE = (
    b'<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9" viewBox="0 0 9 9">'
    b'<rect width="9" height="9" fill="tan"/></svg>'
)
TIMING = """
trials_per_run = 6
cue_at = 1
cue_duration = 1
imagery_duration = 2
feedback_duration = 1
"""


def protocol_with(folder, lines):
    (folder / "a.svg").write_bytes(PICTURE)
    with wave.open(str(folder / "a.wav"), "wb") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(4000))
    (folder / "own.toml").write_text(TIMING + lines, encoding="utf-8")
    return load_protocol(folder / "own.toml")
