"""A script's variables, whatever its language. Code that is not understood casts doubt on what it assigns."""

import re
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from itertools import islice

from edmodel.formats.blocks.block import MOST_ROWS, Block, Code, Source, title_of
from edmodel.formats.grid import split_words
from edmodel.formats.headings import read_heading
from edmodel.formats.matlab import overlap
from edmodel.formats.numerals import printed_values
from edmodel.formats.programs import literals
from edmodel.formats.programs.formulas import VALVE_FORMULA
from edmodel.formats.rows import Row
from edmodel.limits import MAX_CELLS, MAX_STATEMENTS, MAX_VARIABLES, check_count, too_many_units

_MOST_COMMENTS = 20_000
_MOST_COMMENTS_ON_A_BLOCK = 100


def with_name_as_heading(block: Block) -> Block:
    """A vector becomes one column, which its name heads."""
    if block.name and (block.is_vector or (block.title.role and block.height == 1 < block.width)):
        column = [Row(row.number, [cell]) for row in block.rows for cell in row.cells]
        return replace(block, rows=column, stated_headings=[block.title.text])
    if block.title.role in ("zone_lo", "zone_hi"):
        return replace(block, stated_headings=[block.title.text] * block.width)
    return block


class Variables:
    def __init__(self, text: str, comment_marks: str) -> None:
        self.names: set[str] = set()
        """Of the variables, and of the structs that hold them."""
        self.titles: list[Row] = []
        """Words outside any comment, which head the next block."""
        self._text = text
        self._blocks: list[Block] = []
        self._code: list[Code] = []
        self._current: dict[str, Block] = {}
        self._columns: dict[str, Block] = {}
        """For a variable that is one column of a matrix, that matrix."""
        self._elements: dict[Block, dict[int, Row]] = {}
        """The variables that are set one element at a time."""
        self._comments = _comments(text, comment_marks)
        self._end_of_last_block = self._cells = 0

    def source(self, place: str) -> Source:
        for block, elements in self._elements.items():
            line = min(row.number for row in elements.values())
            block.rows = [elements.get(index, Row(line, [""])) for index in range(1, max(elements) + 1)]
        blocks = [block for block in self._blocks if block.rows or block.code]
        return Source(place, blocks, text=self._text, code=self._code)

    def scalar(self, name: str) -> Decimal | None:
        """The value of a variable that is known to be one number."""
        block = self._current.get(name)
        if not block or block.code or block.unseen_code or block.height != 1 or block.width != 1:
            return None
        return printed_values(block.rows[0].cells[0]).get(".")

    def assign(self, name: str, rows: Iterable[Row], code: Code) -> None:
        """Take a statement that writes out a whole variable. Without rows, its elements may follow."""
        rows = iter(rows)
        block = Block(list(islice(rows, MOST_ROWS)), name=name, more=rows)
        if not block.rows:
            return self._add(block, code)
        if block.height == MOST_ROWS and block.width == 1:
            raise too_many_units()
        self._count_cells(block.height * block.width)
        if block.height * block.width > 1:
            block.above = self._comments_on(block)
        self._add(with_name_as_heading(block), code)

    def assign_element(self, name: str, index: int, cell: str, code: Code) -> bool:
        """Take a statement such as `gen(2).Pmax = 280`, unless it changes a figure."""
        block = self._current.get(name) or Block([], name=name)
        if code.is_conditional or block.rows or index in self._elements.get(block, ()):
            return False
        if name not in self._current:
            self._add(block, code)
        block.stated_headings = [block.title.text]
        self._count_cells(1 if block in self._elements else index)
        self._elements.setdefault(block, {})[index] = Row(code.line, [cell])
        return True

    def name_column(self, name: str, matrix: str, index: int) -> bool:
        """Take `Pmin = data(:, 4)` as that column's heading."""
        block, title = self._current.get(matrix), title_of(name)
        if not (block and block.height > 1 and 0 <= index < block.width):
            return False
        if name in self._current or not title.role:
            return False
        if block.stated_headings is None and not Block(block.rows, above=block.above).roles:
            block.stated_headings = [f"column {number}" for number in range(1, block.width + 1)]
        if block.stated_headings and not read_heading(block.stated_headings[index]).role:
            block.stated_headings[index] = title.text
        block.aliases.append(name)
        self._columns[name] = block
        self._add_name(name)
        return True

    def rescale(self, name: str, formula: str, code: Code) -> bool:
        """Take `B = B/100`. Only losses may be rescaled: limits or costs would no longer be in MW."""
        block = self._current.get(name)
        if not (block and block.rows and block.is_losses) or code.is_conditional:
            return False
        factor = literals.factor_on(name, formula, self.scalar)
        if factor is None:
            return False
        # Comments on the scale of the literal no longer hold.
        scaled = replace(block, rows=[literals.scaled(row, factor) for row in block.rows], above=[])
        self._blocks[self._blocks.index(block)] = self._current[name] = scaled
        return True

    def change(self, names: Iterable[str], code: Code) -> None:
        """Take any other statement, with the variables that it assigns to."""
        self._code.append(code)
        check_count(len(self._code), MAX_STATEMENTS, "statements of code")
        if VALVE_FORMULA.search(code.text):
            names = [*names, "valve_amplitude"]
        for name in names:
            for block in self._touched_by(name):
                block.code = block.code or f"{code.place} may change {block.name}"
            if name not in self._current:
                cause = f"{code.place} is no list of figures with a plain factor"
                self._register(Block([], name=name, code=cause))

    def run_unseen(self, code: Code) -> None:
        """Take a statement that runs code from elsewhere."""
        self.change([], code)
        for block in self._current.values():
            cause = f"{code.place} runs code that may change {block.name or 'the matrix'}"
            block.unseen_code = block.unseen_code or cause

    def _add(self, block: Block, code: Code) -> None:
        if code.is_conditional and block.rows:
            block.code = f"{code.place} stands in a condition or a loop"
        for earlier in self._touched_by(block.name) if block.name else ():
            if earlier.rows or earlier in self._elements:
                earlier.code = earlier.code or f"{code.place} sets {earlier.name} twice"
                block.code = block.code or earlier.code
        self._register(block)

    def _register(self, block: Block) -> None:
        self._blocks.append(block)
        self._current[block.name] = block
        self._add_name(block.name)

    def _add_name(self, name: str) -> None:
        self.names |= {name, name.partition(".")[0]}
        check_count(len(self._blocks) + len(self._columns), MAX_VARIABLES, "variables")

    def _count_cells(self, count: int) -> None:
        self._cells += count
        check_count(self._cells, MAX_CELLS, "cells")

    def _touched_by(self, name: str) -> list[Block]:
        root = name.partition(".")[0]
        named = (*self._current.items(), *self._columns.items())
        return [block for other, block in named if other.startswith(root) and overlap(name, other)]

    def _comments_on(self, block: Block) -> list[Row]:
        """Those since the block before. One after a vector, on its line, is about that vector."""
        is_matrix = block.height > 1 and block.width > 1
        last = block.rows[0].number - 1 if is_matrix else block.rows[0].number
        start, end = (
            bisect_right(self._comments, line, key=lambda row: row.number)
            for line in (self._end_of_last_block, last)
        )
        self._end_of_last_block = block.rows[-1].number
        own = sorted([*self.titles, *self._comments[start:end]], key=lambda row: row.number)
        self.titles = []
        return own[-_MOST_COMMENTS_ON_A_BLOCK:]


def _comments(text: str, marks: str) -> list[Row]:
    """Each comment's words. A list in one, as in "Layout: [a, b, c]", also gets a row of its own."""
    rows = []
    line, position = 1, 0
    for match in islice(re.finditer(rf"[{marks}]+(.*)", text), _MOST_COMMENTS):
        line += text.count("\n", position, match.start())
        position = match.start()
        comment = match[1][:2000]
        listed = re.fullmatch(r"[^\[\]]*\[([^\[\]]*)\][^\[\]]*|[^:=]{1,30}[:=](.*)", comment)
        for part in filter(None, (comment, listed and (listed[1] or listed[2]))):
            words = [
                word.rstrip(",;") for word in split_words(re.sub(r"(?<=[a-zA-Z)])[,|](?=\S)|\|", " ", part))
            ]
            if part is comment or len(words) > 2:
                rows.append(Row(line, ["%", *filter(None, words)]))
    return rows
