"""Measures how far from its scheduled time the participant's screen draws each phase.

The real program runs a calibration against the simulated person at real speed, with the screen
and the console open in Chromium. There are two measures. One is the page's own report, which
sessions keep. The other is Chromium's presentation time (Element Timing) for a speck of text that
is added in the same frame, and owes nothing to the page's estimate of frames or of the clock.
"""

import argparse
import json
import os
import platform
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import pylsl
from playwright.sync_api import Browser, Page

from tools.chromium import ABSENT, find_chromium, launched
from tools.processes import free_port

# The jitter spreads the cues evenly over the frame.
PROTOCOL = """
trials_per_run = {n_trials}
beep_at = 0.2
cue_at = 0.51
cue_duration = 0.77
imagery_duration = 2.0
feedback = "none"
rest = 0.3
rest_jitter = 0.2
"""
PHASES_PER_TRIAL = 4
WATCH_PRESENTATION = """() => {
  const stage = document.querySelector(".stage");
  const speck = document.body.appendChild(document.createElement("div"));
  speck.style = "position: fixed; top: 0; color: #333";
  window.presented = {};
  new MutationObserver(() => {
    const text = Object.assign(document.createElement("div"), { textContent: "." });
    text.setAttribute("elementtiming", `${stage.dataset.trial} ${stage.dataset.phase}`);
    speck.replaceChildren(text);
  }).observe(stage, { attributeFilter: ["data-phase"] });
  new PerformanceObserver((list) => {
    for (const { identifier, renderTime } of list.getEntries()) {
      presented[identifier] = (performance.timeOrigin + renderTime) / 1000;
    }
  }).observe({ type: "element" });
}"""
FRAME_MS = """async () => {
  const times = [];
  while (times.length < 121) times.push(await new Promise(requestAnimationFrame));
  return times.slice(1).map((time, index) => time - times[index]).sort((a, b) => a - b)[60];
}"""


@contextmanager
def serving(folder: Path) -> Iterator[str]:
    port = free_port()
    options = ["--out", str(folder), "--recordings", str(folder), "--no-browser"]
    options += ["--web-port", str(port), "--pub", f"tcp://127.0.0.1:{free_port()}"]
    words = [sys.executable, "-m", "bci_online", *options]
    server = subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        while not is_listening(port):
            if server.poll() is not None:
                sys.exit("bci-online did not start; run it by itself to see why.")
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}/"
    finally:
        server.terminate()
        server.wait()


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def prepare(browser: Browser, url: str) -> tuple[Page, Page]:
    console = browser.new_page(viewport={"width": 1366, "height": 768})
    console.goto(url)
    console.get_by_label("Simulated person").check()
    console.get_by_role("button", name="Connect").click()
    console.get_by_role("button", name="Continue to calibration").click()
    console.locator("#calibrate [name=protocol]").select_option("timing.toml")
    console.get_by_role("button", name="Prepare calibration").click()
    screen = browser.new_page(viewport={"width": 1920, "height": 1080})
    screen.goto(f"{url}screen")
    screen.get_by_text("Look at the cross").click()
    screen.evaluate(WATCH_PRESENTATION)
    return console, screen


def stored_reports(folder: Path) -> list[dict[str, Any]]:
    (log,) = folder.glob("*/messages.jsonl")
    entries = map(json.loads, log.read_text(encoding="utf-8").splitlines())
    return [entry for entry in entries if entry["topic"] == "shown"]


def print_row(name: str, errors: list[float], frame_ms: float) -> None:
    late = 1000 * np.array(errors)
    off = np.abs(late)
    figures = (np.median(late), np.percentile(off, 95), off.max())
    columns = "".join(f"{figure:10.1f}" for figure in figures)
    print(f"{name:24}{len(late):7}{columns}{np.mean(off <= frame_ms):17.1%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=60, help="an even number; 3 s each")
    parser.add_argument("--headed", action="store_true", help="draw on the real display")
    parser.add_argument("--no-console", action="store_true", help="close the console once started")
    arguments = parser.parse_args()
    chromium = find_chromium() or sys.exit(ABSENT)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        protocol = PROTOCOL.format(n_trials=arguments.trials)
        (folder / "timing.toml").write_text(protocol, encoding="utf-8")
        with serving(folder) as url, launched(chromium, not arguments.headed) as browser:
            console, screen = prepare(browser, url)
            frame_ms = screen.evaluate(FRAME_MS)
            console.get_by_role("button", name="Start").click()
            if arguments.no_console:
                console.close()
            busy = psutil.cpu_percent(interval=2.9 * arguments.trials)
            screen.get_by_text("Finished").wait_for(timeout=120_000)
            presented, version = screen.evaluate("presented"), browser.version
            to_lsl = pylsl.local_clock() - time.time()
        shown = stored_reports(folder)

    due = {f"{report['trial']} {report['phase']}": report["at"] for report in shown}
    print(f"Chromium {version}, {'headed' if arguments.headed else 'headless'}; ", end="")
    print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, {busy:.0f}% busy")
    print(f"{PHASES_PER_TRIAL * arguments.trials} phases scheduled; a frame is {frame_ms:.1f} ms")
    print(f"{'ms after the due time':24} phases    median  95% |ms|  max |ms|  within a frame")
    print_row("reported by the page", [r["drawn"] - r["at"] for r in shown], frame_ms)
    errors = [presented[key] + to_lsl - at for key, at in due.items() if key in presented]
    print_row("presented by Chromium", errors, frame_ms)


if __name__ == "__main__":
    main()
