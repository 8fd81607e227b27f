"""Sets up .venv in this checkout if need be, then runs bci-online or the tests in it.

python tools/quickstart.py demo      or any other bci-online command
python tools/quickstart.py test      --quick leaves out the slow tests; the rest go to pytest
python tools/quickstart.py setup     only installs, with the development tools
"""

import hashlib
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extras: str) -> None:
    """Install once for each version of pyproject.toml."""
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()[:16]
    done = VENV / f"installed-{digest}{extras}"
    if done.exists() or (VENV / f"installed-{digest}[dev]").exists():
        return
    print("Installing into .venv; this takes a minute or two, once.", file=sys.stderr)
    if not PYTHON.exists():
        venv.create(VENV, with_pip=True)
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*pip, "--editable", f".{extras}"], cwd=ROOT):
        sys.exit("error: the installation failed; pip's message above names the cause.")
    done.touch()


def run(*arguments: str) -> None:
    words = [str(PYTHON), "-m", *arguments]
    if os.name == "posix":
        os.execv(PYTHON, words)
    # Ctrl-C reaches the child too, which must be left to close its session.
    signal.signal(signal.SIGINT, lambda *_: None)
    sys.exit(subprocess.call(words))


def main(arguments: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("error: bci-online needs Python 3.11 or newer; run this with such a Python.")
    install("[dev]" if arguments[:1] in (["test"], ["setup"]) else "")
    if arguments[:1] == ["test"]:
        os.chdir(ROOT)
        # Many tests wait on real streams, so three workers pay even on two cores.
        options = ["-m not slow" if word == "--quick" else word for word in arguments[1:]]
        run("pytest", "--quiet", "--numprocesses=3", "--dist=worksteal", *options)
    elif arguments[:1] != ["setup"]:
        run("bci_online", *arguments)


if __name__ == "__main__":
    main(sys.argv[1:])
