"""The statements and literal matrices of MATLAB text. Nothing is ever run."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from edmodel.errors import InputError
from edmodel.formats.rows import MAX_WIDTH, Row, check_width
from edmodel.limits import MAX_ROWS, check_count

# Stands for "..." and its line end: a space to whatever splits cells, but still a line to count.
_CONTINUED = "\v"
_COMMON = (
    r"%\{[ \t]*\n|[%#][^\n]*|\.\.\.[^\n]*\n?|[\[\](){}]"
    r"|'(?<![\w\])}.']')[^'\n]*+(?:''[^'\n]*+)*+'|\"[^\"\n]*\""  # After a value, ' transposes it.
)
_INSIDE_BRACKETS = re.compile(_COMMON)
_OUTSIDE_BRACKETS = re.compile(_COMMON + r"|[;,\n][;,\s]*")
_FIGURES = re.compile(r"(?:[-+\d\s;,eE]++|\.(?!\.))*+", re.ASCII)
_BLOCK_MARK = re.compile(r"^[ \t]*%([{}])[ \t]*$", re.MULTILINE)
_LEAD = re.compile(r"\s*(?:([A-Za-z_][\w.]*+)\s*=(?!=)\s*)?")
_HARMLESS = re.compile(r"(?:clc|clear|clearvars|close|format|function|import|global)\b[^;]*|end|return")


class Statement(NamedTuple):
    line: int
    target: str | None
    """The variable or field that is assigned as a whole, if one is."""
    value: str
    """The rest, without comments."""

    @property
    def text(self) -> str:
        return " ".join(f"{self.target + ' = ' if self.target else ''}{self.value[:200]}".split())

    @property
    def is_harmless(self) -> bool:
        """Whether it is one of the lines around a script that change no figure."""
        return self.target is None and bool(_HARMLESS.fullmatch(self.value))


class Matrix(NamedTuple):
    line: int
    before: str
    """What stands before the brackets, such as a factor."""
    body: str
    after: str

    def rows(self) -> Iterator[Row]:
        nested = re.match(r"\s*\[", self.body)  # As Python writes a matrix.
        line, position = self.line, 0
        for match in re.finditer(r"\[[^\[\]]*\]|[^\s,]" if nested else r"[^;\n]+", self.body):
            line += _lines_in(self.body, position, match.start())
            position = match.start()
            text = match[0][1:-1] if nested and len(match[0]) > 1 else match[0]
            if re.search(r",\s*,", text):
                raise InputError(f"line {line}: a number is missing between two commas")
            cells = text.replace(",", " ").split(maxsplit=MAX_WIDTH)
            check_width(line, len(cells))
            if cells:
                yield Row(line, cells)


def matrix_in(statement: Statement) -> Matrix | None:
    value = statement.value
    start, end = value.find("["), value.rfind("]")
    if not 0 <= start < end:
        return None
    before, after = value[:start].strip(), value[end + 1 :].strip()
    if (call := re.search(r"(?:(?:np|numpy)\.)?(?:array|matrix)\($", before[-20:])) and after[:1] == ")":
        before, after = before.removesuffix(call[0]).strip(), after[1:].strip()
    return Matrix(statement.line + _lines_in(value, 0, start), before, value[start + 1 : end], after)


def statements(text: str) -> Iterator[Statement]:
    parts: list[str] = []
    position = start = depth = marks = 0
    line = 1
    while match := _next_mark(text, position, depth):
        marks += 1
        check_count(marks, 3 * MAX_ROWS, "statements, comments and brackets")
        parts.append(text[position : match.start()])
        token, position = match[0], match.end()
        if token.startswith("%{") and token.endswith("\n"):
            position = _end_of_comment(text, match.start())
            parts.append("\n" * text.count("\n", match.start(), position))
        elif token.startswith("..."):
            parts.append(_CONTINUED)
        elif token[0] in ";,\n":
            yield from _statement(parts, line)
            line += text.count("\n", start, position)
            start = position
        elif token[0] not in "%#":
            depth += (token in "[({") - (token in "])}")
            if depth < 0:
                line += text.count("\n", start, position)
                raise InputError(f"line {line}: {token!r} closes no bracket")
            parts.append(token)
    if depth:
        raise InputError(f"line {line}: a bracket opens here and never closes")
    parts.append(text[position:])
    yield from _statement(parts, line)


def _next_mark(text: str, position: int, depth: int) -> re.Match[str] | None:
    if not depth:
        return _OUTSIDE_BRACKETS.search(text, position)
    figures = _FIGURES.match(text, position)  # Passing over these first is several times quicker.
    return _INSIDE_BRACKETS.search(text, figures.end() if figures else position)


def _statement(parts: list[str], line: int) -> list[Statement]:
    """The statement in these parts, if any. It empties them, because they may be most of a large file."""
    text = "".join(parts)
    parts.clear()
    lead = _LEAD.match(text)
    assert lead is not None
    value = text[lead.end() :].rstrip()
    return [Statement(line + _lines_in(text, 0, lead.end()), lead[1], value)] if value or lead[1] else []


def _end_of_comment(text: str, start: int) -> int:
    """Where the comment that opens with %{ ends. It is a block only if the mark is alone on its line."""
    line_start = text.rfind("\n", 0, start) + 1
    if text[line_start:start].strip(" \t"):
        return text.index("\n", start)
    depth = 0
    for mark in _BLOCK_MARK.finditer(text, line_start):
        depth += 1 if mark[1] == "{" else -1
        if depth == 0:
            return mark.end()
    return len(text)


def _lines_in(text: str, start: int, end: int) -> int:
    return text.count("\n", start, end) + text.count(_CONTINUED, start, end)
