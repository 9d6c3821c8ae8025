"""The blocks of a GAMS model or an AMPL data file: its tables, parameters and scalars. Nothing is run."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from edmodel.errors import InputError
from edmodel.formats.blocks.block import LONGEST_CODE, Block, Code, Source
from edmodel.formats.headings import LIMITS, RAMPS, read_heading
from edmodel.formats.numerals import is_number
from edmodel.formats.programs.formulas import VALVE_FORMULA
from edmodel.formats.rows import Row, within_limits
from edmodel.formats.text import quoted
from edmodel.limits import MAX_CELLS, MAX_ROWS, MAX_UNITS, check_count

_FLAGS = re.IGNORECASE | re.MULTILINE
_GAMS = re.compile(r"^[ \t]*(?:table|parameters?)\s+[a-z]\w*\([a-z*][\w*, ]*\)", _FLAGS)
_AMPL = re.compile(r"^[ \t]*param\b[^;]{0,2000}:=", re.MULTILINE)
_LABELS = r"\([^()\n]*\)|[\w-]+ *\* *[\w-]+"
_GAMS_COMMENT = re.compile(r"^\$ontext\b(?s:.*?)(?:^\$offtext|\Z)|^[*$].*", _FLAGS)
_GAMS_END = re.compile(
    r";|^(?=[ \t]*(?:table|sets?|scalars?|parameters?|alias|(?:\w+ )?variables?|equations?|model)\b)", _FLAGS
)
_GAMS_DATA = re.compile(r"([a-z]\w*)(?:\([^()]*\))?([^/\n]*)\s*/([^/]*)/", re.IGNORECASE)
_GAMS_ASSIGNS = re.compile(r"([a-z]\w*)(?:\([^()]*\))?(?:\$[^=\n]{0,80})?\s*=(?![elgn]=)", re.IGNORECASE)
_GAMS_LOADS = re.compile(r"^\$ ?(?:include|batinclude|load\w*)\b.*|\bexecute_load\w*", _FLAGS)
_TEXT = re.compile(r"'[^'\n]*'|\"[^\"\n]*\"")
_GAMS_BOUND = re.compile(r"\b(\w+)\.(lo|up|fx)\b ?(\([^()]*\))?([^=]*)= ?(.*)", re.IGNORECASE)
# One figure of each unit, as it stands or per unit: "data(i, 'Pmax')" or "Pmax(i)/Sbase".
_GAMS_FIGURE = re.compile(r"(\w+) ?\([\w, ]*(?:['\"](\w+)['\"])? ?\)(?: ?/ ?\w*base\w*)?", re.IGNORECASE)
_OUTPUT = re.compile(r"p_?(?:g|gen|i)?|x|gen\w*|power|output", re.IGNORECASE)
_INEQUALITY = re.compile(r"=[lg]=|[<>]=", re.IGNORECASE)
_LARGEST = 20_000_000


def is_model(text: str) -> bool:
    return bool(_GAMS.search(text, 0, 100_000) or _AMPL.search(text, 0, 100_000))


def read_model(place: str, text: str) -> Source:
    check_count(len(text), _LARGEST, "characters, for a model")
    model = Source(place, [], text=text)
    (_ampl if _AMPL.search(text, 0, 100_000) else _gams)(model, text)
    return replace(model)  # This gives the blocks their keys.


def _statements(text: str, comment: re.Pattern[str], end: re.Pattern[str]) -> Iterator[tuple[int, str]]:
    """Each statement, with the line that it starts in."""
    line = 1
    for count, part in enumerate(end.split(comment.sub(lambda match: "\n" * match[0].count("\n"), text))):
        check_count(count, 5000, "statements")
        if statement := part.strip():
            yield line + part[: part.index(statement[0])].count("\n"), statement
        line += part.count("\n")


def _words(line: int, text: str) -> list[tuple[int, str]]:
    """Each with its line. Quotes stay only where they keep a label from standing for several."""
    return [
        (number, word if re.search(r"[*(]", word) else word.strip("'\""))
        for number, part in enumerate(text.split("\n"), line)
        for word in re.findall(rf"{_TEXT.pattern}|(?:{_LABELS})(?![^\s,=])|[^\s,=]+", part)
    ]


def _block(name: str, headings: list[str], words: list[tuple[int, str]]) -> Block:
    """A scalar, or a label and a figure for each heading in turn. Line ends mean nothing."""
    if len(words) == 1:
        return Block([Row(words[0][0], [words[0][1]])], name=name)
    size = len(headings) + 1
    rows = (Row(words[k][0], [word for _, word in words[k : k + size]]) for k in range(0, len(words), size))
    return Block(list(within_limits(rows)), name=name, stated_headings=["unit", *headings])


def _code(line: int, statement: str) -> Code:
    return Code(line, " ".join(statement[:LONGEST_CODE].split()))


def _doubt(blocks: list[Block], name: str, code: Code, tables: Iterable[Block] = ()) -> None:
    """Mark the parameter that the code may change, or the `tables` that hold it."""
    cause = f"{code.place} may change {name}"
    named = [*tables, *(block for block in blocks if block.name.lower() == name.lower())]
    for block in named:
        block.code = block.code or cause
    if not named:
        blocks.append(Block([], name=name, code=cause))


def _equation(model: Source, code: Code) -> None:
    """It may hold the figures of a valve term or of losses, or be a constraint that we lack."""
    model.code.append(code)
    if VALVE_FORMULA.search(code.text):
        _doubt(model.blocks, "valve_amplitude", code)
    if "loss" in code.text.lower():
        _doubt(model.blocks, "losses", code)
    body = re.sub(r"^.*?(?:\.\.|:)|\w ?[-+] ?1 ?(?=[,)\]])|>= ?0(?![.\d])", "", code.text)
    roles = {read_heading(word).role for word in re.findall(r"\w+", body)}
    is_usual = roles & {"pmin", *LIMITS, *RAMPS, "demand"} and not re.search(r"\b\d", body)
    if not is_usual and (_INEQUALITY.search(body) or re.search(r"[(\[]['\"].*=", body)):
        model.constraints.append(code)


def _ampl(model: Source, text: str) -> None:
    blocks = model.blocks
    for line, statement in _statements(text, re.compile(r"#.*|/\*(?s:.*?)(?:\*/|\Z)"), re.compile(";")):
        head, _, body = statement.partition(":=")
        words, code = _words(line + head.count("\n"), body), _code(line, statement)
        if command := re.search(r"\b(let|fix)\b\s*(?:\{[^{}]*\})?\s*(\w+)", head[:LONGEST_CODE]):
            tables = [each for each in blocks if command[1] == "fix" or command[2] in each.aliases]
            _doubt(blocks, command[2], code, tables)
        elif match := re.fullmatch(r"param\b\s*(\w*)([^:]*)(?::(?:\s*(\w+)\s*:)?([^:]*))?", head[:100_000]):
            name, headings = match[1] or "param", [word for _, word in _words(0, match[4] or "")]
            is_plain = not match[2].strip() and not re.search(r"[:\[(]", body) and (headings or match[1])
            if words and is_plain and (len(words) > 1 or is_number(words[0][1])):
                blocks.append(_block(name, headings or [name], words))
                blocks[-1].aliases = [] if match[1] else [*headings, *filter(None, [match[3]])]
            elif words or "default" in match[2]:
                _doubt(blocks, name, code)
        elif not statement.startswith("set"):
            _equation(model, code)


def _gams(model: Source, text: str) -> None:
    blocks = model.blocks
    bounds: dict[Code, re.Match[str]] = {}
    computed: set[str] = set()  # The parameters that are more than a copy of a column.
    for line, statement in _statements(text, _GAMS_COMMENT, _GAMS_END):
        keyword, code = statement[:20].split()[0].lower(), _code(line, statement)
        if keyword == "table":
            blocks += _gams_table(line, statement)
        elif keyword.rstrip("s") in ("scalar", "parameter"):
            plain = _TEXT.sub(lambda match: match[0].replace("/", "∕"), statement[:1_000_000])
            for start, match in _declarations(plain, len(keyword)):
                words = _words(line + plain.count("\n", 0, match.start(3)), match[3])
                if words and all(is_number(word) for _, word in words[-1::-2]):
                    block = _block(match[1], [match[1]], words)
                    rows = _with_each_label(block.rows) if block.stated_headings else block.rows
                    blocks.append(replace(block, rows=rows, above=_title(line + start, match[2])))
        elif ".." in statement:
            _equation(model, code)
        elif bound := _GAMS_BOUND.search(code.text):
            bounds[code] = bound
        else:
            for name in _GAMS_ASSIGNS.findall(_TEXT.sub("''", statement[:5000])):
                _doubt(blocks, name, code)
                if not re.fullmatch(rf"\w+ ?\([\w, ]*\) ?= ?{_GAMS_FIGURE.pattern}", code.text):
                    computed.add(name.lower())
        check_count(sum(block.height for block in blocks), MAX_ROWS, "rows")
    _check_bounds(model, bounds, computed)
    if loads := _GAMS_LOADS.search(text):
        line = text.count("\n", 0, loads.start()) + 1
        for block in blocks:
            block.unseen_code = f"line {line}: {quoted(loads[0])} brings in what may change {block.name}"


def _check_bounds(model: Source, bounds: dict[Code, re.Match[str]], computed: set[str]) -> None:
    """A bound on the outputs must copy the units' own limit. One on another variable is left out."""
    tables = [block for block in model.blocks if block.height > 1 or block.width > 2]
    roles = {role for block in tables for role in block.roles}

    def copies_limit(bound: re.Match[str]) -> bool:
        figure = _GAMS_FIGURE.fullmatch(bound[5])
        if not figure or bound[4].strip() or _TEXT.search(bound[3] or "") or bound[2].lower() == "fx":
            return False
        wanted = {"pmin", "lo"} if bound[2].lower() == "lo" else {*LIMITS}
        is_limit = read_heading(figure[2] or figure[1]).role in wanted or not roles & wanted
        return is_limit and figure[1].lower() not in computed

    outputs = {bound[1].lower() for bound in bounds.values() if copies_limit(bound)}
    for code, bound in bounds.items():
        if copies_limit(bound):
            continue
        is_zero_floor = bound[2].lower() == "lo" and bound[5] == "0"
        if (bound[1].lower() in outputs or _OUTPUT.fullmatch(bound[1])) and not is_zero_floor:
            limits = [block for block in tables if block.has_limits]
            _doubt(model.blocks, "the limits", code, limits or tables)
        elif not is_zero_floor or (bound[1].lower() in outputs and "pmin" in roles):
            model.constraints.append(code)


