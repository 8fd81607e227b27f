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
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
PYTEST = ("pytest", "--quiet", "--numprocesses=2", "--dist=worksteal")
ONLY_COMPUTING = ("analysis", "core", "decoders", "dsp", "engine", "formats", "report", "stored")
"""Folders of tests in which nothing has to keep up with a clock."""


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


def run_all_tests() -> None:
    """Servers and browsers must keep up with real streams, so the rest gives way to them."""
    pytest = [str(PYTHON), "-m", *PYTEST]
    folders = [f"tests/{name}" for name in ONLY_COMPUTING]
    gently = ["nice"] if os.name == "posix" else []
    with tempfile.TemporaryFile() as output:
        with subprocess.Popen([*gently, *pytest, *folders], stdout=output) as computing:
            failed = subprocess.call([*pytest, *(f"--ignore={folder}" for folder in folders)])
        output.seek(0)
        sys.stdout.buffer.write(output.read())
    sys.exit(failed or computing.returncode)


def main(arguments: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("error: bci-online needs Python 3.11 or newer; run this with such a Python.")
    install("[dev]" if arguments[:1] in (["test"], ["setup"]) else "")
    if arguments[:1] == ["test"]:
        os.chdir(ROOT)
        if not arguments[1:]:
            run_all_tests()
        options = ["-m not slow" if word == "--quick" else word for word in arguments[1:]]
        run(*PYTEST, *options)
    elif arguments[:1] != ["setup"]:
        run("bci_online", *arguments)


if __name__ == "__main__":
    main(sys.argv[1:])
