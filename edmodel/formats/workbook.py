"""The sheets of an xlsx workbook, as rows of text cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from edmodel.errors import InputError, unknown_name
from edmodel.formats.rows import Row, within_limits
from edmodel.limits import MAX_CELLS, MAX_ROWS, check_count, check_file_size


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


class Workbook:
    def __init__(self, content: bytes) -> None:
        with _reading():
            has_formulas, filled_rows = _check_archive(content)
            self._values = _open(content, data_only=True)
            self._formulas = _open(content, data_only=False) if has_formulas else None
        self.least_rows = filled_rows if len(self._values.worksheets) == 1 else 0
        """So many rows hold values, at the least. It is known long before they are parsed."""

    def filled_sheets(self) -> list[str]:
        """The visible sheets with anything in them."""
        visible = [sheet.title for sheet in self._values.worksheets if sheet.sheet_state == "visible"]
        filled = [name for name in visible if next(self.rows(name), None)]
        if not filled:
            raise InputError("the workbook is empty")
        return filled

    def sheet_named(self, sheet: str | int) -> str:
        """The sheet with this name, in any letter case, or else with this number, from 1."""
        names: list[str] = [each.title for each in self._values.worksheets]
        by_key = {str(number): name for number, name in enumerate(names, 1)}
        by_key |= {name.strip().casefold(): name for name in names} | {name: name for name in names}
        for key in (str(sheet), str(sheet).strip().casefold()):
            if key in by_key:
                return by_key[key]
        raise unknown_name("sheet", str(sheet), names)

    def rows(self, name: str) -> Iterator[Row]:
        return within_limits(self._all_rows(name))

    def _all_rows(self, name: str) -> Iterator[Row]:
        if self._formulas:
            texts = map(_texts_with_formulas, _cells(self._values, name), _cells(self._formulas, name))
        else:
            texts = map(_texts, _cells(self._values, name, values_only=True))
        numbered = enumerate(texts, 1)
        while True:
            with _reading():
                batch = [Row(number, cells) for number, cells in islice(numbered, 100)]
            if not batch:
                return
            yield from batch


@contextmanager
def _reading() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # They are about styles and extensions.
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl lets any error of its zip and XML parsers through.
        raise InputError(f"the workbook is damaged ({' '.join(str(error).split())[:80]})") from None


def _open(content: bytes, *, data_only: bool) -> Any:
    import openpyxl

    return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only, keep_links=False)


def _cells(book: Any, name: str, *, values_only: bool = False) -> Iterator[Any]:
    book[name].reset_dimensions()  # Some programs state too small a size, which would cut the table short.
    yield from book[name].iter_rows(values_only=values_only)


def _check_archive(content: bytes) -> tuple[bool, int]:
    """Refuse what is past a limit before any XML is parsed.

    Returns whether there may be formulas, and how many rows end in a value.
    """
    has_formulas, filled_rows = False, 0
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_file_size(sum(member.file_size for member in archive.infolist()), unpacked=True)
        if "[Content_Types].xml" not in archive.namelist() or "xl/workbook.bin" in archive.namelist():
            raise InputError("it is an archive but no xlsx workbook; unpack it, or save it as xlsx or CSV")
        for member in archive.infolist():
            if not member.filename.endswith((".xml", ".rels")):
                continue
            xml = archive.read(member)
            if b"<!ENTITY" in xml:
                raise InputError("the workbook defines XML entities, which no spreadsheet does")
            check_count(xml.count(b"<row"), MAX_ROWS, "rows")
            check_count(xml.count(b"<c ") + xml.count(b"<c>") + xml.count(b"<si>"), MAX_CELLS, "cells")
            has_formulas |= bool(re.search(rb"<(?:\w+:)?f[ >]", xml))
            filled_rows += xml.count(b"</v></c></row>")
    return has_formulas, filled_rows


def _texts_with_formulas(cells: Any, formulas: Any) -> list[str]:
    """A formula that was never calculated must not pass for an empty cell."""
    return _texts(
        "a formula with no saved value"
        if formula.data_type == "f" and cell.value is None and cell.data_type != "str"
        else cell.value
        for cell, formula in zip(cells, formulas, strict=True)
    )


def _texts(values: Iterable[object]) -> list[str]:
    cells = list(map(_text, values))
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _text(value: object) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # A fourth decimal keeps 1.234 from being taken for 1234 among text cells with decimal commas.
        return text + "0" if text[-4:-3] == "." and text[-3:].isdigit() else text
    return "" if value is None else str(value).strip()
