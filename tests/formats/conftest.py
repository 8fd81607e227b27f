import pytest

from bci_online.formats.recordings import read_recording


@pytest.fixture
def read_bytes(tmp_path):
    """Save bytes under a name and open them as a recording."""

    def read(content, name="run.gdf", **options):
        (tmp_path / name).write_bytes(content)
        return read_recording(tmp_path / name, **options)

    return read
