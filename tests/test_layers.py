"""Imports point down the list of layers, and the lower ones do no I/O."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import bci_online

LAYERS = [
    *("cli", "api", "server", "web", "report", "export", "builder", "analysis", "sources"),
    *("outputs", "formats", "storage", "engine", "decoders", "dsp", "core"),
]
PACKAGE = Path(bci_online.__file__).parent


def imported_by(layer):
    for path in (PACKAGE / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_every_package_is_a_layer():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down(layer):
    used = {name.split(".")[1] for name in imported_by(layer) if name.startswith("bci_online.")}
    assert used <= set(LAYERS[LAYERS.index(layer) :])


@pytest.mark.parametrize("layer", ["engine", "decoders", "dsp"])
def test_the_engine_has_no_sockets_files_threads_or_clocks(layer):
    used = {name.split(".")[0] for name in imported_by(layer)}
    assert not used & {"socket", "zmq", "pylsl", "pathlib", "io", "threading", "time", "datetime"}


@pytest.mark.parametrize("layer", LAYERS)
def test_nothing_is_pickled(layer):
    assert not any("pickle" in name for name in imported_by(layer))


@pytest.mark.parametrize("code", ["import bci_online.cli.app", "from bci_online import subscribe"])
def test_help_and_the_client_load_no_numerical_library(code):
    check = f"{code}; import sys; print(sorted({{'numpy', 'pylsl'}} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True).strip() == "[]"


def test_a_server_starts_without_the_libraries_that_few_sessions_need():
    code = "import sys, bci_online.cli.serving, bci_online.web.service"
    check = f"{code}; print(sorted({{'sklearn', 'mne', 'matplotlib', 'numba'}} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True).strip() == "[]"


def test_every_public_name_exists():
    assert all(callable(getattr(bci_online, name)) for name in bci_online.__all__)
