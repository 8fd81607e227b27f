"""Keeps LSL on loopback for the whole suite, and finds the recordings where they exist."""

import os
from contextlib import ExitStack
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("BCI_ONLINE_DATA", ROOT.parent / "shared" / "data"))

# liblsl reads this once, at first use; subprocesses inherit it.
os.environ["LSLAPICFG"] = str(ROOT / "tests" / "lsl_loopback.cfg")
os.environ["BCI_ONLINE_NO_BROWSER"] = "1"
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")

WAIT_ON_OTHER_PROGRAMS = ("server", "web", "bridges")


def pytest_collection_modifyitems(items):
    for item in items:
        needs_much = {"data", "serve"} & set(item.fixturenames)
        if needs_much or item.path.parent.name in WAIT_ON_OTHER_PROGRAMS:
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def data():
    if not (DATA / "graz-2b").is_dir():
        pytest.skip("the real recordings are absent; point BCI_ONLINE_DATA at their folder")
    return DATA


@pytest.fixture(scope="session")
def model_file(tmp_path_factory):
    from bci_online.storage.model_file import save_model
    from tests import made_up

    path = tmp_path_factory.mktemp("made-up") / "model.bci"
    save_model(made_up.model(), path)
    return path


@pytest.fixture
def serve(tmp_path):
    """Start a server command with ports and a folder of its own, and subscribe to it."""
    from tests.running import serving

    with ExitStack() as cleanup:
        yield lambda *words, **how: cleanup.enter_context(
            serving(tmp_path / "sessions", *words, **how)
        )
