"""The hours and the constraints of a saved table. Each has a numbered row, in columns beside the units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Any

from edmodel.errors import InputError
from edmodel.formats.csv_format import our_headings, unescaped
from edmodel.formats.json_format import check_version
from edmodel.formats.numerals import decimal_mark, is_number, parse_number
from edmodel.formats.records import Records, in_counted_order, records_under
from edmodel.formats.rows import Row
from edmodel.formats.text import located
from edmodel.hourly import Hourly
from edmodel.limits import check_constraint_count, check_hours
from edmodel.problem import RESERVES
from edmodel.resources import Constraint
from edmodel.units import Unit

_HOURLY = re.compile(rf"hourly_(?:demand|{'|'.join(RESERVES)}|(?:pmin|pmax|price|min|max)_\d+)")
_OF_CONSTRAINTS = re.compile(r"constraint_(?:name|over|min|max|weight_\d+)")


@dataclass
class Lists:
    hourly: dict[str, tuple[float, ...]] = field(default_factory=dict)
    """By heading, without its "hourly_"."""
    constraints: list[dict[str, Any]] = field(default_factory=list)
    """The filled cells of each, by heading, without its "constraint_"."""

    @property
    def of_system(self) -> dict[str, Hourly]:
        return {name: figures for name, figures in self.hourly.items() if not name[-1].isdigit()}

    def applied(self, units: list[Unit], labels: Sequence[str]) -> tuple[list[Unit], list[Constraint]]:
        """Columns are matched to units by their `labels`, so that the rows may have been sorted since."""
        indices = {label.removesuffix(".0"): index for index, label in enumerate(labels)}
        check_constraint_count(len(self.constraints), len(units))

        def index_of(name: str) -> int:
            if (label := name.rpartition("_")[2]) not in indices:
                raise InputError(
                    f"it has a column for the {name.partition('_')[0]} of unit {label}, and no such unit"
                )
            return indices[label]

        units = list(units)
        for name, figures in self.hourly.items():
            if name.startswith(("pmin_", "pmax_", "price_")):
                fields: dict[str, Any] = {f"hourly_{name.partition('_')[0]}": figures}
                index = index_of(name)
                with located(f"column 'hourly_{name}'"):
                    units[index] = replace(units[index], **fields)
        constraints = []
        for number, cells in enumerate(self.constraints, 1):
            weights = [0.0] * len(units)
            for name in filter(lambda name: name.startswith("weight_"), cells):
                weights[index_of(name)] = cells[name]
            fields = {side: self.hourly.get(f"{side}_{number}", cells.get(side)) for side in ("min", "max")}
            with located(f"constraint {number}"):
                constraints.append(
                    Constraint(weights, name=cells.get("name"), over=cells.get("over", "hour"), **fields)
                )
        return units, constraints


def split_off_lists(rows: list[Row]) -> Lists:
    """Check the version of a table that we saved, and take its hours and constraints out of its rows."""
    found = our_headings(rows)
    if found is None:
        return Lists()
    headings = found.cells
    records = records_under(
        headings, (row for row in rows if row.number > found.number and any(map(is_number, row.cells)))
    )
    for version in {cells.get("edhybrid_format", "") for cells in records.values()} - {""}:
        check_version(parse_number(version))
    hourly, stated = (set(filter(pattern.fullmatch, headings)) for pattern in (_HOURLY, _OF_CONSTRAINTS))
    hours = _numbered(records, "hour", hourly, is_whole=True)
    check_hours(len(hours))
    lists = Lists(
        {
            name.removeprefix("hourly_"): tuple(hour[name] for hour in hours)
            for name in sorted(hourly)
            if hours
        },
        [
            {name.removeprefix("constraint_"): cell for name, cell in cells.items()}
            for cells in _numbered(records, "constraint", stated, is_whole=False)
        ],
    )
    if hourly or stated:
        own = {"hour", "constraint", *hourly, *stated}
        for row in (row for row in rows if row.number >= found.number):
            pairs = zip_longest(headings, row.cells, fillvalue="")
            row.cells[:] = [text for heading, text in pairs if heading not in own]
        rows[:] = [row for row in rows if any(row.cells)]
    return lists


def _numbered(records: Records, counter: str, columns: set[str], *, is_whole: bool) -> list[dict[str, Any]]:
    """The cells under these columns, in the order of the `counter`. If `is_whole`, none may be blank."""
    texts = {"constraint_name", "constraint_over"}
    own = {line: cells for line, cells in records.items() if columns and cells.keys() & {counter, *columns}}
    mark = decimal_mark(cells[name] for cells in own.values() for name in cells.keys() & columns - texts)
    entries = []
    for line, cells in in_counted_order(own, counter).items():
        names = columns if is_whole else columns & cells.keys()
        with located(f"row {line}"):
            figures = {name: parse_number(cells.get(name, ""), mark) for name in names - texts}
        entries.append({**figures, **{name: unescaped(cells[name]) for name in names & texts}})
    return entries
