import io

from hypothesis import given
from hypothesis import strategies as st

from bci_online.core.files.written_part import first_bytes, whole_lines_size, written_size

RUNS = st.tuples(
    st.sampled_from([b"\0", b"a", b"\n"]), st.sampled_from([1, 9, 65_535, 65_536, 140_000])
)


@given(st.lists(RUNS, max_size=5))
def test_the_end_is_where_stripping_the_whole_file_puts_it(runs):
    content = b"".join(byte * count for byte, count in runs)
    file = io.BytesIO(content)
    assert first_bytes(file, written_size(file)).read() == content.rstrip(b"\0")
    assert whole_lines_size(file) == content.rfind(b"\n") + 1
