"""The statements and literal matrices of MATLAB text. Nothing is ever run."""

import re
from collections.abc import Container, Iterator
from typing import NamedTuple

from edmodel.errors import InputError
from edmodel.formats.rows import MAX_WIDTH, Row, check_width
from edmodel.limits import MAX_ROWS, check_count

# Stands for "..." and its line end: a space to whatever splits cells, but still a line to count.
_CONTINUED = "\v"
DEPTH_CHANGE = dict.fromkeys("[({", 1) | dict.fromkeys("])}", -1)
_COMMON = (
    r"%\{[ \t]*\n|[%#][^\n]*|\.\.\.[^\n]*\n?|[\[\](){}]"
    r"|'(?<![\w\])}.']')[^'\n]*+(?:''[^'\n]*+)*+'|\"[^\"\n]*\""  # After a value, ' transposes it.
)
_INSIDE_BRACKETS = re.compile(_COMMON)
_OUTSIDE_BRACKETS = re.compile(_COMMON + r"|[;,\n][;,\s]*")
_FIGURES = re.compile(r"(?:[-+\d\s;,eE]++|\.(?!\.))*+", re.ASCII)
_BLOCK_MARK = re.compile(r"^[ \t]*%([{}])[ \t]*$", re.MULTILINE)
_LEAD = re.compile(r"\s*(?:([A-Za-z_][\w.]*+)\s*=(?!=)\s*)?")
_TEXT = re.compile(r"'(?<![\w\])}.']')[^'\n]*+(?:''[^'\n]*+)*+'|\"[^\"\n]*\"")
_INDEX = re.compile(r"\([^()]*\)|\{[^{}]*\}|(?<=[\w)}])\[[^\[\]]*\]")
_ASSIGNS = re.compile(r"(?<![=<>~!])=(?!=)|\+\+|--")
_NAME = re.compile(r"[A-Za-z_]\w*(?:\.[A-Za-z_]\w*)*")
_RUNS_CODE = re.compile(r"\b(?:eval\w*|assignin|feval|exec)\b")
_BRINGS_VARIABLES = frozenset(["load", "run", "source", "uiimport", "uiopen", "keyboard"])
# Any other word that stands alone may be a script, which shares the file's variables.
_PLAIN_WORDS = re.compile(
    r"clc|clear|clearvars|format|tic|toc|pause|beep|warning|whos?|save|diary|echo|rng"
    r"|close|clf|cla|figure|grid|hold|box|legend|drawnow|shg|colorbar"
    r"|end(?:if|for|while|function|switch)?|else|otherwise|try|catch|break|continue|return"
)


class Statement(NamedTuple):
    line: int
    target: str | None
    """The variable or field that is assigned as a whole, if one is."""
    value: str
    """The rest, without comments."""

    @property
    def text(self) -> str:
        return " ".join(f"{self.target + ' = ' if self.target else ''}{self.value[:2000]}".split())

    def depth_after(self, depth: int) -> int:
        """How many conditions and loops are open after it."""
        if self.target is None and re.match(r"(?:if|for|parfor|while|switch|try)\b", self.value):
            return depth if re.search(r"\send$", self.value[-5:]) else depth + 1
        is_end = re.fullmatch(r"end(?:if|for|while|switch|_try_catch)?", self.value[:20])
        return max(depth - 1, 0) if is_end and self.target is None else depth

    def changes(self, variables: Container[str]) -> list[str] | None:
        """The variables and fields that it may change, or None if it may change any.

        A function cannot change its caller's variables, so a call such as `save` or `plot` changes none.
        """
        code = _TEXT.sub("''", self.value[:5000])
        if _RUNS_CODE.search(code):
            return None
        if self.target:
            return [self.target]
        first = _NAME.match(code)
        word = first[0] if first else ""
        if word == "function":
            return []
        is_alone = code.removesuffix("()") == word
        for _ in range(20):
            code = _INDEX.sub("", code)
        if assigns := _ASSIGNS.search(code):
            names = _NAME.findall(code[: assigns.start()]) or _NAME.findall(code)
            return names if "[" in code[: assigns.start()] else names[-1:]
        if word in variables or _PLAIN_WORDS.fullmatch(word):
            return []
        return None if is_alone or _BRINGS_VARIABLES.intersection(code.split()[:2]) else []


def overlap(name: str, other: str) -> bool:
    """Whether two variables are the same, or one is a field of the other."""
    return f"{name}.".startswith(f"{other}.") or f"{other}.".startswith(f"{name}.")


class Matrix(NamedTuple):
    line: int
    before: str
    """What stands before the brackets, such as a factor."""
    body: str
    after: str

    def rows(self) -> Iterator[Row]:
        nested = re.match(r"\s*\[", self.body)  # As NumPy prints a matrix.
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


def matrix_in(statement: Statement, brackets: str = "[]") -> Matrix | None:
    value = statement.value
    start, end = value.find(brackets[0]), value.rfind(brackets[1])
    if not 0 <= start < end:
        return None
    before, after = value[:start].strip(), value[end + 1 :].strip()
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
            depth += DEPTH_CHANGE.get(token, 0)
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
