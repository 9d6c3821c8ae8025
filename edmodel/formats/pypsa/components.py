"""The components in PyPSA's CSV files, each with its fixed attributes and its time series."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

from edmodel.checking import checked_number
from edmodel.errors import InputError, suggestion
from edmodel.formats.grid import split_grid
from edmodel.formats.numerals import decimal_mark, is_number, parse_number
from edmodel.formats.text import counted, located, quoted, read_text
from edmodel.formats.unit_names import folded

_WORDS = {"true": 1.0, "false": 0.0, "inf": math.inf, "-inf": -math.inf, "nan": None, "": None}
_WORDS |= {"wahr": 1.0, "falsch": 0.0, "vrai": 1.0, "faux": 0.0}  # As a spreadsheet translates them.


@dataclass
class File:
    path: Path
    headings: list[str]
    rows: list[list[str]]
    decimal: str | None

    def value(self, cell: str) -> float | None:
        """A number, an infinity, or 1 or 0 for a boolean. None if the cell is blank."""
        if cell.lower() in _WORDS:
            return _WORDS[cell.lower()]
        return checked_number("the figure", parse_number(cell, self.decimal))

    def records(self) -> list[dict[str, str]]:
        keys = [heading.lower().replace(" ", "_") for heading in self.headings]
        return [dict(zip(keys, row, strict=True)) for row in self.rows]


def read_file(path: Path) -> File:
    """It has no rows if it does not exist."""
    if not path.exists():
        return File(path, [], [], None)
    text = read_text(path)
    with located(path):
        first = next(line for line in text.split("\n", 50) if line.strip())
        rows = split_grid(text, max(",;\t", key=first.count)).rows
        headings = rows[0].cells if rows else []
        named = list(filter(None, headings))
        if len(set(named)) < len(named):
            raise InputError("two of its columns have the same heading")
        for number, cells in rows[1:]:
            if len(cells) < len(headings) or any(cells[len(headings) :]):
                raise InputError(
                    f"row {number} has {len(cells)} cells, under {counted(len(headings), 'heading')}"
                )
    body = [cells[: len(headings)] for _, cells in rows[1:]]
    return File(path, headings, body, decimal_mark(cell for cells in body for cell in cells[1:]))


@dataclass
class Component:
    name: str
    file: File
    cells: dict[str, str]
    hours: int
    series: dict[str, tuple[File, int]] = field(default_factory=dict)
    """The file and the column of each attribute that has a time series."""

    @property
    def place(self) -> str:
        return f"{self.file.path}: {quoted(self.name)}"

    def values(self, attribute: str, default: float | None = None) -> list[float | None]:
        """One an hour. A time series outranks the fixed value."""
        if attribute not in self.series:
            with located(attribute):
                value = self.file.value(self.cells.get(attribute, ""))
            return [default if value is None else value] * self.hours
        file, column = self.series[attribute]
        with located(file.path.name):
            values = [file.value(row[column]) for row in file.rows]
            if default is not None and None in values:
                raise InputError(f"snapshot {values.index(None) + 1} has no figure")
        return values

    def hourly(self, attribute: str, default: float) -> list[float]:
        return [checked_number(attribute, value) for value in self.values(attribute, default)]

    def optional(self, attribute: str, default: float | None = None) -> float | None:
        """The value of an attribute that must be the same in every hour here."""
        first, *rest = set(self.values(attribute, default))
        if rest:
            raise InputError(f"its {attribute} changes with time, which cannot be modelled")
        return first

    def fixed(self, attribute: str, default: float) -> float:
        return checked_number(attribute, self.optional(attribute, default))


def read_components(folder: Path, kind: str, hours: int, inputs: re.Pattern[str]) -> list[Component]:
    """All in a file such as generators.csv, with the series of these `inputs`. Other series are results."""
    file = read_file(folder / f"{kind}.csv")
    components: dict[str, Component] = {}
    for row, cells in zip(file.rows, file.records(), strict=True):
        if (name := cells.get("name", row[0])) in components:
            raise InputError(f"{file.path}: {quoted(name)} is listed twice")
        components[name] = Component(name, file, cells, hours)
    by_folded_name = {folded(name): component for name, component in components.items() if name}
    for path in sorted(folder.glob(f"{kind}-*.csv")):
        if inputs.fullmatch(attribute := path.stem.removeprefix(f"{kind}-")):
            series = read_file(path)
            if len(series.rows) != hours:
                raise InputError(
                    f"{path}: it has {counted(len(series.rows), 'row')} for {counted(hours, 'snapshot')}"
                )
            counter = series.headings.index("") if "" in series.headings else 0
            for column, heading in enumerate(series.headings):
                if component := components.get(heading) or by_folded_name.get(folded(heading)):
                    component.series[attribute] = series, column
                elif column != counter and any(is_number(row[column]) for row in series.rows):
                    ending = suggestion(heading, components)
                    raise InputError(f"{path}: {quoted(heading)} is not in {kind}.csv{ending}")
    return list(components.values())
