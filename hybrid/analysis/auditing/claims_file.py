"""Reading a table of claims: the ledger of published results, or a user's own in the same layout."""

import os
import re
import shlex
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from inspect import signature
from pathlib import Path
from typing import Any, NamedTuple

import edmodel
import instances
from edmodel import InputError, InputWarning, Problem
from edmodel.errors import suggestion, unknown_name
from edmodel.formats.dispatches.reader import names_a_file, parse_printed, read_printed
from edmodel.formats.grid import split_grid
from edmodel.formats.numerals import parse_number
from edmodel.formats.rows import Row
from edmodel.formats.text import decode, located, notify, quoted, read_bytes
from edmodel.formats.workbook import Workbook, is_workbook
from edmodel.problem import RESERVES
from hybrid.analysis.auditing.case import Case
from hybrid.analysis.auditing.printed import Printed, likeliest, readings_of

_LABELS = ("paper", "table", "method", "figure", "note")
_KEYWORDS = [name for name in signature(Problem.modified).parameters if name not in ("self", "demand")]
_FILES = ("profile", "available", "prices")
_MODIFIERS = ("demand", *_FILES, *_KEYWORDS, "limit", "day_limit", "network")
_FIGURES = ("cost", "emission")
_COLUMNS = (
    *(*_LABELS, "quoted", "system", "options", *_MODIFIERS, "balance_tolerance"),
    *("missing", "doubt", "total", *_FIGURES, "dispatch"),
)
_OUTPUT_COLUMN = re.compile(r"p_?g?_?\d+")
_BLANKS = ("", "-", "–", "—", "nr", "na", "n/a")
_QUOTED = dict.fromkeys(("yes", "y", "true", "1", "x"), True) | dict.fromkeys(
    ("no", "n", "false", "0", ""), False
)
_CHOICES = {"missing": ("constraints", "data"), "doubt": ("misprint", "second hand")}


@dataclass(frozen=True, kw_only=True)
class Claim:
    """A row of a table of claims. `cost` and `emission` are as printed, and `options` are flags."""

    paper: str
    table: str
    method: str
    figure: str
    quoted: bool
    """Whether the paper only quotes the figure from another."""
    system: str
    options: str
    cost: str
    emission: str = ""
    note: str = ""


class Entry(NamedTuple):
    """A claim, read and ready to judge. Without a case, `doubt` says why it is not to be judged."""

    claim: Claim
    costs: list[Printed]
    emissions: list[Printed]
    case: Case | None = None
    doubt: str = ""


def read_claims(path: Path, sheet: str | int | None, default: Problem | None) -> list[Entry]:
    """Every row is checked before the first is solved."""
    problems: dict[tuple[str, str], Problem] = {}
    entries = []
    for number, cells in _records(path, sheet):
        with located(f"{path}, row {number}"):
            entries.append(_entry(cells, path.parent, default, problems))
    if not entries:
        raise InputError(f"{path}: there is no claim under the header")
    return entries


def _records(path: Path, sheet: str | int | None) -> Iterator[tuple[int, dict[str, str]]]:
    rows = _rows(path, sheet)
    start = next((at for at, row in enumerate(rows) if _is_header(row.cells)), None)
    if start is None:
        raise InputError(
            f"{path}: no row names a column 'cost'; start with a header such as system,cost,dispatch"
        )
    titles = rows[start].cells
    header = [_column_name(title) for title in titles]
    for position, name in enumerate(header):
        if name in _COLUMNS or _OUTPUT_COLUMN.fullmatch(name):
            if name in header[:position]:
                raise InputError(f"{path}, row {rows[start].number}: there are two columns named {name!r}")
        elif name:
            message = f"{path}: the column {quoted(titles[position])} was ignored{suggestion(name, _COLUMNS)}"
            warnings.warn(message, InputWarning, stacklevel=2)
    for row in rows[start + 1 :]:
        if any(row.cells[len(header) :]):
            raise InputError(
                f"{path}, row {row.number}: it has more cells than the header; "
                "put quotes around a cell that holds the separator"
            )
        cells = dict(zip(header, (cell.strip() for cell in row.cells), strict=False))
        is_row_of_units = row is rows[start + 1] and re.fullmatch(
            r"\W*(?:[$€£₹]|lb|kg|ton)\D*", cells.get("cost") or cells.get("emission", "")
        )
        if not is_row_of_units:
            yield row.number, cells


