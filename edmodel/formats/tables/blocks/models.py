"""The blocks of a GAMS model or an AMPL data file: its tables, parameters and scalars. Nothing is run."""

import re
from collections.abc import Iterator

from edmodel.formats.numerals import is_number
from edmodel.formats.rows import Row, within_limits
from edmodel.formats.tables.blocks.block import Block
from edmodel.formats.tables.blocks.scripts import VALVE_FORMULA
from edmodel.formats.text import quoted
from edmodel.limits import check_count

_FLAGS = re.IGNORECASE | re.MULTILINE
_GAMS = re.compile(r"^[ \t]*(?:table|parameters?)\s+[a-z]\w*\([a-z*][\w*, ]*\)", _FLAGS)
_AMPL = re.compile(r"^[ \t]*param\b[^;]{0,2000}:=", re.MULTILINE)
_GAMS_COMMENT = re.compile(r"^\$ontext\b(?s:.*?)(?:^\$offtext|\Z)|^[*$].*", _FLAGS)
_GAMS_END = re.compile(
    r";|^(?=[ \t]*(?:table|sets?|scalars?|parameters?|alias|(?:\w+ )?variables?|equations?|model)\b)", _FLAGS
)
_GAMS_DATA = re.compile(r"([a-z]\w*)(?:\([^()]*\))?([^/\n]*)\s*/([^/]*)/", re.IGNORECASE)
_GAMS_ASSIGNS = re.compile(r"([a-z]\w*)(?:\([^()]*\))?(?:\$[^=\n]{0,80})?\s*=(?![elgn]=)", re.IGNORECASE)
_GAMS_LOADS = re.compile(r"^\$ ?(?:include|batinclude|load\w*)\b.*|\bexecute_load\w*", _FLAGS)
_TEXT = re.compile(r"'[^'\n]*'|\"[^\"\n]*\"")
_LARGEST = 20_000_000


def is_model(text: str) -> bool:
    return bool(_GAMS.search(text, 0, 100_000) or _AMPL.search(text, 0, 100_000))


def find_parameters(text: str) -> list[Block]:
    check_count(len(text), _LARGEST, "characters, for a model")
    return _ampl(text) if _AMPL.search(text, 0, 100_000) else _gams(text)


def _statements(text: str, comment: re.Pattern[str], end: re.Pattern[str]) -> Iterator[tuple[int, str]]:
    """Each statement, with the line that it starts in."""
    line = 1
    for count, part in enumerate(end.split(comment.sub(lambda match: "\n" * match[0].count("\n"), text))):
        check_count(count, 5000, "statements")
        if statement := part.strip():
            yield line + part[: part.index(statement[0])].count("\n"), statement
        line += part.count("\n")


def _words(line: int, text: str) -> list[tuple[int, str]]:
    return [
        (number, word.strip("'\""))
        for number, part in enumerate(text.split("\n"), line)
        for word in re.findall(rf"{_TEXT.pattern}|[^\s,=]+", part)
    ]


def _block(name: str, headings: list[str], words: list[tuple[int, str]]) -> Block:
    """A scalar, or a label and a figure for each heading in turn. Line ends mean nothing."""
    if len(words) == 1:
        return Block([Row(words[0][0], [words[0][1]])], name=name)
    size = len(headings) + 1
    rows = (Row(words[k][0], [word for _, word in words[k : k + size]]) for k in range(0, len(words), size))
    return Block(list(within_limits(rows)), name=name, stated_headings=["unit", *headings])


def _doubt(blocks: list[Block], name: str, line: int, statement: str) -> None:
    code = f"line {line}: {quoted(' '.join(statement[:200].split()))} may change {name}"
    named = [block for block in blocks if block.name.lower() == name.lower()]
    for block in named:
        block.code = block.code or code
    if not named:
        blocks.append(Block([], name=name, code=code))


def _formula(blocks: list[Block], line: int, statement: str) -> None:
    """An equation may hold the figures of a valve term or of losses."""
    if VALVE_FORMULA.search(statement[:2000]):
        _doubt(blocks, "valve_amplitude", line, statement)
    if "loss" in statement[:2000].lower():
        _doubt(blocks, "losses", line, statement)


