import numpy as np
import pytest
from scipy.io import savemat

from bci_online.core.errors import DataError, FileError
from bci_online.formats.events.labels import read_labels
from tests.formats.gdf_files import competition_bytes

EXPECTED = ["769", "770", "770", "772"]


@pytest.fixture
def label_file(tmp_path):
    def save(text):
        (tmp_path / "labels.txt").write_bytes(text.encode())
        return tmp_path / "labels.txt"

    return save


@pytest.mark.parametrize(
    "text",
    [
        "1\n2\n2\n4",
        "\ufeffclasslabel\r\n1\r\n\r\n2\r\n2\r\n4\r\n,,\r\n",
        "   1.0000000e+00\n   2.0000000e+00\n   2.0000000e+00\n   4.0000000e+00\n",
        "769, 770, 770, 772\n",
        "1 2 2 4",
        '# day 2\nTrue labels\n"Left hand"\nRIGHT\nOVTK_GDF_Right\ntongue\n',
        "Trial;Class\n1;left\n2;right\n3;right\n4;tongue\n",
        'trial,note,label\n1,"tired, blinked",1\n2,,2\n3,,2\n4,,4\n',
        "trial\tlabel\n1\t1\n2\t2\n3\t2\n4\t4\n",
        "trial label\n1 1\n2 2\n3 2\n4 4\n",
    ],
)
def test_text_as_people_save_it(label_file, text):
    assert read_labels(label_file(text)) == EXPECTED


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "0 labels"),
        ("label\nlfet\n2\n", "line 2 .* 'lfet'"),
        ("NaN\n2\n", "line 1 .* 'NaN'"),
        ("1\n#N/A\n2\n", "line 2 .* '#N/A'"),
        ("trial\n1\n2\n", "columns trial"),
        ("0\n1\n", "line 1 .* '0'"),
        ("1\n2\nlfet\n", "line 3 .* 'lfet'"),
        ("1,1\n2,2\n", "line 1 .* 2 values"),
        ("trial,label\n1,1\n2,\n", "line 3"),
    ],
)
def test_unclear_text_is_refused(label_file, text, cause):
    with pytest.raises(FileError, match=cause):
        read_labels(label_file(text))


@pytest.mark.parametrize("dtype", [np.uint8, float])
def test_mat(tmp_path, dtype):
    savemat(tmp_path / "E.mat", {"classlabel": np.array([[1], [2], [2], [4]], dtype), "other": 3})
    assert read_labels(tmp_path / "E.mat") == EXPECTED


def test_bad_mat(tmp_path):
    savemat(tmp_path / "E.mat", {"data": np.ones((3, 3))})
    with pytest.raises(FileError, match="holds data, but no vector"):
        read_labels(tmp_path / "E.mat")
    (tmp_path / "E.mat").write_bytes(b"1\n2\n")
    with pytest.raises(FileError, match="cannot be read"):
        read_labels(tmp_path / "E.mat")


@pytest.mark.parametrize("text", ["2 2 4", "1 2 2 4"])
def test_labels_cover_the_hidden_cues_or_all(read_bytes, label_file, text):
    revealed = read_bytes(competition_bytes([769, 783, 783, 783]), labels=label_file(text))
    assert revealed.markers == read_bytes(competition_bytes([769, 770, 770, 772])).markers


@pytest.mark.parametrize(
    ("text", "cause"), [("1 2", "2 labels.* 3 hidden cues"), ("2 2 2 4", "label 1 .* is 770")]
)
def test_labels_of_another_recording(read_bytes, label_file, text, cause):
    with pytest.raises(DataError, match=cause):
        read_bytes(competition_bytes([769, 783, 783, 783]), labels=label_file(text))
