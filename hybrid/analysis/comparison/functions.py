"""Users' own algorithms: importing one by name, and pickling it by value for workers that lack it."""

import importlib
import inspect
import pickle
import sys
import sysconfig
import traceback
from collections.abc import Callable
from functools import lru_cache, partial, reduce
from pathlib import Path
from types import ModuleType
from typing import Any

from edmodel import InputError
from edmodel.errors import suggestion

Algorithm = Callable[..., Any]

_OUR_PACKAGES = ("edmodel", "hybrid", "instances", "metaheuristics")


def imported(reference: str) -> Algorithm:
    """The function that "module:function" or "path/file.py:function" names."""
    place, _, name = reference.rpartition(":")
    if not place or not name:
        raise InputError(f"{reference}: name your own algorithm as module:function")
    path = Path(place).expanduser()
    if place.endswith(".py") and not path.is_file():
        raise InputError(f"{reference}: there is no file {place}")
    folder, module_name = (path.resolve().parent, path.stem) if place.endswith(".py") else (Path.cwd(), place)
    module = _import_from(folder, module_name, reference)
    try:
        function: Algorithm = reduce(getattr, name.split("."), module)  # type: ignore[assignment]
    except AttributeError:
        known = [key for key, value in vars(module).items() if callable(value)]
        raise InputError(f"{reference}: {place} has no {name!r}{suggestion(name, known)}") from None
    return function


def _import_from(folder: Path, name: str, reference: str) -> ModuleType:
    importlib.invalidate_caches()
    sys.path.insert(0, str(folder))
    try:
        module = importlib.import_module(name)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{name}.".startswith(f"{error.name}."):
            raise InputError(f"{reference}: no module {name!r} is in {folder} or installed") from None
        frames = traceback.extract_tb(error.__traceback__)
        theirs = [frame for frame in frames if Path(frame.filename).is_relative_to(folder)]
        line = f" at line {theirs[-1].lineno} of {Path(theirs[-1].filename).name}" if theirs else ""
        raise InputError(f"{reference}: importing it failed{line}: {error_text(error)}") from None
    finally:
        sys.path.remove(str(folder))
    meant = folder / f"{name}.py"
    if meant.is_file() and _file_of(module) != meant.resolve():
        raise InputError(
            f"{reference}: Python already has another module named {name!r}; rename {meant.name}"
        )
    _search_last(str(folder))
    return module


def _search_last(folder: str) -> None:
    """For imports inside the function. Coming last, the user's files cannot hide a library from us."""
    if folder not in sys.path:
        sys.path.append(folder)


def check_signature(name: str, function: object) -> None:
    if not callable(function):
        raise InputError(f"{name} is not a function")
    try:
        signature = inspect.signature(function)
    except ValueError:
        return  # Compiled functions may not tell.
    try:
        signature.bind("objective", "bounds", "rng")
    except TypeError as error:
        raise InputError(f"{name} must take (objective, bounds, rng): {error}") from None


def function_name(function: object) -> str:
    inner = _innermost(function)
    return getattr(inner, "__name__", type(inner).__name__).strip("<>")


def error_text(error: BaseException) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split())}".removesuffix(": ")


def serialised(name: str, function: Algorithm) -> bytes:
    """The function with the code that it uses from the user's modules, whose files a cluster may lack."""
    import cloudpickle  # type: ignore[import-untyped]

    folder = _import_root(function)
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [module for module in _modules_in(folder) if module.__name__ not in registered]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        code = cloudpickle.dumps(function)
    except Exception:
        code = None  # It uses a lock, say, or an open file. Workers will have to import it.
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    try:
        return pickle.dumps((folder, code or cloudpickle.dumps(function)))
    except Exception as error:
        raise InputError(f"{name} cannot be sent to workers: {error_text(error)}") from None


@lru_cache(maxsize=32)
def deserialised(name: str, payload: bytes) -> Algorithm:
    folder, code = pickle.loads(payload)
    if folder is not None:
        _search_last(str(folder))
    try:
        function: Algorithm = pickle.loads(code)
    except Exception as error:
        raise InputError(f"a worker cannot load {name}: {error_text(error)}") from None
    return function


def _innermost(function: object) -> object:
    return _innermost(function.func) if isinstance(function, partial) else function


def _import_root(function: Algorithm) -> str | None:
    """The folder from which the function's module or package is imported."""
    name = getattr(_innermost(function), "__module__", None) or ""
    file = _file_of(sys.modules.get(name))
    if file is None:
        return str(Path.cwd()) if name == "__main__" else None
    depth = name.count(".") + (file.stem == "__init__")
    return str(file.parents[min(depth, len(file.parents) - 1)])


def _modules_in(folder: str | None) -> list[ModuleType]:
    """The loaded modules that are imported from this folder, unless libraries are installed there."""
    libraries = [Path(sysconfig.get_path(kind)).resolve() for kind in ("stdlib", "purelib", "platlib")]
    if folder is None or Path(folder) in libraries or Path(folder).name.endswith("-packages"):
        return []
    found = []
    for name, module in list(sys.modules.items()):
        top, file = name.split(".")[0], _file_of(module)
        if file is None or file.suffix != ".py" or top in _OUR_PACKAGES or module.__name__ != name:
            continue
        if file == Path(folder, f"{top}.py") or file.is_relative_to(Path(folder, top)):
            found.append(module)
    return found


def _file_of(module: ModuleType | None) -> Path | None:
    file = getattr(module, "__dict__", {}).get("__file__")
    return Path(file).resolve() if isinstance(file, str) else None
