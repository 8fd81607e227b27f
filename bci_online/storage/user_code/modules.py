"""Imports a Python file, or a module, that the user has named."""

import importlib
import importlib.util
import re
import sys
from pathlib import Path
from types import ModuleType

from bci_online.core.errors import OptionError
from bci_online.decoders.foreign.calls import cause_of

_RUN_FROM: dict[str, tuple[Path, bytes]] = {}
"""The file of each module that was made here, and the text that it had."""


def module_names(path: Path) -> tuple[str, str]:
    """Return the name that a file's types are saved under, and the one if a module has that."""
    stem = re.sub(r"\W", "_", path.stem)
    return stem, f"{stem}_py"


def local_file(package: str) -> Path | None:
    """A name that nothing installed has can stand for a file in the current folder."""
    path = Path(f"{package}.py")
    return path.resolve() if path.is_file() and not _is_other_module(package, path) else None


def import_named(name: str) -> ModuleType:
    if "." not in name and (path := local_file(name)):
        return import_file(path)
    try:
        return importlib.import_module(name)
    except (Exception, SystemExit) as error:
        raise OptionError(
            f"{name} cannot be imported ({cause_of(error)}); install it, or name its file, as in "
            f"{name.partition('.')[0]}.py."
        ) from error


def import_file(path: Path, name: str | None = None) -> ModuleType:
    """Run a file as a module, unless that has been done and the file is as it was then."""
    own, spare = module_names(path)
    if _is_other_module(own, path):
        name = spare
    name, path = name or own, path.resolve()
    try:
        text = path.read_bytes()
    except OSError as error:
        raise OptionError(f"cannot read {path} ({error.strerror}); check the path.") from None
    if name in sys.modules and _RUN_FROM.get(name, (path, text)) == (path, text):
        return sys.modules[name]
    module = sys.modules[name] = ModuleType(name)
    module.__file__, _RUN_FROM[name] = str(path), (path, text)
    sys.path.append(str(path.parent))  # Like a script, it may import the files beside it.
    try:
        exec(compile(text, path, "exec", dont_inherit=True), module.__dict__)
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        raise OptionError(
            f"{path.name} failed with {cause_of(error)}; correct it, and see where with --debug."
        ) from error
    finally:
        sys.path.remove(str(path.parent))
    return module


def file_of(package: str) -> Path | None:
    """Return the file that a module was made from here."""
    return _RUN_FROM[package][0] if package in _RUN_FROM else None


def _is_other_module(name: str, path: Path) -> bool:
    if name in _RUN_FROM:
        return False
    if name in sys.modules:
        origin = getattr(sys.modules[name], "__file__", None)
    elif (spec := importlib.util.find_spec(name)) and spec.origin:
        origin = spec.origin
    else:
        return False
    return origin is None or Path(origin).resolve() != path.resolve()
