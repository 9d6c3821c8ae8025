"""The blocks of a MATLAB script: a block for each variable. Nothing is run, so code only casts doubt."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from decimal import Decimal
from itertools import islice

from edmodel.formats import matlab
from edmodel.formats.grid import has_matrix, split_words
from edmodel.formats.numerals import printed_values
from edmodel.formats.rows import Row
from edmodel.formats.tables.blocks import literals
from edmodel.formats.tables.blocks.block import MOST_ROWS, Block
from edmodel.formats.tables.blocks.layout import HEAD_ROWS
from edmodel.formats.tables.headings import read_heading
from edmodel.formats.text import quoted
from edmodel.limits import MAX_CELLS, MAX_UNITS, check_count, too_many_units

VALVE_FORMULA = re.compile(r"\babs\s*\(.{0,80}\bsin\s*\(", re.IGNORECASE)
_MOST_VARIABLES, _MOST_CODE = 1000, 10_000
_ELEMENT = re.compile(r"([A-Za-z_][\w.]*)[({](?:1, ?)?(\d{1,6})[)}]((?:\.\w+)*)\s*=(?!=)\s*(.*)", re.DOTALL)
_STARTS_SCRIPT = re.compile(
    r"^[ \t]*[A-Za-z_][\w.]*(?:[({]\d+[)}][\w.]*[ \t]*=|[ \t]*=[ \t]*\{)", re.MULTILINE
)
_NOTHING_YET = re.compile(r"\[\s*\]|\{\s*\}|(?:zeros|cell)\((?:[^()]|\([^()]*\))*\)|struct(?:\(\))?")
_COLUMN = re.compile(r"([A-Za-z_][\w.]*)\(\s*:\s*,\s*(\d{1,4})\s*\)(?:\.?')?")
_RESCALED_COLUMN = re.compile(
    rf"{_COLUMN.pattern}\s*\.?[*/]\s*[\d.e^-]+|[\d.e^-]+\s*\.?\*\s*{_COLUMN.pattern}"
)
_FIELD = re.compile(r"['\"](\w+)['\"]\s*,\s*((?:[^,\[\]{}]|\[[^\[\]]*\]|\{[^{}]*\})+)(?:,\s*|$)")
# Pasted text may have its title and headings outside any comment.
_WORDS = re.compile(
    r"(?!(?:global|function|clear|close|format|import|if|for|switch|case)\b)[^\W\d][^=\[\]*]*\s[^=\[\]*]*"
)
_COMMENT = re.compile(r"^(?P<code>[^%#\n]*)[%#]+(?P<text>.*)", re.MULTILINE)


def is_script(text: str) -> bool:
    return has_matrix(text) or bool(_STARTS_SCRIPT.search(text, 0, 100_000))


def find_variables(text: str) -> list[Block]:
    script = _Script(text)
    for statement in matlab.statements(text):
        if statement.value == "return" and not statement.target and not script.depth:
            break
        for each in _fields(statement):
            script.read(each)
    for block, elements in script.elements.items():
        line = min(row.number for row in elements.values())
        block.rows = [elements.get(index, Row(line, [""])) for index in range(1, max(elements) + 1)]
    return [block for block in script.blocks if block.rows or block.code]


def _fields(statement: matlab.Statement) -> list[matlab.Statement]:
    """A statement for each field of `s = struct('Pmin', [40 55], ...)`, or else the statement itself."""
    if not (statement.target and statement.value.startswith("struct(") and statement.value.endswith(")")):
        return [statement]
    body, fields, position = statement.value[7:-1].strip(), [], 0
    while match := _FIELD.match(body, position):
        fields.append(matlab.Statement(statement.line, f"{statement.target}.{match[1]}", match[2].strip()))
        position = match.end()
    return fields if fields and position == len(body) else [statement]


class _Script:
    def __init__(self, text: str) -> None:
        self.blocks: list[Block] = []
        self.elements: dict[Block, dict[int, Row]] = {}
        """The variables that are set one element at a time."""
        self.depth = 0
        self._current: dict[str, Block] = {}
        self._columns: dict[str, Block] = {}
        """For a variable that is one column of a matrix, that matrix."""
        self._comments = _comments(text)
        self._titles: list[Row] = []
        self._end_of_last_block = 0
        self._cells = self._lines_of_code = 0
        self._names: set[str] = set()

    def read(self, statement: matlab.Statement) -> None:
        self.depth = statement.depth_after(self.depth)
        check_count(len(self.blocks) + len(self._columns), _MOST_VARIABLES, "variables")
        if not (self._names_a_column(statement) or self._sets_element(statement) or self._sets(statement)):
            self._runs(statement)

    def _sets(self, statement: matlab.Statement) -> bool:
        """Take a statement that writes out a whole variable."""
        block = Block([], name=statement.target or "")
        statement = statement._replace(
            value=literals.written_out(statement.value, block.title.role, self._scalar)
        )
        rows: Iterator[Row] | None
        if block.name and _NOTHING_YET.fullmatch(statement.value[:200]):
            rows = iter(())
        elif block.title.role == "zones" and (zones := literals.zone_lists(statement.value)):
            rows = (Row(statement.line, [text]) for text in zones)
        elif block.name and (figure := literals.scalar(statement.value, self._scalar)):
            rows = iter([Row(statement.line, [figure])])
        elif (rows := literals.matrix(statement, self._scalar)) is None:
            return False
        block.rows, block.more = list(islice(rows, MOST_ROWS)), rows
        if not block.rows:  # Its elements may follow.
            self._add(block, statement)
            return True
        if block.height == MOST_ROWS and block.width == 1:
            raise too_many_units()
        self._cells += block.height * block.width
        check_count(self._cells, MAX_CELLS, "cells")
        if block.height * block.width > 1:
            block.above = self._comments_on(block)
        if block.name and (block.is_vector or (block.title.role and block.height == 1 < block.width)):
            column = [Row(row.number, [cell]) for row in block.rows for cell in row.cells]
            block = Block(column, above=block.above, name=block.name, stated_headings=[block.title.text])
        elif block.title.role in ("zone_lo", "zone_hi"):
            block.stated_headings = [block.title.text] * block.width
        self._add(block, statement)
        return True

    def _add(self, block: Block, statement: matlab.Statement) -> None:
        start = f"line {statement.line}: {quoted(statement.text)}"
        if self.depth and block.rows:
            block.code = f"{start} stands in a condition or a loop"
        for earlier in self._touched_by(block.name) if block.name else ():
            if earlier.rows or earlier in self.elements:
                earlier.code = earlier.code or f"{start} sets {earlier.name} twice"
                block.code = block.code or earlier.code
        self.blocks.append(block)
        self._current[block.name] = block
        self._names |= {block.name, block.name.partition(".")[0]}

    def _sets_element(self, statement: matlab.Statement) -> bool:
        """Take a statement such as `gen(2).Pmax = 280` or `POZ{2} = [90 110]`."""
        match = None if statement.target or self.depth else _ELEMENT.fullmatch(statement.value)
        if not match or not 0 < int(match[2]) <= MAX_UNITS:
            return False
        name, index, value = match[1] + match[3], int(match[2]), match[4]
        block = self._current.get(name) or Block([], name=name)
        if block.title.role == "zones":
            cell = literals.zones_of_one_unit(value)
        else:
            cell = (
                value[1:-1]
                if re.fullmatch(r"'[^']*'|\"[^\"]*\"", value)
                else literals.scalar(value, self._scalar)
            )
        if cell is None or block.rows or index in self.elements.get(block, ()):
            return False
        if name not in self._current:
            self._add(block, statement)
        block.stated_headings = [block.title.text]
        self.elements.setdefault(block, {})[index] = Row(statement.line, [cell])
        self._cells += index if len(self.elements[block]) == 1 else 1
        check_count(self._cells, MAX_CELLS, "cells")
        return True

    def _names_a_column(self, statement: matlab.Statement) -> bool:
        """Take `Pmin = data(:, 4)` as that column's heading."""
        match = _COLUMN.fullmatch(statement.value[:200]) if statement.target else None
        block = self._current.get(match[1]) if match else None
        if not (
            statement.target and match and block and block.height > 1 and 0 < int(match[2]) <= block.width
        ):
            return False
        title = Block([], name=statement.target).title
        if statement.target in self._current or not title.role:
            return False
        if block.stated_headings is None and not Block(block.rows, above=block.above).roles:
            block.stated_headings = [f"column {number}" for number in range(1, block.width + 1)]
        if block.stated_headings and not read_heading(block.stated_headings[int(match[2]) - 1]).role:
            block.stated_headings[int(match[2]) - 1] = title.text
        self._columns[statement.target] = block
        self._names.add(statement.target)
        return True

    def _runs(self, statement: matlab.Statement) -> None:
        start = f"line {statement.line}: {quoted(statement.text)}"
        self._lines_of_code += 1
        check_count(self._lines_of_code, _MOST_CODE, "statements of code")
        changed = statement.changes(self._names)
        if changed is None:
            for block in self._current.values():
                block.unseen_code = (
                    block.unseen_code or f"{start} runs code that may change {block.name or 'the matrix'}"
                )
        elif not changed and not self.blocks and _WORDS.fullmatch(statement.value[:2000]):
            self._titles = [*self._titles[-20:], Row(statement.line, split_words(statement.value))]
        if VALVE_FORMULA.search(statement.value[:2000]):
            changed = [*(changed or ()), "valve_amplitude"]
        rescaled = _RESCALED_COLUMN.fullmatch(statement.value[:200])
        if rescaled and statement.target and Block([], name=statement.target).title.role:
            changed = [statement.target, rescaled[1] or rescaled[3]]
        for name in changed or ():
            for block in self._touched_by(name):
                cause = f"sets {name} twice" if statement.target == block.name else f"may change {block.name}"
                block.code = block.code or f"{start} {cause}"
            if name not in self._current:
                self._current[name] = Block(
                    [], name=name, code=f"{start} is no list of figures with a plain factor"
                )
                self.blocks.append(self._current[name])
                self._names |= {name, name.partition(".")[0]}

    def _touched_by(self, name: str) -> list[Block]:
        root = name.partition(".")[0]
        named = (*self._current.items(), *self._columns.items())
        return [block for other, block in named if other.startswith(root) and matlab.overlap(name, other)]

    def _scalar(self, name: str) -> Decimal | None:
        block = self._current.get(name)
        if (
            self.depth
            or not block
            or block.code
            or block.unseen_code
            or block.height != 1
            or block.width != 1
        ):
            return None
        return printed_values(block.rows[0].cells[0]).get(".")

    def _comments_on(self, block: Block) -> list[Row]:
        """Those since the block before. One after a vector, on its line, is about that vector."""
        last = block.rows[0].number - (block.height > 1 < block.width)
        start, end = (
            bisect_right(self._comments, line, key=lambda row: row.number)
            for line in (self._end_of_last_block, last)
        )
        self._end_of_last_block = block.rows[-1].number
        own = sorted([*self._titles, *self._comments[start:end]], key=lambda row: row.number)
        self._titles = []
        return own[-HEAD_ROWS // 2 :]


def _comments(text: str) -> list[Row]:
    """Each comment's words. A list in one, as in "Layout: [a, b, c]", also gets a row of its own."""
    rows = []
    line, position = 1, 0
    for match in islice(_COMMENT.finditer(text, 0, 10_000_000), 20_000):
        line += text.count("\n", position, match.start())
        position = match.start()
        comment = match["text"][:2000]
        listed = re.fullmatch(r"[^\[\]]*\[([^\[\]]*)\][^\[\]]*|[^:=]{1,30}[:=](.*)", comment)
        for part in filter(None, (comment, listed and (listed[1] or listed[2]))):
            words = [
                word.rstrip(",;") for word in split_words(re.sub(r"(?<=[a-zA-Z)])[,|](?=\S)|\|", " ", part))
            ]
            if part is comment or len(words) > 2:
                rows.append(Row(line, ["%", *filter(None, words)]))
    return rows
