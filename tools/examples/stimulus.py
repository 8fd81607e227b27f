"""An experiment that shows its own cues and asks the server for each decision.

    bci-online run --model MODEL --stream EEG --markers stimulus
    python stimulus.py

In PsychoPy, draw the arrow in place of printing it, and push the marker from `win.callOnFlip`.
"""

import argparse
import random
import time

import pylsl

import bci_online

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--connect", default="tcp://127.0.0.1:5556")
parser.add_argument("--name", default="stimulus")
parser.add_argument("--trials", type=int, default=10)
arguments = parser.parse_args()

scores = bci_online.subscribe(arguments.connect)
markers = pylsl.StreamOutlet(pylsl.StreamInfo(arguments.name, "Markers", 1, 0, "string", "example"))
while not (scores.state and scores.state.status == "running"):
    scores.receive(timeout=0.1)

sides = [("left", "right")[trial % 2] for trial in range(arguments.trials)]
random.shuffle(sides)
for side in sides:
    time.sleep(2)
    print(f"Imagine your {side} hand ...", flush=True)
    markers.push_sample([side])
    score = next(iter(scores))
    print(f"Decoded {score.predicted} with confidence {score.confidence:.2f}", flush=True)
