"""A rectangle of figures, and what can be told of it before it is read."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from edmodel.errors import InputError
from edmodel.formats.blocks.layout import HEAD_ROWS, Layout, find_layout
from edmodel.formats.blocks.remarks import Remarks
from edmodel.formats.headings import LABELS, LIMITS, POLLUTANT, Heading, describes_units, read_heading
from edmodel.formats.numerals import counts_up, is_number, printed_values
from edmodel.formats.rows import WHITESPACE, Row
from edmodel.formats.text import quoted
from edmodel.limits import MAX_HOURS, MAX_UNITS

# So many rows are held at once. The rest is read as it is needed, so that too many units are refused quickly.
MOST_ROWS = MAX_UNITS + HEAD_ROWS
# Room for the longest profile, or the largest B.
FEW_ROWS = MAX_HOURS + HEAD_ROWS
LOSS_LABEL = re.compile(
    r"b[_ ]?\{?(?:(?P<B00>00|oo|₀₀)|(?P<B0>i?[0o₀]i?|i)|ij|mn|matrix|coef\w*)?\}?(?![^\W_])", re.IGNORECASE
)
_LOSS_NAME = re.compile(
    r"B_?\d{0,2}|B[BLO]O?|[Bb]_?(?:0+|oo?|0i|i0|ij|mn)|(?i:b_?mat\w*|mat(?:ri[xz]|rice)?_?b|kron\w*)|[Bb]_?coef\w*"
)
_STARTS_FIGURE = re.compile(r"[-+−(.]*\d")
# A matrix is judged by this many of its first rows and columns.
_CORNER = 9
LONGEST_CODE = 2_000


class Code(NamedTuple):
    """A statement of a program."""

    line: int
    text: str
    is_conditional: bool = False

    @property
    def place(self) -> str:
        return f"line {self.line}: {quoted(self.text)}"


def title_of(variable: str) -> Heading:
    """A variable's name as a heading. Of "m.ramp.up" and "m.emission.a", the last two words count."""
    words = variable.split(".")
    own, wider = read_heading(words[-1]), read_heading(" ".join(words[-2:]))
    return wider if wider.role == "emission" or (wider.role and not own.role) else own


def loss_label(text: str) -> str | None:
    """Which of B, B0 and B00 a text starts with."""
    match = LOSS_LABEL.match(text)
    return (match.lastgroup or "B") if match else None


