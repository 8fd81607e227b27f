import json
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_online.core.errors import FileError
from bci_online.storage.model_file import load_model, model_bytes, save_model
from tests import made_up

JUNK = st.sampled_from([None, -1, 0, 10**12, 1e308, "", "|O", [], {}, [-1], [10**9, 10**9], True])


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "model.bci"
    save_model(made_up.model(), path)
    return path


def rewritten(saved, change):
    with zipfile.ZipFile(saved) as archive:
        contents, arrays = json.loads(archive.read("model.json")), archive.read("arrays.bin")
    change(contents)
    with zipfile.ZipFile(path := saved.with_name("changed.bci"), "w") as archive:
        archive.writestr("model.json", json.dumps(contents))
        archive.writestr("arrays.bin", arrays)
    return path


@given(st.floats(0, 1, exclude_max=True), st.booleans())
def test_a_cut_or_flipped_file_is_refused_or_whole(saved, where, cut):
    damaged = bytearray(saved.read_bytes())
    at = int(where * len(damaged))
    damaged[at:] = b"" if cut else bytes([damaged[at] ^ 0xFF]) + damaged[at + 1 :]
    (path := saved.with_name("damaged.bci")).write_bytes(damaged)
    try:
        loaded = load_model(path)
    except FileError as error:
        assert "damaged.bci" in str(error)
    else:
        assert model_bytes(loaded) == saved.read_bytes()


@settings(max_examples=150)
@given(st.randoms(use_true_random=False), JUNK)
def test_junk_in_any_field_gives_only_our_own_error(saved, random, junk):
    def spoil(node):
        key = random.choice(list(node) if isinstance(node, dict) else range(len(node)))
        if isinstance(node[key], dict | list) and node[key] and random.random() < 0.8:
            spoil(node[key])
        else:
            node[key] = junk

    try:
        assert len(load_model(rewritten(saved, spoil)).task.classes) == 2
    except FileError as error:
        assert "changed.bci" in str(error)


def test_a_newer_format_asks_for_an_upgrade(saved):
    with pytest.raises(FileError, match=r"format 99.*upgrade"):
        load_model(rewritten(saved, lambda contents: contents.update(version=99)))


def test_a_failed_write_leaves_the_old_model(tmp_path, monkeypatch):
    def no_room(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "model.bci").write_bytes(b"old")
    monkeypatch.setattr("os.fsync", no_room)
    with pytest.raises(FileError, match="No space left"):
        save_model(made_up.model(), path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]