def _ampl(text: str) -> list[Block]:
    blocks: list[Block] = []
    for line, statement in _statements(text, re.compile(r"#.*|/\*(?s:.*?)(?:\*/|\Z)"), re.compile(";")):
        head, _, body = statement.partition(":=")
        words = _words(line + head.count("\n"), body)
        if let := re.search(r"\blet\s*(?:\{[^{}]*\})?\s*(\w+)", head[:2000]):
            _doubt(blocks, let[1], line, statement)
        elif match := re.fullmatch(r"param\b\s*(\w*)([^:]*)(?::(?:\s*\w+\s*:)?([^:]*))?", head[:100_000]):
            name, headings = match[1] or "param", [word for _, word in _words(0, match[3] or "")]
            is_plain = not match[2].strip() and not re.search(r"[:\[(]", body) and (headings or match[1])
            if words and is_plain and (len(words) > 1 or is_number(words[0][1])):
                blocks.append(_block(name, headings or [name], words))
            elif words or "default" in match[2]:
                _doubt(blocks, name, line, statement)
        elif not statement.startswith(("set", "var")):
            _formula(blocks, line, statement)
    return blocks


def _gams(text: str) -> list[Block]:
    blocks: list[Block] = []
    for line, statement in _statements(text, _GAMS_COMMENT, _GAMS_END):
        keyword = statement[:20].split()[0].lower()
        if keyword == "table":
            blocks += _gams_table(line, statement)
        elif keyword.rstrip("s") in ("scalar", "parameter"):
            plain = _TEXT.sub(lambda match: match[0].replace("/", "∕"), statement[:1_000_000])
            for start, match in _declarations(plain, len(keyword)):
                words = _words(line + plain.count("\n", 0, match.start(3)), match[3])
                if words and all(is_number(word) for _, word in words[-1::-2]):
                    blocks.append(_block(match[1], [match[1]], words))
                    blocks[-1].above = [Row(line + start, match[2].replace("∕", "/").split())] * bool(
                        match[2].strip()
                    )
        elif ".." in statement:
            _formula(blocks, line, statement)
        else:
            for name in _GAMS_ASSIGNS.findall(_TEXT.sub("''", statement[:5000])):
                _doubt(blocks, name, line, statement)
    if loads := _GAMS_LOADS.search(text):
        line = text.count("\n", 0, loads.start()) + 1
        for block in blocks:
            block.unseen_code = f"line {line}: {quoted(loads[0])} brings in what may change {block.name}"
    return blocks


def _declarations(text: str, position: int) -> Iterator[tuple[int, re.Match[str]]]:
    """Each name with figures between slashes, and how many lines stand before it."""
    for _ in range(2000):
        position += len(text[position : position + 500]) - len(
            text[position : position + 500].lstrip(" \t\n,")
        )
        if match := _GAMS_DATA.match(text, position):
            yield text.count("\n", 0, position), match
        position = match.end() if match else text.find("\n", position)
        if position < 0:
            return


def _gams_table(line: int, statement: str) -> list[Block]:
    """Figures stand under their headings, a blank is 0, and a line after + heads further columns."""
    title, *lines = statement.expandtabs().split("\n")
    match = re.match(r"table\s+(\w+)(?:\([^()]*\))?(.*)", title, re.IGNORECASE)
    headings: list[str] = []
    spans: list[tuple[int, int]] = []
    rows: dict[str, Row] = {}
    for number, text in enumerate(lines, line + 1):
        words = list(re.finditer(rf"{_TEXT.pattern}|\S+", text))
        if words and (not spans or words[0][0] == "+"):
            words = words[words[0][0] == "+" :]
            spans = [word.span() for word in words]
            headings += [word[0].strip("'\"") for word in words]
        elif words:
            row = rows.setdefault(words[0][0].lower(), Row(number, [words[0][0].strip("'\"")]))
            row.cells.extend(["0"] * (len(headings) - len(spans) + 1 - len(row.cells)))
            row.cells.extend(_under(spans, words[1:]))
    if not match or not rows:
        return []
    above = [Row(line, match[2].split())] * bool(match[2].strip())
    return [
        Block(
            list(within_limits(rows.values())),
            above=above,
            name=match[1],
            stated_headings=["unit", *headings],
        )
    ]


def _under(spans: list[tuple[int, int]], words: list[re.Match[str]]) -> list[str]:
    """A cell for each heading. Figures that are not each under one stay too few, and are refused later."""
    if len(words) >= len(spans) or len(spans) > 200:
        return [word[0] for word in words]
    places = [
        [k for k, (start, end) in enumerate(spans) if start < word.end() and word.start() < end]
        for word in words
    ]
    cells = {each[0]: word[0] for each, word in zip(places, words, strict=True) if len(each) == 1}
    return (
        [cells.get(k, "0") for k in range(len(spans))]
        if len(cells) == len(words)
        else [word[0] for word in words]
    )
