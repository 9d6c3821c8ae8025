"""The sheets of an xlsx workbook, as rows of text cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import islice, repeat
from typing import Any, NamedTuple

from edmodel.errors import InputError, unknown_name
from edmodel.formats.numerals import NOT_CALCULATED, is_number, is_range
from edmodel.formats.rows import Row, column_index, within_limits
from edmodel.formats.text import refusing_damage
from edmodel.limits import MAX_CELLS, MAX_ROWS, check_count, check_file_size

_MERGED = re.compile(rb'mergeCell [^<>]*?ref="([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})"')
_HIDDEN = re.compile(rb'<(?:\w+:)?(row|col) (?=[^<>]*hidden="(?:1|true)")([^<>]*)>')
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")
_CALCULATED = re.compile(rb"(?:</f>|<f [^<>]*/>)\s*<v>(?!0</v>|</v>)")


class _Survey(NamedTuple):
    """What the archive's bytes show, before any XML is parsed."""

    has_formulas: bool
    zeros_are_stand_ins: bool
    """Programs that cannot calculate save 0 as each formula's value."""
    filled_rows: int


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


class Workbook:
    def __init__(self, content: bytes) -> None:
        self._content = content
        with _reading():
            self._survey = _survey(content)
            self._values = _open(content, data_only=True)
            self._formulas = _open(content, data_only=False) if self._survey.has_formulas else None
        self.least_rows = self._survey.filled_rows if len(self._values.worksheets) == 1 else 0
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

    def rows(self, name: str, *, as_typed: bool = False) -> Iterator[Row]:
        """The rows that are not empty. A merged cell among figures holds for each cell that it covers.

        `as_typed` is for figures whose last digit matters: a number keeps the exponent that its format shows.
        """
        return within_limits(_unmerged(self._all_rows(name, as_typed), _MERGED.findall(self._xml(name))))

    def hidden(self, name: str) -> tuple[set[int], list[range]]:
        """The numbers of the sheet's hidden rows, and the indices of its hidden columns."""
        rows, columns = set(), []
        xml = self._xml(name)
        for tag, attributes in _HIDDEN.findall(xml) if b"hidden=" in xml else ():
            stated = {key: int(value) for key, value in re.findall(rb'\b(r|min|max)="(\d{1,9})"', attributes)}
            if tag == b"row":
                rows.add(stated.get(b"r", 0))
            else:
                columns.append(range(stated.get(b"min", 1) - 1, stated.get(b"max", 0)))
        return rows, columns

    def _xml(self, name: str) -> bytes:
        """Read-only openpyxl tells nothing of merged or hidden cells, and its other mode is far slower."""
        with _reading(), zipfile.ZipFile(io.BytesIO(self._content)) as archive:
            return archive.read(self._values[name]._worksheet_path)

    def _all_rows(self, name: str, as_typed: bool) -> Iterator[Row]:
        if self._formulas or as_typed:
            formulas = _cells(self._formulas, name) if self._formulas else repeat(())
            pairs = zip(_cells(self._values, name), formulas, strict=False)
            values: Iterator[Any] = (self._values_of(*pair, as_typed) for pair in pairs)
        else:
            values = _cells(self._values, name, values_only=True)
        numbered = enumerate(map(_texts, values), 1)
        while True:
            with _reading():
                batch = [Row(number, cells) for number, cells in islice(numbered, 100)]
            if not batch:
                return
            yield from batch

    def _values_of(self, cells: Any, formulas: Any, as_typed: bool) -> list[object]:
        """A formula that was never calculated must pass for neither an empty cell nor 0."""
        values = [_as_typed(cell) if as_typed else cell.value for cell in cells]
        for index, formula in enumerate(formulas):
            cell = cells[index]
            is_blank = cell.value is None and cell.data_type != "str"
            is_stand_in = cell.value == 0 and self._survey.zeros_are_stand_ins
            if formula.data_type == "f" and (is_blank or is_stand_in):
                values[index] = NOT_CALCULATED
        return values


@contextmanager
def _reading() -> Iterator[None]:
    with refusing_damage("the workbook"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # They are about styles and extensions.
        yield


def _open(content: bytes, *, data_only: bool) -> Any:
    import openpyxl

    return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only, keep_links=False)


def _cells(book: Any, name: str, *, values_only: bool = False) -> Iterator[Any]:
    book[name].reset_dimensions()  # Some programs state too small a size, which would cut the table short.
    yield from book[name].iter_rows(values_only=values_only)


def _survey(content: bytes) -> _Survey:
    """Also refuses what is past a limit."""
    has_formulas = has_results = asks_to_calculate = False
    filled_rows = 0
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_file_size(sum(member.file_size for member in archive.infolist()), unpacked=True)
        names = archive.namelist()
        if "[Content_Types].xml" not in names or "xl/workbook.bin" in names:
            raise InputError("it is an archive but no xlsx workbook; unpack it, or save it as xlsx or CSV")
        for member in archive.infolist():
            if not member.filename.endswith((".xml", ".rels")):
                continue
            xml = archive.read(member)
            if b"<!ENTITY" in xml:
                raise InputError("the workbook defines XML entities, which no spreadsheet does")
            check_count(xml.count(b"<row"), MAX_ROWS, "rows")
            check_count(xml.count(b"<c ") + xml.count(b"<c>") + xml.count(b"<si>"), MAX_CELLS, "cells")
            if _FORMULA.search(xml):
                has_formulas = True
                has_results |= bool(_CALCULATED.search(xml))
            asks_to_calculate |= b'fullCalcOnLoad="1"' in xml or b'fullCalcOnLoad="true"' in xml
            filled_rows += xml.count(b"</v></c></row>")
    # Excel lists the formulas that it has calculated. Other programs may pass the zeros on unchanged.
    never_calculated = not has_results and "xl/calcChain.xml" not in names
    return _Survey(has_formulas, asks_to_calculate or never_calculated, filled_rows)


def _unmerged(rows: Iterator[Row], merged: list[tuple[bytes, ...]]) -> Iterator[Row]:
    """Merged headings and titles stay as they are: they stand in rows without figures."""
    starts: dict[int, list[tuple[int, int, int]]] = {}
    for first, top, last, end in merged:
        area = (column_index(first.decode()), column_index(last.decode()), int(end))
        starts.setdefault(int(top), []).append(area)
    values: dict[int, tuple[str, int]] = {}  # By column: a merged value, and the last row that it covers.
    for number, cells in rows:
        if values or number in starts:
            values = {column: held for column, held in values.items() if held[1] >= number}
            for left, right, bottom in starts.get(number, ()):
                if value := cells[left] if left < len(cells) else "":
                    spreads = _is_figure(value) and len(cells) - cells.count("") > 1
                    values |= dict.fromkeys(range(left, (right if spreads else left) + 1), (value, bottom))
            if values and any(map(_is_figure, [*cells, *(value for value, _ in values.values())])):
                cells += [""] * (max(values) + 1 - len(cells))
                for column, (value, _) in values.items():
                    cells[column] = value
        yield Row(number, cells)


def _is_figure(cell: str) -> bool:
    return is_number(cell) or is_range(cell)


def _as_typed(cell: Any) -> object:
    if type(cell.value) not in (int, float):
        return cell.value
    if re.search(r"[0#?.][eE][-+]", cell.number_format or ""):
        return f"{Decimal(repr(cell.value)).normalize():E}"
    return repr(cell.value).removesuffix(".0")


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