def _rows(path: Path, sheet: str | int | None) -> list[Row]:
    """The header shows the separator: the cells beneath it may hold spaces and commas of their own."""
    content = read_bytes(path)
    if is_workbook(content):
        return _sheet_rows(path, content, sheet)
    if sheet is not None:
        raise InputError(f"{path}: a sheet cannot be chosen, because this is not a workbook")
    text = decode(content, path)
    with located(path):
        for separator in ",;\t|":
            for line in re.findall(r"^.*\b(?:cost|emission)\b.*$", text, re.I | re.M):
                if separator in line and _is_header(line.replace('"', "").split(separator)):
                    return list(split_grid(text, separator).rows)
        # One column, in which a comma belongs to the cost; or columns aligned with spaces.
        alone = re.search(r"^\W*(?:cost|emission) *(\(.*\))?\W*$", text, re.I | re.M)
        return list(split_grid(text, "\t" if alone else None).rows)


def _sheet_rows(path: Path, content: bytes, sheet: str | int | None) -> list[Row]:
    """The chosen sheet, or else the only one that holds claims."""
    with located(path):
        book = Workbook(content)
        names = book.filled_sheets() if sheet is None else [book.sheet_named(sheet)]
        sheets = {name: list(book.rows(name, as_typed=True)) for name in names}
        tables = [name for name, rows in sheets.items() if any(_is_header(row.cells) for row in rows)]
        if len(tables) > 1:
            raise InputError(
                f"several sheets hold claims ({', '.join(map(quoted, tables))}); choose one, "
                f"such as --claims-sheet {shlex.quote(tables[0])}"
            )
    if tables and len(sheets) > 1:
        notify(path, f"the claims were read from the sheet {quoted(tables[0])}")
    return sheets[(tables or names)[0]]


def _is_header(cells: list[str]) -> bool:
    return any(_column_name(cell) in _FIGURES for cell in cells)


def _column_name(title: str) -> str:
    """A title such as "Valve origin" or "Cost ($/h)" as valve_origin or cost."""
    return re.sub(r"[\s_-]+", "_", re.sub(r"\(.*?\)|\[.*?\]", "", title).strip().lower())


def _entry(
    cells: Mapping[str, str], folder: Path, default: Problem | None, problems: dict[tuple[str, str], Problem]
) -> Entry:
    def cell(name: str) -> str:
        return "" if cells.get(name, "").lower() in _BLANKS else cells[name]

    def choice(name: str) -> str:
        chosen = cell(name).lower().replace("-", " ")
        if chosen and chosen not in _CHOICES[name]:
            raise unknown_name(f"value of {name}", chosen, _CHOICES[name])
        return chosen

    if cell("quoted").lower() not in _QUOTED:
        raise InputError(f"quoted must be yes or no, not {quoted(cell('quoted'))}")
    missing, doubt = choice("missing"), choice("doubt")
    costs, emissions = (readings_of(cell(name), f"the {name}") if cell(name) else [] for name in _FIGURES)
    if not costs and not emissions:
        raise InputError("it has no cost")
    flags = [f"--{name.replace('_', '-')} {cell(name)}" for name in _MODIFIERS if cell(name)]
    # A spreadsheet keeps text that starts with a dash as text only behind an apostrophe.
    options = " ".join([cell("options").lstrip("'"), *flags]).strip()
    claim = Claim(
        **{name: cell(name) for name in (*_LABELS, *_FIGURES)},
        quoted=_QUOTED[cell("quoted").lower()],
        system=cell("system") or (default and default.name) or "",
        options=options,
    )
    if doubt or missing == "data":
        return Entry(claim, costs, emissions, doubt=doubt or "missing data")

    key = (cell("system"), options)
    if key not in problems:
        problems[key] = _system(cell("system"), folder, default, _modifiers(options, folder))
    problem = problems[key]
    outputs = [f"{name} {cell(name)}" for name in cells if _OUTPUT_COLUMN.fullmatch(name) and cell(name)]
    if outputs and cell("dispatch"):
        raise InputError("it has a dispatch and columns of outputs too; keep one of them")
    text = cell("dispatch") or "\n".join(outputs)
    dispatch = None
    if text:
        dispatch = (
            read_printed(folder / text, problem)
            if names_a_file(text)
            else parse_printed(text, problem, "the dispatch")
        )
    with located("balance_tolerance"):
        tolerance = parse_number(cell("balance_tolerance") or "0")
    case = Case(
        system=problem,
        costs=costs,
        emissions=emissions,
        dispatch=dispatch,
        balance_tolerance=tolerance,
        total=likeliest(readings_of(cell("total"), "the total"), problem.demands[0])
        if cell("total")
        else None,
        is_bound=cell("figure").lower() == "lower bound",
        missing_constraints=missing == "constraints",
    )
    return Entry(claim, costs, emissions, case)


