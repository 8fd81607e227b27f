"""A feedback bar in the terminal, with nothing but pyzmq: python bar.py [ADDRESS]"""

import json
import sys

import zmq

socket: zmq.SyncSocket = zmq.Context().socket(zmq.SUB)
socket.connect(sys.argv[1] if len(sys.argv) > 1 else "tcp://127.0.0.1:5556")
socket.subscribe("score")
while True:
    _, payload = socket.recv_multipart()
    score = json.loads(payload)
    length = "#" * round(20 * score["confidence"])
    left, right = (length, "") if (score["bar"] or 0) < 0 else ("", length)
    print(f"{score['trial']:3} {left:>20}|{right:<20} {score['predicted']}", flush=True)
