"""Installs a built wheel (or with --git, this commit) outside the checkout, and runs the demo."""

import argparse
import asyncio
import os
import re
import subprocess
import sys
import tempfile
import urllib.request
import venv
from pathlib import Path
from urllib.parse import urljoin

import aiohttp

from tools.processes import free_port, keep_lsl_local

ROOT = Path(__file__).resolve().parents[1]


def installed(folder: Path, *, from_git: bool, lowest: bool) -> Path:
    """Return the program, in a new environment that has none of the development tools."""
    place, pins = folder / "venv", folder / "lowest.txt"
    venv.create(place)

    def uv(*words: object) -> None:
        subprocess.run([sys.executable, "-m", "uv", "--quiet", *map(str, words)], check=True)

    source = f"git+{ROOT.as_uri()}"
    if not from_git:
        uv("build", "--wheel", "--out-dir", folder, ROOT)
        source = str(next(folder.glob("*.whl")))
    pins.touch()
    if lowest:
        how = ("--python", place, "--resolution", "lowest-direct", "--only-binary", ":all:")
        uv("pip", "compile", ROOT / "pyproject.toml", *how, "--output-file", pins)
    uv("pip", "install", "--python", place, "--constraints", pins, source)
    return place / ("Scripts" if os.name == "nt" else "bin") / "bci-online"


async def score_on_the_websocket(address: str) -> dict[str, object]:
    async with aiohttp.ClientSession() as client, client.ws_connect(address) as socket:
        return dict((await socket.receive_json(timeout=60))["message"])


def fetch_pages(address: str) -> int:
    """Fetch the pages and every asset that they lead to; return how many there were."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    waiting, seen = [address, f"{address}screen", f"{address}game"], set()
    while waiting:
        if (url := waiting.pop()) not in seen:
            seen.add(url)
            text = opener.open(url, timeout=30).read().decode()
            waiting += [
                urljoin(url, name) for name in re.findall(r'"([\w./-]+\.(?:m?js|css))"', text)
            ]
    return len(seen)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--git", action="store_true", help="install from a local git URL")
    parser.add_argument("--lowest", action="store_true", help="with the lowest declared versions")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, port = Path(name), free_port()
        keep_lsl_local(folder)
        program = installed(folder, from_git=arguments.git, lowest=arguments.lowest)
        subprocess.run([program, "run", "--help"], stdout=subprocess.DEVNULL, check=True)
        words = [str(program), "demo", "--trials", "12", "--no-browser", "--web-port", str(port)]
        words += ["--pub", f"tcp://127.0.0.1:{free_port()}"]
        with subprocess.Popen(words, cwd=folder, stdout=subprocess.PIPE, text=True) as demo:
            assert demo.stdout
            if not any(line.startswith("trial") for line in demo.stdout):
                sys.exit("error: the installed demo gave no score.")
            score = asyncio.run(score_on_the_websocket(f"ws://127.0.0.1:{port}/ws?topics=score"))
            if not score["valid"]:
                sys.exit(f"error: the installed demo sent an invalid score: {score}")
            n_pages = fetch_pages(f"http://127.0.0.1:{port}/")
            rest = demo.stdout.read()
        if demo.returncode or "Report:" not in rest:
            sys.exit(f"error: the installed demo did not end with a report:\n{rest}")
    print(f"The installed demo ran to its report and served {n_pages} pages and assets.")


if __name__ == "__main__":
    main()
