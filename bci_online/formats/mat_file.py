"""Loads a MATLAB file as dictionaries, lists and arrays."""

import struct
import warnings
import zlib
from pathlib import Path
from typing import Any

from bci_online.core.errors import BciError, FileError

_HEADER_BYTES = 128
_COMPRESSED = 15
_MOST_EXPANSION = 100
_ALWAYS_ALLOWED_BYTES = 200_000_000


def load_mat(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    check_unpacked_size(path)
    try:
        with warnings.catch_warnings(action="ignore"):
            if _is_hdf5(path):
                from pymatreader import read_mat

                loaded = read_mat(path)
            else:
                loaded = loadmat(path, simplify_cells=True)
    except (BciError, MemoryError, PermissionError):
        raise
    except Exception as error:  # SciPy raises many types for a damaged file.
        raise _unreadable(path, error) from None
    return {name: value for name, value in loaded.items() if not name.startswith("__")}


def check_unpacked_size(path: Path) -> None:
    """Refuse a small file that unpacks to more memory than any EEG of its size would."""
    try:
        n_bytes = _hdf5_bytes(path) if _is_hdf5(path) else _version_5_bytes(path)
    except (zlib.error, struct.error, OSError) as error:
        raise _unreadable(path, error) from None
    if n_bytes > _ALWAYS_ALLOWED_BYTES + _MOST_EXPANSION * path.stat().st_size:
        raise FileError(
            f"'{path}' would unpack to {n_bytes:,} bytes, over {_MOST_EXPANSION} times its size; "
            "save only the EEG and its markers."
        )


def _unreadable(path: Path, error: Exception) -> FileError:
    cause = str(error).partition("\n")[0][:200] or type(error).__name__
    return FileError(f"'{path}' is damaged or is no MATLAB file ({cause}); save it again with -v7.")


def _is_hdf5(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(10) == b"MATLAB 7.3"


def _version_5_bytes(path: Path) -> int:
    total = 0
    with path.open("rb") as file:
        order = {b"IM": "<", b"MI": ">"}.get(file.read(_HEADER_BYTES)[-2:])
        while order and len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            end = file.tell() + size
            if kind == _COMPRESSED:
                start = zlib.decompressobj().decompress(file.read(min(size, 4096)), 8)
                size = struct.unpack(f"{order}II", start)[1]
            total += size
            file.seek(end)
    return total


def _hdf5_bytes(path: Path) -> int:
    try:
        import h5py
        import pymatreader  # noqa: F401
    except ImportError:
        raise FileError(
            f"'{path}' is in MATLAB's format 7.3; install bci-online with its 'matlab' extra, "
            "or save the file with -v7."
        ) from None
    sizes: list[int] = []
    with h5py.File(path, "r") as file:
        file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
    return sum(sizes)
