"""A study's folder: `study.json` says which study it holds, and `journal.jsonl` gains a line for each record.

The journal is only appended to, so a kill can tear its last line and nothing else.
"""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from filelock import FileLock, Timeout

from edmodel import InputError
from edmodel.files import write_text
from edmodel.formats.json_format import parse_json
from edmodel.formats.text import located, read_text
from edmodel.notices import notify
from hybrid.analysis.comparison.records import Record

FORMAT = 1
MANIFEST = "study.json"
JOURNAL = "journal.jsonl"
LOCK = ".study.lock"


class Journal:
    def __init__(self, file: BinaryIO, path: Path) -> None:
        self._file = file
        self._path = path

    def stored(self) -> Iterator[Record]:
        """Every whole record, one at a time. What a damaged line held is simply done again."""
        from pydantic import TypeAdapter, ValidationError

        reader: TypeAdapter[Record] = TypeAdapter(Record)
        damaged = whole_bytes = 0
        self._file.seek(0)
        for line in self._file:
            if not line.endswith(b"\n"):
                self._file.truncate(whole_bytes)
                break
            whole_bytes += len(line)
            try:
                yield reader.validate_json(line)
            except ValidationError:
                damaged += 1
        if damaged:
            notify(f"{self._path}: damaged lines passed over: {damaged}.")

    def append(self, record: Record) -> None:
        line = json.dumps(vars(record), separators=(",", ":"), allow_nan=False) + "\n"
        with _reported(self._path):
            self._file.write(line.encode())
            self._file.flush()
            os.fsync(self._file.fileno())


@contextmanager
def opened(folder: Path, study: dict[str, Any], outputs: Iterable[str]) -> Iterator[Journal]:
    """The journal of this study, in a folder that is new or already holds it.

    `outputs` are the names that the study will write there, which must not belong to something else.
    """
    check_folder(folder, study, outputs)
    with _reported(folder):
        folder.mkdir(parents=True, exist_ok=True)
        file = (folder / JOURNAL).open("a+b")
    try:
        with _locked(folder):
            check_folder(folder, study, outputs)  # Another process may have come and gone before the lock.
            if not (folder / MANIFEST).exists():
                text = json.dumps({"format": FORMAT, **study}, indent=2, ensure_ascii=False)
                write_text(folder / MANIFEST, text + "\n")
                with _reported(folder), (folder / MANIFEST).open("ab") as manifest:
                    os.fsync(manifest.fileno())
            yield Journal(file, folder / JOURNAL)
    finally:
        with _reported(folder / JOURNAL):
            file.close()


def check_folder(folder: Path, study: dict[str, Any], outputs: Iterable[str]) -> None:
    with _reported(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: it is a file, and a study needs a folder")
        if (folder / MANIFEST).exists():
            if difference := _difference(_read_manifest(folder / MANIFEST), study):
                raise InputError(
                    f"{folder} holds a different study: {difference}; choose another folder or delete it"
                )
            return
        taken = [name for name in outputs if (folder / name).exists()]
        if (folder / JOURNAL).exists() and (folder / JOURNAL).stat().st_size:
            taken.append(JOURNAL)
    if taken:
        raise InputError(f"{folder} has a {taken[0]} but no {MANIFEST} to say whose; choose another folder")


def stored_methods(folder: Path) -> dict[str, Any]:
    """The descriptions of the methods of the study that the folder holds, if it holds one."""
    with _reported(folder):
        held = (folder / MANIFEST).exists()
    return dict(_read_manifest(folder / MANIFEST)["methods"]) if held else {}


def _read_manifest(path: Path) -> dict[str, Any]:
    text = read_text(path)
    with located(path):
        manifest = parse_json(text)
        version = manifest.get("format") if isinstance(manifest, dict) else None
        if isinstance(version, int) and version > FORMAT:
            raise InputError(f"its format, {version}, is newer than this edhybrid's {FORMAT}; upgrade it")
        if version != FORMAT or not all(
            isinstance(manifest.get(key), dict) for key in ("systems", "methods")
        ):
            raise InputError("it does not describe a study; choose another folder")
    # Release 0.1 had one time limit for the bound and the methods.
    return {"bound_time_limit": manifest.get("time_limit"), **manifest}


def _difference(stored: dict[str, Any], wanted: dict[str, Any]) -> str | None:
    for key, noun, what in (("systems", "system", "data"), ("methods", "method", "code or settings")):
        if stored[key].keys() != wanted[key].keys():
            return f"its {key} are {', '.join(stored[key])}"
        for name, description in wanted[key].items():
            if stored[key][name] != description:
                return f"its {noun} {name!r} has other {what}"
    for key, value in wanted.items():
        if stored.get(key) != value:
            return f"it has {key.replace('_', ' ')} {stored.get(key)}, not {value}"
    return None


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system drops this lock when the process dies, so a kill leaves none behind."""
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(folder / LOCK, timeout=0))
        except Timeout:
            raise InputError(f"{folder}: another process is running the study there") from None
        except (OSError, NotImplementedError):
            pass  # Some network file systems have no locks.
        yield


@contextmanager
def _reported(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror or error}") from None
