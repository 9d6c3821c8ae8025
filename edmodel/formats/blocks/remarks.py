"""What stands around a table's figures: titles, notes, and rows that state a demand or losses."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from edmodel.errors import InputError
from edmodel.formats.headings import read_heading
from edmodel.formats.numerals import SCALE_FACTOR, is_number
from edmodel.formats.rows import Row
from edmodel.formats.text import quoted

NOTE = re.compile(r"[*†‡]|\w+ = |(?:notes?|sources?|ref(?:erence)?s?)\b", re.IGNORECASE)
_OTHER_UNITS = re.compile(r"(?:\bin |[(\[])(?:p\.?u\b|per.unit\b|[kg]w\b)|/ ?[kg]w", re.IGNORECASE)
_LABELLED = re.compile(
    r"[#%/ ]*([^\d=:]+?)[=: ]+(\d{1,2} \d{3}(?:[.,]\d+)?|\d[\d.,']*?(?:e[-+]?\d+)?) ?(?:\(?MW\)?|(%))?[.;]?",
    re.IGNORECASE,
)
_SHARE = re.compile(r"(?<![\d.,])(\d[\d.,]*) ?(?:%|per ?cent)|loss\D{0,30}(\d[\d.,]*) ?MW\b", re.IGNORECASE)


_FORMULA = re.compile(r"(?:[Ll]oss(?:es)?|\bP_?L) ?= ?(\d*\.\d+|\de-\d+)\S{0,4} ?[*·×]? ?[A-Za-z]")


class NotOneTable(InputError):
    """A refusal that choosing a block gets round, so its message goes on to list the blocks."""


class Stated(NamedTuple):
    row: Row
    kind: str
    """Either "demand" or "losses"."""
    label: str
    figure: str


def stated_figure(row: Row) -> Stated | None:
    """The demand in a row such as "Demand, 600", or the losses in "Line losses: 3%"."""
    first = next(filter(None, row.cells), "")
    if len(row.cells) - row.cells.count("") > 30 or is_number(first) or len(text := row.text) > 200:
        return None
    if match := _LABELLED.fullmatch(text):
        heading = read_heading(match[1])
        if heading.role == "demand" and not match[3]:
            return Stated(row, "demand", match[1], match[2])
        if heading.is_about_losses and len(match[1].split()) <= 6:
            return Stated(row, "losses", match[1], match[2])
    if "loss" in text.lower() and (match := _SHARE.search(text)) and sum(map(is_number, row.cells)) < 3:
        return Stated(row, "losses", text, match[1] or match[2])
    if match := _FORMULA.search(text):
        return Stated(row, "losses", text, match[1])
    return None


@dataclass
class Remarks:
    titles: list[Row] = field(default_factory=list)
    notes: list[Row] = field(default_factory=list)
    """Text below the headings."""
    skipped: list[Row] = field(default_factory=list)
    """Figures below the headings that are not units."""
    stated: list[Stated] = field(default_factory=list)

    def takes(self, row: Row) -> bool:
        """Whether the row states one figure for the whole system, which is then kept."""
        if len(row.cells) > 2 and row.cells[-1] == row.cells[-2]:  # A cell merged across the table.
            row = Row(row.number, list(dict.fromkeys(row.cells)))
        if stated := stated_figure(row):
            self.stated.append(stated)
        return bool(stated)

    def give_back(self, count: int) -> list[Row]:
        """This many of the rows that were taken, as a label and a figure: all, or those about losses."""
        for rows in (self.stated, [each for each in self.stated if each.kind == "losses"]):
            if len(rows) == count:
                self.stated = [each for each in self.stated if each not in rows]
                return [Row(each.row.number, [each.label, each.figure]) for each in rows]
        return []

    def scale(self) -> str | None:
        """Where a title or note says that the figures are not in MW and cost per hour, if one does."""
        for row in [*self.titles, *self.notes]:
            if SCALE_FACTOR.search(row.text) or _OTHER_UNITS.search(row.text):
                return f"row {row.number}: {quoted(row.text)} states a scale"
        return None
