"""Installs a built wheel (or with --git, this commit) outside the checkout, and runs the demo."""

import argparse
import os
import re
import site
import subprocess
import sys
import tempfile
import urllib.request
import venv
from pathlib import Path
from urllib.parse import urljoin

from tools.processes import free_port, keep_lsl_local

ROOT = Path(__file__).resolve().parents[1]


def installed(folder: Path, *, from_git: bool, fresh: bool) -> Path:
    """Return the program. Unless `fresh`, its dependencies are borrowed from this Python."""
    venv.create(folder / "venv")
    scripts = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    source = f"git+{ROOT.as_uri()}"
    if not from_git:
        subprocess.run(
            [*pip, "wheel", "--no-deps", "--wheel-dir", str(folder), str(ROOT)], check=True
        )
        source = str(next(folder.glob("*.whl")))
    flags = [] if fresh else ["--no-deps"]
    subprocess.run([*pip, "--python", str(folder / "venv"), "install", *flags, source], check=True)
    if not fresh:
        packages = next((folder / "venv").rglob("site-packages"))
        (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()), encoding="utf-8")
    return scripts / "bci-online"


def fetch_pages(address: str) -> int:
    """Fetch both pages and every asset that they lead to; return how many there were."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    waiting, seen = [address, f"{address}screen"], set()
    while waiting:
        if (url := waiting.pop()) not in seen:
            seen.add(url)
            text = opener.open(url, timeout=30).read().decode()
            waiting += [
                urljoin(url, name) for name in re.findall(r'"([\w./-]+\.(?:js|css))"', text)
            ]
    return len(seen)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--git", action="store_true", help="install from a local git URL")
    parser.add_argument("--fresh", action="store_true", help="install the dependencies too")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, port = Path(name), free_port()
        keep_lsl_local(folder)
        program = installed(folder, from_git=arguments.git, fresh=arguments.fresh)
        words = [str(program), "demo", "--trials", "8", "--no-browser", "--web-port", str(port)]
        words += ["--pub", f"tcp://127.0.0.1:{free_port()}"]
        with subprocess.Popen(words, cwd=folder, stdout=subprocess.PIPE, text=True) as demo:
            assert demo.stdout
            if not any(line.startswith("trial") for line in demo.stdout):
                sys.exit("error: the installed demo gave no score.")
            n_pages = fetch_pages(f"http://127.0.0.1:{port}/")
            rest = demo.stdout.read()
        if demo.returncode or "Report:" not in rest:
            sys.exit(f"error: the installed demo did not end with a report:\n{rest}")
    print(f"The installed demo ran to its report and served {n_pages} pages and assets.")


if __name__ == "__main__":
    main()
