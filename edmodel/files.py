"""Writing files so that a failure never leaves half of one."""

import csv
import math
import os
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from edmodel.errors import InputError

PathLike = str | os.PathLike[str]

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_MOST_COLUMNS = 16_384
_COLUMN_WIDTH = 18


def is_same_input(first: object, second: object) -> bool:
    if isinstance(first, str | os.PathLike) and isinstance(second, str | os.PathLike):
        return os.path.realpath(first) == os.path.realpath(second)
    return first is second is not None


def check_writable(path: PathLike) -> None:
    """Refuse a target that cannot be written, before any long work is spent on its contents."""
    try:
        cause = _obstacle(Path(path))
    except OSError as error:
        cause = error.strerror
    if cause:
        raise InputError(f"{path}: cannot write it: {cause}")


def _obstacle(target: Path) -> str | None:
    if target.is_dir():
        return "it is a folder"
    if not target.parent.is_dir():
        return f"there is no folder {target.parent}"
    needed = [target] if target.exists() else []
    if target.is_file() or not target.exists():
        needed.append(target.resolve().parent)  # The scratch file goes there.
    return None if all(os.access(place, os.W_OK) for place in needed) else "permission denied"


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Give a scratch path with the same suffix, which takes the target's place if the block succeeds."""
    check_writable(path)
    if Path(path).exists() and not Path(path).is_file():
        yield Path(path)  # A device or a pipe must be written to, not replaced.
        return
    target = Path(path).resolve()
    scratch = target.with_name(f".{uuid.uuid4().hex}{Path(path).suffix}")
    try:
        yield scratch
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror or error}") from None
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def write_table(path: PathLike, rows: Iterable[Iterable[object]]) -> None:
    """As xlsx if the name says so, and else as CSV. Text stays text."""
    with replacing(path) as scratch:
        if scratch.suffix.lower() == ".xlsx":
            _write_workbook(scratch, [list(row) for row in rows])
            return
        # JSON's escapes can put half a surrogate pair into a name, which UTF-8 cannot hold.
        with scratch.open("w", encoding="utf-8", errors="replace", newline="") as file:
            csv.writer(file).writerows(
                [spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
            )


def _write_workbook(path: Path, rows: list[list[object]]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    def cell_for(value: object) -> object:
        if isinstance(value, float) and math.isfinite(value):  # openpyxl would drop the 17th digit.
            text, kind = repr(float(value)), "n"
        elif isinstance(value, str | float) and value != "":
            text, kind = _NOT_IN_XML.sub("?", str(value)), "s"  # Never "f", a formula.
        else:
            return None if value == "" else value
        cell = WriteOnlyCell(sheet, text)
        cell.data_type = kind
        return cell

    width = max(map(len, rows))
    if width > _MOST_COLUMNS:
        raise InputError(f"a sheet holds {_MOST_COLUMNS:,} columns, and this table has {width:,}; write CSV")
    book = Workbook(write_only=True)
    sheet = book.create_sheet("edhybrid")
    for column in range(1, width + 1):
        sheet.column_dimensions[get_column_letter(column)].width = _COLUMN_WIDTH
    for row in rows:
        sheet.append([cell_for(value) for value in row])
    book.save(path)


def spreadsheet_text(text: str) -> str:
    """Users' text for a CSV cell, with an apostrophe before what a spreadsheet would run as a formula."""
    return (
        f"'{text}"
        if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
        else text
    )
