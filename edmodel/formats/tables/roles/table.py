"""A table's records under columns that have roles, and the numbers in them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from edmodel.checking import checked_number
from edmodel.errors import InputError
from edmodel.formats.blocks.layout import Layout
from edmodel.formats.headings import Heading
from edmodel.formats.numerals import OUTLIER_RATIO, is_number, parse_number, plain_numbers, printed_values
from edmodel.formats.rows import Row
from edmodel.formats.tables.cells import is_blank
from edmodel.formats.tables.options import Options
from edmodel.formats.text import TEMPLATE, quoted, warn

ASKED = "?"
"""The role of a column that the user must name."""


@dataclass(eq=False)
class Column:
    index: int
    heading: Heading
    role: str | None
    """None if the column is ignored."""
    is_listed: bool = False
    """Whether --columns gave the role."""
    is_quiet: bool = False
    """Whether the user has been told of it already, so that it is not named as ignored."""

    @property
    def loss_number(self) -> str:
        """In a column of B, whose unit it is."""
        return re.sub(r"\D", "", self.heading.text)


@dataclass
class Table:
    place: str
    layout: Layout
    columns: list[Column]
    records: list[Row]
    """Each has a cell for every column."""
    options: Options
    decimal: str | None = None
    listable: list[Column] = field(default_factory=list)
    """The columns that --columns lists, in order: all with a heading or a cell."""
    doubts: list[str] = field(default_factory=list)
    priced: list[Column] = field(default_factory=list)
    """The terms that the fuel price multiplies."""
    _numbers: dict[int, Sequence[float | None]] = field(default_factory=dict)

    @property
    def is_ours(self) -> bool:
        return self.column("edhybrid_format") is not None

    @property
    def ramps_bind(self) -> bool:
        return self.options.uses_ramps or self.is_ours or self.column("previous") is not None

    def doubt(self, cause: str, *columns: Column) -> None:
        """Note a reason to refuse, and the columns whose roles the user must give."""
        self.doubts.append(cause)
        for column in columns:
            column.role = ASKED

    def suggestion(self) -> str:
        """The present reading as advice. It works once each "?" is filled in."""
        advice = f"start from {TEMPLATE}, or list the roles"
        if self.with_role(ASKED):
            advice += ", with a role or 'ignore' for each ?,"
        return f"{advice} as in {self.command()}"

    def ask(self) -> None:
        if self.doubts:
            raise InputError(f"{self.doubts[0]}; {self.suggestion()}")

    def command(self) -> str:
        is_asking = bool(self.with_role(ASKED))

        def word(column: Column) -> str:
            if column.role is not None:
                return f"loss_b_{column.loss_number}" if column.role == "loss_b" else column.role
            # While the user must look at the columns, we do not advise ignoring figures that we do not know.
            is_known = column.is_listed or column.is_quiet or column.heading.role in ("unrelated", "emission")
            cells = (cell for record in self.records[:50] for cell in record.cells[column.index :][:1])
            return ASKED if is_asking and not is_known and any(map(is_number, cells)) else "ignore"

        return f"--columns {','.join(map(word, self.listable))}{self.demand_option()}"

    def demand_option(self) -> str:
        has_demand = self.column("demand") or any(
            each.kind == "demand" for each in self.layout.remarks.stated
        )
        return " --demand ?" if self.options.demand is None and not has_demand else ""

    def with_role(self, *roles: str | None) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    def column(self, role: str) -> Column | None:
        return next(iter(self.with_role(role)), None)

    def cells(self, column: Column) -> list[str]:
        return [record.cells[column.index] for record in self.records]

    def name_of(self, column: Column) -> str:
        return self.layout.column_place(column.index)

    def error(self, record: Row, column: Column, cause: object) -> InputError:
        return InputError(f"{self.layout.cell_place(record, column.index)}: {cause}")

    def optional_numbers(self, column: Column) -> Sequence[float | None]:
        """The column's numbers, with None for each blank cell."""
        if column.index not in self._numbers:
            self._numbers[column.index] = plain_numbers(
                self.cells(column), self.decimal
            ) or self._typed_numbers(column)
        return self._numbers[column.index]

    def set_numbers(self, column: Column, numbers: Sequence[float | None]) -> None:
        self._numbers[column.index] = numbers

    def numbers(self, column: Column) -> list[float]:
        numbers = self.optional_numbers(column)
        if None in numbers:
            raise self.error(self.records[numbers.index(None)], column, "a number is missing")
        return [number for number in numbers if number is not None]

    def _typed_numbers(self, column: Column) -> list[float | None]:
        numbers: list[float | None] = []
        for record, cell in zip(self.records, self.cells(column), strict=True):
            try:
                numbers.append(
                    None if is_blank(cell) else checked_number("the figure", parse_number(cell, self.decimal))
                )
            except InputError as error:
                raise self.error(record, column, error) from None
        self._check_thousands(column, numbers)
        return numbers

    def _check_thousands(self, column: Column, numbers: list[float | None]) -> None:
        """Among decimal commas, 8.450 is 8450 or a slip. It is taken only among figures of that size."""
        separator = "." if self.decimal == "," else ","
        cells = self.cells(column)
        grouped = {
            row for row, cell in enumerate(cells) if separator in cell and len(printed_values(cell)) == 2
        }
        if not grouped:
            return
        others = [abs(number) for row, number in enumerate(numbers) if number and row not in grouped]
        row = min(grouped)
        value = numbers[row] or 0.0
        is_small = column.role in ("linear", "b", "beta", "quadratic", "valve_frequency", "f", "fuel_price")
        if max(others, default=0 if is_small else abs(value)) < abs(value) / OUTLIER_RATIO:
            raise self.error(
                self.records[row],
                column,
                f"{quoted(cells[row])} may be {value / 1000:.12g} or {value:.12g}; use one decimal mark "
                "throughout",
            )
        warn(self.place, f"{self.name_of(column)}: read {quoted(cells[row])} as {value:.12g}")