@dataclass(eq=False)
class Block:
    rows: list[Row]
    separator: str = WHITESPACE
    above: list[Row] = field(default_factory=list)
    """Its titles and headings."""
    name: str = ""
    """The variable that holds it, in a script or a model."""
    stated_headings: list[str] | None = None
    """Headings that the file's language gives, so that they need not be found."""
    key: str = ""
    """What picks it in --block."""
    left: int = 0
    """The index of its first column in the grid."""
    is_apart: bool = True
    """Whether an empty row, an empty column or text parts it from the block before."""
    code: str | None = None
    """Where code sets it or may change it. A variable that only code sets has no rows."""
    unseen_code: str | None = None
    """Where code that is not in the file is run, which may change anything."""
    more: Iterator[Row] = field(default_factory=lambda: iter(()))
    """The rows after the first `MOST_ROWS`."""
    covers: list["Block"] = field(default_factory=list)
    """If the user cut it out, the blocks that it was cut from."""
    aliases: list[str] = field(default_factory=list)
    """The variables that are its columns."""
    has_lines: bool = True
    """False for an array that was saved or is in memory."""

    @property
    def height(self) -> int:
        return len(self.rows)

    @cached_property
    def width(self) -> int:
        """How many of its columns hold anything."""
        rows = self.rows[: 1000 if self.rows and len(self.rows[0].cells) < 200 else 5]
        return len({index for row in rows for index, cell in enumerate(row.cells) if cell}) or len(rows[:1])

    @cached_property
    def figures(self) -> list[list[str]]:
        """Its cells, without a row or a column that only labels or numbers them."""
        rows = [row.cells for row in self.rows]
        if self.stated_headings and self.stated_headings[0] == "unit" and self.width > 1:
            return [row[1:] for row in rows]
        if len(rows) > 2 and counts_up([cell for cell in rows[0] if is_number(cell)]):
            rows = rows[1:]
        if self.width > 1 and counts_up([row[0] for row in rows]):
            return [row[1:] for row in rows]
        is_figure = _STARTS_FIGURE.match if self.name else is_number  # A script may have "2/2" for a figure.
        return [row[next((k for k, cell in enumerate(row) if is_figure(cell)), len(row)) :] for row in rows]

    @property
    def size(self) -> int:
        return sum(map(len, self.figures))

    @property
    def is_vector(self) -> bool:
        """Whether it has one figure for each of several units or hours."""
        is_labelled = self.stated_headings == ["unit", self.name]
        is_one_unit = self.height == 1 and bool(self.above) and self.name != "" and self.has_limits
        return (
            bool(self.rows) and (is_labelled or (self.height == 1) != (self.width == 1)) and not is_one_unit
        )

    @cached_property
    def title(self) -> Heading:
        return title_of(self.name)

    def layout(self, listed: Sequence[str | None] = ()) -> Layout:
        rows = chain((Row(number, list(cells)) for number, cells in self.rows), self.more)
        return self._layout(rows, listed)

    def _layout(self, rows: Iterator[Row], listed: Sequence[str | None]) -> Layout:
        is_bare_column = self.width == 1 and not self.above and is_number(self.rows[0].text)
        if self.stated_headings is None and not is_bare_column:
            layout = find_layout(chain(self.above, rows), self.separator, listed)
        else:
            remarks = Remarks()
            remarks.titles += [row for row in self.above if not remarks.takes(row)]
            layout = Layout(list(self.stated_headings or ()), rows, self.separator, remarks)
        title = self.name or " ".join(row.text for row in layout.remarks.titles[-1:])
        roles = {read_heading(text).role for text in layout.headings}
        if POLLUTANT.search(title) and not roles & {*LIMITS} and "cost" not in title.lower():
            layout.headings = [
                f"emission {text}" if read_heading(text).is_letter else text for text in layout.headings
            ]
        return layout

    def _glance(self, listed: Sequence[str | None] = ()) -> Layout | None:
        try:
            return self._layout((Row(row.number, row.cells[:200]) for row in self.rows[:60]), listed)
        except InputError:
            return None

    @cached_property
    def headings(self) -> list[Heading]:
        layout = self._glance()
        return [read_heading(text) for text in layout.headings] if layout else []

    @cached_property
    def roles(self) -> set[str]:
        """Those of its headings, apart from labels and what has no bearing on dispatch."""
        return {each.role for each in self.headings if each.role} - {"unrelated", *LABELS}

    def runs_down(self, listed: Sequence[str | None]) -> bool:
        """Whether its units are in columns."""
        layout = self._glance(listed)
        return bool(layout and layout.row_numbers)

    @property
    def has_limits(self) -> bool:
        """Whether its headings show it to be a table of units."""
        return bool(self.roles & {*LIMITS})

    @cached_property
    def is_hourly(self) -> bool:
        """Whether words on it say that it gives demands by the hour."""
        if self.has_limits or self.size < 2 or len({cell for row in self.figures for cell in row}) < 2:
            return False
        words = [row.cells[0] for row in self.rows[:3]]
        if not self.stated_headings and (self.width < 4 or self.height == 1):  # Too small to be the units.
            words += [cell for row in self.above[-2:] if len(row.cells) < 9 for cell in row.cells]
        headings = [self.title, *self.headings, *map(read_heading, words)]
        return any(each.role == "demand" or each.is_hour for each in headings)

    @cached_property
    def is_named_losses(self) -> bool:
        """Whether its name, a title or its first cell says so. A lone B may also be a term of the cost."""
        if self.name:
            word = self.name.split(".")[-1]
            if word in ("B", "b") and (self.is_vector or self.is_square):
                return self.is_square
            if word.upper() in ("PL", "P_L") and not self.rows:
                return "^2" in (self.code or "")
            return bool(_LOSS_NAME.fullmatch(word)) or read_heading(self.name).is_about_losses
        if self.has_limits:
            return False
        titles = [row.text.lstrip("#%/ ") for row in self.above[-3:]]
        first = next(filter(None, self.rows[0].cells), "")
        if (role := read_heading(first).role) != "b" and (loss_label(first) or describes_units(role)):
            is_label = LOSS_LABEL.fullmatch(first) or (loss_label(first) and self.is_small)
            return bool(is_label) or self._is_symmetric
        if self.is_square and any(map(loss_label, titles)):
            return True
        is_titled = any(loss_label(text) or read_heading(text).is_about_losses for text in [*titles, first])
        return is_titled and (
            self._is_symmetric or (self.is_small and (self.is_square or not loss_label(first)))
        )

    @cached_property
    def is_square(self) -> bool:
        """Whether it starts with a square, which rows for B0 and B00 may follow."""
        size = len(self.figures[0]) if self.figures else 0
        return 1 < size <= len(self.figures) <= size + 2 and all(
            len(row) == size for row in self.figures[:size]
        )

    @cached_property
    def is_small(self) -> bool:
        """Whether its first figures are all below 1, as no limits are."""
        values = [printed_values(cell).values() for row in self.figures[:_CORNER] for cell in row[:_CORNER]]
        return bool(values) and all(each and min(map(abs, each)) < 1 for each in values)

    @cached_property
    def _is_symmetric(self) -> bool:
        size = min(len(self.figures[0]), _CORNER) if self.is_square else 0
        corner = [tuple(row[:size]) for row in self.figures[:size]]
        return bool(corner) and corner == list(zip(*corner, strict=True))

    @cached_property
    def is_losses(self) -> bool:
        """Whether it is named so, or is a square that is small or symmetric."""
        return self.is_named_losses or (
            self.is_square and (self.is_small or self._is_symmetric) and not self.has_limits
        )

    @property
    def place(self) -> str:
        first, last = self.rows[0].number, self.rows[-1].number
        if self.name:
            return f"{self.name} in line {first}" if self.has_lines else self.name
        return f"row {first}" if first == last else f"rows {first} to {last}"

    @property
    def sketch(self) -> str:
        start = " ".join(row.cells[-1] for row in self.rows[:6]) if self.is_vector and self.height > 1 else ""
        return (
            f"{self.place}, {self.height:,} × {self.width:,}, starting {quoted(start or self.rows[0].text)}"
        )


@dataclass
class Source:
    """A file, or one sheet of a workbook."""

    place: str
    blocks: list[Block]
    whole: Block | None = None
    """All the rows of a grid. A script or a model has only its blocks."""
    text: str | None = None
    key_prefix: str = ""
    """What names the sheet in a key, where a key must."""
    code: list[Code] = field(default_factory=list)
    """A program's statements, but for those that write out figures."""
    constraints: list[Code] = field(default_factory=list)
    """Those of a model that are not the usual limits, ramps and balance."""

    def __post_init__(self) -> None:
        names = [block.name for block in self.blocks if block.rows]
        once = {name for name, count in Counter(names).items() if count == 1}
        for number, block in enumerate((block for block in self.blocks if block.rows), 1):
            block.key = block.name if block.name and block.name in once else str(number)
