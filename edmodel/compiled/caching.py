"""Machine code on disk. A file that is missing, damaged or out of date means compiling, and nothing worse.

Numba's own cache stamps only a function's own file, and writes its index before the code that it names. After
an edit and one failed write, it would run the old code. Here the stamp is in the path, and there is no index.
"""

import hashlib
import pickle
import shutil
import sys
import uuid
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from edmodel.notices import notify

PACKAGES = ("edmodel", "hybrid", "metaheuristics")
OTHER_STAMPS_KEPT = 3
"""Some are kept, since several environments or branches may share a cache."""

write_failures: list[str] = []
"""The cause of each write that has failed in this process."""

_PREFIX = "edhybrid-"


class StampedCache(FunctionCache):  # type: ignore[misc]
    """Raises `RuntimeError` if no folder is writable, and `AttributeError` if Numba has changed."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        for name in ("_cache_path", "_cache_file", "_index_key"):
            getattr(self, name)
        folder = Path(self.cache_path, _PREFIX + _stamp())
        is_ours = function.__module__.split(".")[0] in PACKAGES
        own_stamp = None if is_ours else self._impl.locator.get_source_stamp()
        self._cache_path = str(folder)
        self._cache_file = _CodeFiles(folder, self._impl.filename_base, own_stamp)

    def holds(self, signature: tuple[Any, ...], target_context: Any) -> bool:
        with suppress(Exception):
            return self._cache_file.load(self._index_key(signature, target_context.codegen())) is not None
        return False

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(signature, target_context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:
            write_failures.append(cause := getattr(error, "strerror", None) or str(error))
            if len(write_failures) == 1:
                notify(f"Compiled code cannot be kept in {self.cache_path}: {cause}. Going on without.")


class _CodeFiles:
    """A file for each key of one function: a checksum, and then the key and the code."""

    def __init__(self, folder: Path, name: str, own_stamp: object) -> None:
        self._folder, self._name, self._own_stamp = folder, name, own_stamp

    def load(self, key: object) -> Any:
        content = self._path(key).read_bytes()
        if content[:4] != _checksum(content[4:]):
            return None
        saved_key, code = pickle.loads(content[4:])
        return code if saved_key == key else None

    def save(self, key: object, code: object) -> None:
        _remove_old_stamps(self._folder)
        self._folder.mkdir(exist_ok=True)
        content, scratch = dumps((key, code)), self._folder / f"{uuid.uuid4().hex}.tmp"
        try:
            scratch.write_bytes(_checksum(content) + content)
            scratch.replace(self._path(key))
        finally:
            scratch.unlink(missing_ok=True)

    def _path(self, key: object) -> Path:
        digest = hashlib.sha256(repr((key, self._own_stamp)).encode()).hexdigest()
        return self._folder / f"{self._name}.{digest[:16]}.nbc"


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4)


@cache
def _remove_old_stamps(current: Path) -> None:
    with suppress(OSError):  # Another process may be doing the same.
        others = [folder for folder in current.parent.glob(_PREFIX + "[0-9a-f]" * 16) if folder != current]
        for folder in sorted(others, key=lambda folder: -folder.stat().st_mtime)[OTHER_STAMPS_KEPT:]:
            shutil.rmtree(folder, ignore_errors=True)


@cache
def _stamp() -> str:
    """A digest of the compiler's versions and all our source, any of which may be in a kernel's code."""
    versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
    digest = hashlib.sha256(repr(versions).encode())
    for spec in filter(None, map(find_spec, PACKAGES)):
        for folder in spec.submodule_search_locations or ():
            # Not every name in *.py is a module: editors keep their locks there.
            for file in sorted(file for file in Path(folder).rglob("*.py") if file.stem.isidentifier()):
                digest.update(
                    file.relative_to(folder).as_posix().encode() + b"\0" + file.read_bytes() + b"\0"
                )
    return digest.hexdigest()[:16]
