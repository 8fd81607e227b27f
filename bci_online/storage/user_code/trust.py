"""What a stored estimator may be made of.

Any package needs the user's word, but for numpy, scipy, scikit-learn and MNE. Those four also hold
functions that run text as code, start programs and write files, so without that word only their
estimators, arrays and arithmetic are allowed.
"""

import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from bci_online.core.errors import OptionError
from bci_online.decoders.foreign.catalogue import NAMED
from bci_online.storage.user_code.modules import local_file, module_names

TrustLike = str | Path | Iterable[str | Path]
LIBRARIES = ("numpy", "scipy", "sklearn", "mne")
_ALIASES = {"scikit_learn": "sklearn"}

# SciPy's distributions are left out: on opening, they run a stored text as code.
_PLAIN_CLASSES = re.compile(
    r"""builtins\.(bool|int|float|complex|str|bytes|bytearray|list|tuple|set|frozenset|dict
        |slice|range|object|NoneType)
    |collections\.(OrderedDict|defaultdict|deque) | functools\.partial | operator\.itemgetter
    |datetime\.(date|datetime|timedelta|timezone)
    |numpy\.(ndarray|dtype|bool_?|str_|bytes_|object_|void|(u?int|float|complex)\d+|u?longlong)
    |numpy\.(dtypes\.\w+DType|ma\.(core\.)?MaskedArray|random\.[\w.]+)
    |scipy\.sparse\._(csr|csc|coo|dia)\.\w+ | scipy\.interpolate\._bsplines\.BSpline
    |sklearn\.(?!datasets|externals|utils)[\w.]+ | sklearn\.utils\._bunch\.Bunch
    |sklearn\.utils\._metadata_requests\.(Method)?MetadataRequest
    |mne\.decoding\.[\w.]+""",
    re.VERBOSE,
)
_PLAIN_FUNCTIONS = re.compile(
    r"""builtins\.(abs|len|min|max|sum)
    |numpy\.(as(any|contiguous|fortran)?)?array | numpy\.(linalg|fft)\.[\w.]+
    |scipy\.(signal|fft|fftpack|linalg|special|ndimage|spatial\.distance|integrate\._quadrature
        |stats\._(stats_py|morestats|entropy|variation))\.[\w.]+
    |scipy\._lib\.array_api_compat\.numpy\._aliases\.asarray
    |sklearn\.(metrics|feature_selection|preprocessing|covariance)\.[\w.]+
    |mne\.(filter\.\w+|baseline\.rescale|time_frequency\.\w+\.(\w+_array_\w+|stft))""",
    re.VERBOSE,
)
_NO_PART_OF_THE_LIBRARY = re.compile(r"\.(tests?|conftest|setup|_build_utils|__\w+|_?testing)\b")


@dataclass(frozen=True)
class Trust:
    packages: frozenset[str] = frozenset()
    files: tuple[Path, ...] = ()

    @classmethod
    def of(cls, names: TrustLike) -> "Trust":
        """Return the trust in these packages and `.py` files, and in what the command was given."""
        packages, files = set(_of_command[-1].packages), list(_of_command[-1].files)
        for name in map(str, [names] if isinstance(names, str | Path) else names):
            package = name.replace("-", "_")
            if name.casefold().endswith(".py"):
                if not Path(name).is_file():
                    raise OptionError(f"there is no file {name} to trust; check the path.")
                files.insert(0, Path(name).resolve())
            elif not package.isidentifier():
                raise OptionError(
                    f"--trust is '{name}'; name one package, such as pyriemann, or a .py file."
                )
            elif path := local_file(package):
                files.insert(0, path)
            else:
                packages |= {package, _ALIASES.get(package.casefold(), package.casefold())}
        return cls(frozenset(packages), tuple(files))

    def file_for(self, package: str) -> Path | None:
        return next((path for path in self.files if package in module_names(path)), None)

    def covers(self, module: str) -> bool:
        package = module.partition(".")[0]
        return package in self.packages or self.file_for(package) is not None


_of_command = [Trust()]


@contextmanager
def trusting(names: TrustLike) -> Iterator[None]:
    """Trust these on every thread while a command runs, and then forget the decoders it named."""
    _of_command.append(Trust.of(names))
    try:
        yield
    finally:
        _of_command.pop()
        NAMED.clear()


def trust_also(*names: str) -> None:
    """Let a command open what its own decoder will save. From Python, each call names its trust.

    Python's own library and the four can run anything, so they are never trusted in passing.
    """
    if len(_of_command) > 1:
        general = {*sys.stdlib_module_names, *LIBRARIES}
        _of_command[-1] = Trust.of(name for name in names if name not in general)


def may_be_plain(name: str) -> bool:
    """Judge a dotted name before anything is imported; `is_plain` then judges what it leads to."""
    import numpy as np  # Not at the top, since --help imports this file.

    module, _, last = name.rpartition(".")
    if module in ("numpy", "numpy._core._multiarray_umath") and _is_on_arrays(vars(np).get(last)):
        return True
    is_listed = _PLAIN_CLASSES.fullmatch(name) or _PLAIN_FUNCTIONS.fullmatch(name)
    return bool(is_listed) and not _NO_PART_OF_THE_LIBRARY.search(name)


def is_plain(found: object) -> bool:
    """Go by where it is defined: a module also has every name that it has imported."""
    if _is_on_arrays(found):
        return True
    name = f"{getattr(found, '__module__', '')}.{getattr(found, '__name__', '')}"
    if isinstance(found, type):
        return bool(_PLAIN_CLASSES.fullmatch(name)) and may_be_plain(name)
    is_public = not name.rpartition(".")[2].startswith("_")
    return is_public and bool(_PLAIN_FUNCTIONS.fullmatch(name)) and may_be_plain(name)


def _is_on_arrays(found: object) -> bool:
    """NumPy gives its functions of arrays a type of their own. Only the savers touch a file."""
    import numpy as np

    if isinstance(found, type(np.mean)):
        name = getattr(found, "__name__", "")
        return found is vars(np).get(name) and not name.startswith("save")
    return isinstance(found, np.ufunc)
