import pytest

from bci_online.core.errors import FileError
from bci_online.core.files.text_files import not_a_formula, read_text
from bci_online.core.limits import MAX_TEXT_FILE_BYTES


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, mark, line_end):
    for text in ("1\n2\n", 'name = "Füße 左"\n\nn = 1'):
        (tmp_path / "a").write_bytes((mark + text.replace("\n", line_end)).encode(encoding))
        assert read_text(tmp_path / "a", "label file") == text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("a\nFüße".encode("cp1252"), "0xFC on line 2"),
        ("abc".encode("utf-16")[:-1], "cut short"),
        (bytes(range(256)), "not plain text"),
        (bytes(64), "not plain text"),
        (b"1" * (MAX_TEXT_FILE_BYTES + 1), "larger than"),
    ],
    ids=["code page", "cut", "binary", "zeros", "large"],
)
def test_refusals(tmp_path, content, cause):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(FileError, match=f"the label file .*{cause}"):
        read_text(tmp_path / "a", "label file")


def test_no_file(tmp_path):
    with pytest.raises(FileError, match="does not exist"):
        read_text(tmp_path / "a", "label file")
    with pytest.raises(FileError, match="is a folder"):
        read_text(tmp_path, "label file")


def test_padding_does_not_hide_a_formula():
    assert not_a_formula(" @SUM(A1)") == "' @SUM(A1)"