def _system(name: str, folder: Path, default: Problem | None, modifiers: dict[str, Any]) -> Problem:
    if not name:
        if default is None:
            raise InputError("it names no system; add a column 'system', or name one for the whole table")
        return edmodel.load(default, **modifiers) if modifiers else default
    if name.lower() in instances.names():
        return edmodel.load(name.lower(), **modifiers)
    if "." not in name and not os.path.exists(folder / name):
        raise InputError(f"{name}: no such file or bundled system{suggestion(name, instances.names())}")
    return edmodel.load(folder / name, **modifiers)


def _modifiers(options: str, folder: Path) -> dict[str, Any]:
    """For flags such as "--demand 2400", the keywords of `edmodel.load`."""
    before, *flags = re.split(r"(?:^|\s)(?:--|[–—]-?)(?=[a-z])", options)
    if before.strip():
        raise InputError(
            f"the options {quoted(options)} must be flags, such as --demand 2400 --without ramps"
        )
    modifiers: dict[str, Any] = {}
    for flag in flags:
        name, value = (*re.split(r"[\s=]+", flag.strip(), maxsplit=1), "")[:2]
        key = name.replace("-", "_")
        if key not in _MODIFIERS:
            raise unknown_name(
                "option", f"--{name}", (f"--{known.replace('_', '-')}" for known in _MODIFIERS)
            )
        if key == "without":
            features = re.sub(r"valve[ _]points", "valve-points", value.lower())
            modifiers.setdefault(key, []).extend(re.split(r"[\s,;+]+", features))
        elif key in ("limit", "day_limit"):
            modifiers.setdefault(key, []).append(_unquoted(value))
        elif key in modifiers:
            raise InputError(f"--{name} is given twice")
        elif key in _FILES:
            modifiers[key] = folder / _unquoted(value)
        elif key == "network":
            if value.lower() not in _QUOTED:
                raise InputError(f"--network takes no value, or yes or no, not {quoted(value)}")
            modifiers[key] = not value or _QUOTED[value.lower()]
        elif key in ("valve_origin", "minimize"):
            modifiers[key] = value.lower()
        elif key in RESERVES and value.endswith("%"):
            modifiers[key] = value.replace(",", ".")
        else:
            with located(f"--{name}"):
                number = parse_number(value)
            modifiers[key] = int(number) if key == "copies" and number.is_integer() else number
    return modifiers


def _unquoted(value: str) -> str:
    """Without the quotes that a shell would need, also as a word processor curls them."""
    return re.sub(r"""^(?:'([^']*)'|"([^"]*)"|[‘“](.*)[’”])$""", r"\1\2\3", value)
