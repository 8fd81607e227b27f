"""Loads a MATLAB file as dictionaries, lists and arrays."""

import warnings
from pathlib import Path
from typing import Any

from bci_online.core.errors import BciError, FileError
from bci_online.core.limits import check_expansion
from bci_online.formats.matlab.mat_sizes import check_version_5_sizes


def load_mat(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    try:
        with warnings.catch_warnings(action="ignore"):
            if _is_hdf5(path):
                check_expansion(f"'{path}'", _hdf5_bytes(path), path.stat().st_size)
                from pymatreader import read_mat

                loaded = read_mat(path)
            else:
                check_version_5_sizes(path)
                loaded = loadmat(path, simplify_cells=True)
    except (BciError, MemoryError, PermissionError):
        raise
    except Exception as error:  # SciPy raises many types for a damaged file.
        raise _unreadable(path, error) from None
    return {name: value for name, value in loaded.items() if not name.startswith("__")}


def _unreadable(path: Path, error: Exception) -> FileError:
    cause = str(error).partition("\n")[0][:200] or type(error).__name__
    return FileError(f"'{path}' is damaged or is no MATLAB file ({cause}); save it again with -v7.")


def _is_hdf5(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(10) == b"MATLAB 7.3"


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