def _title(line: int, text: str) -> list[Row]:
    return [Row(line, text.replace("∕", "/").split())] if text.strip() else []


def _labels(text: str) -> Iterator[str]:
    """Those that GAMS means by "g3*g5" or "(g1, g3*g5)"."""
    if not re.search(r"[*(]", text) or _TEXT.fullmatch(text):
        yield text.strip("'\"")
        return
    for part in re.split(r"[,\s]+", re.sub(r" *\* *", "*", text.removeprefix("(").removesuffix(")").strip())):
        span = re.fullmatch(r"([\w-]*?)(\d{1,9})([^\W\d]*)\*\1(\d{1,9})\3", part, re.IGNORECASE)
        if span and int(span[2]) <= int(span[4]):
            numbers = range(int(span[2]), int(span[4]) + 1)
            check_count(len(numbers), MAX_UNITS, "units")
            yield from (f"{span[1]}{number:0{len(span[2])}}{span[3]}" for number in numbers)
        elif re.search(r"[*()]", part):
            raise InputError(f"cannot tell which labels {quoted(text)} stands for; give each its own row")
        else:
            yield part.strip("'\"")


def _with_each_label(rows: list[Row]) -> list[Row]:
    each = (Row(number, [label, *cells[1:]]) for number, cells in rows for label in _labels(cells[0]))
    return list(within_limits(each))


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
    cells = 0
    for number, text in enumerate(lines, line + 1):
        words = list(re.finditer(rf"{_TEXT.pattern}|(?:{_LABELS})(?!\S)|\S+", text))
        if words and (not spans or words[0][0] == "+"):
            words = words[1:] if words[0][0] == "+" else words
            spans = [word.span() for word in words]
            headings += [word[0] for word in words]
        elif words:
            figures = _under(spans, words[1:])
            for label in _labels(words[0][0]):
                cells += len(headings) + len(figures)
                check_count(cells, MAX_CELLS, "cells")
                row = rows.setdefault(label.lower(), Row(number, [label]))
                row.cells.extend(["0"] * (len(headings) - len(spans) + 1 - len(row.cells)) + figures)
    if not match or not rows:
        return []
    names = ["unit", *(heading.strip("'\"") for heading in headings)]
    table = Block(list(within_limits(rows.values())), above=_title(line, match[2]), name=match[1])
    if grouped := next((heading for heading in headings if re.fullmatch(_LABELS, heading)), None):
        table.code = f"line {line}: the heading {quoted(grouped)} stands for several columns"
    return [replace(table, stated_headings=names)]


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
