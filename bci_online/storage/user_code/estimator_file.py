"""A fitted estimator as bytes, through skops. Its types are judged before any is imported."""

import io
import json
import zipfile
from collections.abc import Iterator
from types import ModuleType
from typing import Any, NamedTuple

from bci_online.core.errors import FileError
from bci_online.decoders.foreign.calls import cause_of
from bci_online.storage.user_code.modules import file_of, import_file, import_named
from bci_online.storage.user_code.trust import LIBRARIES, Trust, is_plain, may_be_plain


class _EstimatorPart(NamedTuple):
    """A class or function that a stored estimator names."""

    module: str
    name: str
    reaches_further: bool
    """It comes with a method's name, or with a cache folder, from which joblib would unpickle."""

    @property
    def package(self) -> str:
        return self.module.partition(".")[0]

    @property
    def needs_trust(self) -> bool:
        return self.reaches_further or not may_be_plain(str(self))

    def __str__(self) -> str:
        return f"{self.module}.{self.name}"


def estimator_bytes(name: str, estimator: Any) -> tuple[bytes, Any]:
    """Also return the estimator as it opens again, since skops saves some things that do not."""
    skops = _skops(f"{name} cannot be saved without skops")
    try:
        contents = skops.dumps(estimator)
        return contents, skops.loads(contents, trusted=skops.get_untrusted_types(data=contents))
    except Exception as error:
        raise FileError(
            f"{name} cannot be saved ({cause_of(error)}); build it from classes and functions "
            "at the top of a file, with no lambda or mne.Info; export a network as ONNX."
        ) from error


def needed_trust(contents: bytes) -> list[str]:
    """Return the packages that it takes to open these bytes."""
    return sorted({part.package for part in _parts(contents) if part.needs_trust})


def as_given(package: str) -> str:
    """Return how `--trust` names a package that this process has imported."""
    return str(file_of(package) or package)


def read_estimator(contents: bytes, trust: Trust, where: object, files: dict[str, str]) -> Any:
    """`files` has the file names of those packages that were files, for the error alone."""
    parts = _parts(contents)
    if refused := [part for part in parts if part.needs_trust and not trust.covers(part.module)]:
        raise _untrusted(where, refused, files)
    skops = _skops(f"{where} holds an estimator, which needs skops")
    for part in parts:
        found = _imported(part, trust, where)
        home = getattr(found, "__module__", None) or part.module
        is_covered = trust.covers(home) and not isinstance(found, ModuleType)
        if not (is_covered or is_plain(found)):
            raise _untrusted(where, [part._replace(module=home)], files)
    listed = {str(part) for part in parts}
    methods = [
        n for n in skops.get_untrusted_types(data=contents) if n.rpartition(".")[0] in listed
    ]
    return skops.loads(contents, trusted=[*listed, *filter(trust.covers, methods)])


def _imported(part: _EstimatorPart, trust: Trust, where: object) -> Any:
    if path := trust.file_for(part.module):
        module = import_file(path, part.module)
    else:
        module = import_named(part.module)
    if part.name == "NoneType" or hasattr(module, part.name):
        return getattr(module, part.name, type(None))
    raise FileError(
        f"{where} needs {part}, which is not there; use the version of {part.package} that it was "
        "calibrated with, or calibrate again."
    )


def _untrusted(where: object, parts: list[_EstimatorPart], files: dict[str, str]) -> FileError:
    packages = dict.fromkeys(part.package for part in parts)
    options = " ".join(f"--trust {files.get(package, package)[:100]}" for package in packages)
    kind = "code that can do more than compute" if parts[0].package in LIBRARIES else "foreign code"
    return FileError(
        f"{where} holds {kind}, such as {str(parts[0])[:200]}; if you trust that and the file's "
        f"sender, add {options} (in Python, trust=)."
    )


def _parts(contents: bytes) -> list[_EstimatorPart]:
    with zipfile.ZipFile(io.BytesIO(contents)) as archive:
        if sum(member.file_size for member in archive.infolist()) > len(contents):
            raise ValueError("it is compressed, so its size has no bound")
        return sorted(set(_parts_in(json.loads(archive.read("schema.json")))))


def _parts_in(node: Any) -> Iterator[_EstimatorPart]:
    if isinstance(node, dict):
        if isinstance(loader := node.get("__loader__"), str):
            yield _EstimatorPart(
                str(node["__module__"]), str(node["__class__"]), loader == "MethodNode"
            )
            if _has_cache(node):
                yield _EstimatorPart("sklearn.pipeline", "Pipeline", reaches_further=True)
        node = list(node.values())
    for child in node if isinstance(node, list) else ():
        yield from _parts_in(child)


def _has_cache(node: dict[str, Any]) -> bool:
    attributes = node.get("content")
    return isinstance(attributes, dict) and any(
        key.rpartition("__")[2] == "memory"
        and isinstance(own, dict)
        and own.get("content") != "null"
        for key, own in attributes.items()
    )


def _skops(problem: str) -> Any:
    try:
        import skops.io
    except ImportError:
        raise FileError(f"{problem}; install bci-online with its 'models' extra.") from None
    return skops.io
