"""Splitting text into cells: CSV with any separator, whitespace, Markdown, LaTeX or a MATLAB matrix."""

import csv
import re
from collections.abc import Iterator
from itertools import islice

from edmodel.errors import InputError
from edmodel.formats import matlab
from edmodel.formats.numerals import is_number
from edmodel.formats.rows import MAX_WIDTH, WHITESPACE, Grid, Row, check_width, within_limits
from edmodel.formats.text import quoted

_SAMPLE_CHARACTERS = 100_000
_SAMPLE_LINES = 60
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_WORD = re.compile(r'"([^"]*)"|((?:\([^()]{0,80}\)|\[[^\[\]]{0,400}\]|\S)+)')
_WIDE_GAP = re.compile(r"\s{2,}|\t")
_COMMENT = re.compile(r"#(?![A-Z/0]{3,6}[!?]|N/A)|%|//")  # "#REF!" is a spreadsheet's error.
_RULE = re.compile(r"[-=_+:|\s]*[-=_]{3}[-=_+:|\s]*")
_LATEX_LAYOUT = re.compile(r"\\\\|\\(?:hline|toprule|midrule|bottomrule|(?:begin|end|cline|label)\{.*)")
_MATRIX = re.compile(
    r"^[ \t]*(?:[A-Za-z_][\w.]*[ \t]*=[^\n\[=]{0,40}\[|\[\s*(?:[\[%]|[-+−.\d][^\]]*+\][ \t;']*(?:%.*)?$))",
    re.MULTILINE,
)


def split_grid(text: str, separator: str | None = None) -> Grid:
    """The cells of a text. The separator is found from the text unless it is given."""
    rows, separator = stream_rows(text, separator)
    return Grid(list(rows), separator)


def stream_rows(text: str, separator: str | None = None) -> tuple[Iterator[Row], str]:
    """As `split_grid`, but a row is split only when it is asked for."""
    if separator is None and has_matrix(text):
        return within_limits(_matlab_rows(text)), WHITESPACE
    is_guessed = separator is None
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]
    sample = _sample(text)
    separator = separator or (declared[1] if declared else _separator(sample))
    if separator == WHITESPACE:
        return within_limits(_spaced_rows(text, wide=_has_wide_gaps(sample))), separator
    return within_limits(_delimited_rows(text, separator, doubt_quotes=is_guessed)), separator


def has_matrix(text: str) -> bool:
    """Whether the text sets out its numbers in brackets, as MATLAB and Python do."""
    sample = re.sub(r'"[^"]*"', "", text[:_SAMPLE_CHARACTERS])
    is_cut_short = len(text) > _SAMPLE_CHARACTERS
    return bool(_MATRIX.search(f"{sample}]" if is_cut_short else sample))


def is_comment(text: str) -> bool:
    return bool(_COMMENT.match(text))


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in _LINE.finditer(text))


def _sample(text: str) -> list[str]:
    """The first lines that may hold data."""
    lines = (line[:5000] for line in text[:_SAMPLE_CHARACTERS].split("\n") if re.search(r"\d", line))
    sample = list(islice(lines, _SAMPLE_LINES))
    return [line for line in sample if not is_comment(line.lstrip())] or sample


def _separator(sample: list[str]) -> str:
    """The separator that leaves the most lines as rows of numbers."""
    votes = {mark: sum(_splits(line, mark) for line in sample) for mark in "\t;|&,"}
    best = max(votes, key=votes.__getitem__)
    spaced = [words for words in map(split_words, sample) if _is_numeric(words, at_least=2)]
    if not votes[best] and not spaced:
        return max(WHITESPACE + "\t;,", key=lambda mark: mark != WHITESPACE and "".join(sample).count(mark))
    if len(spaced) > 2 * votes[best]:
        return WHITESPACE
    if best == "\t":
        # Tabs that only align columns give rows of different lengths, or leave numbers sharing a cell.
        lengths = {len(line.rstrip().split("\t")) for line in sample if _splits(line, "\t")}
        if len({len(words) for words in spaced}) == 1 and (len(lengths) > 1 or len(spaced) > votes[best]):
            return WHITESPACE
    return best


def _splits(line: str, mark: str) -> bool:
    if mark not in line:
        return False
    if mark == "," and not re.search(r"\D,|,\D|,$", line) and len(words := split_words(line)) > 1:
        with_commas = [word for word in words if "," in word]
        if all(word.count(",") == 1 for word in with_commas) and any(map(is_number, with_commas)):
            return False  # These are decimal commas.
    cells = next(csv.reader([_bare(line, mark)], delimiter=mark, skipinitialspace=True))
    return len(cells) > 1 and _is_numeric([cell.strip() for cell in cells], at_least=1)


def _is_numeric(cells: list[str], *, at_least: int) -> bool:
    numbers = sum(map(is_number, cells))
    unsplit = sum(not is_number(cell) and bool(re.search(r"\d\s*[,;\s]\s*[-.]?\d", cell)) for cell in cells)
    return numbers >= at_least and numbers > unsplit


def _bare(line: str, mark: str) -> str:
    """The line without the rules and borders of Markdown and LaTeX."""
    if line.startswith("```"):
        return ""
    if mark == "&":
        line = re.sub(r"\$([-+−]?[\d.,]*)\$", r"\1", _LATEX_LAYOUT.sub("", line))
    if mark == "|" and line.lstrip().startswith("|"):
        line = line.strip()[1:].removesuffix("|")
    if mark == "|" and not line.strip("-:| \t\n"):  # Markdown's rule needs only one dash in a cell.
        return ""
    return "" if len(line) < 2000 and not line.strip("-=_+:| \t\n") and _RULE.fullmatch(line) else line


def _delimited_rows(text: str, mark: str, *, doubt_quotes: bool) -> Iterator[Row]:
    def lines() -> Iterator[str]:
        for number, line in enumerate(_lines(text), 1):
            check_width(number, line.count(mark))
            yield _bare(line, mark) if mark in "|&" or line[0] in "-=_+`" else line

    reader = csv.reader(lines(), delimiter=mark, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            is_doubtful = doubt_quotes and reader.line_num > number
            if is_doubtful and any(_holds_rows(cell, mark, len(cells)) for cell in cells):
                raise InputError(f"row {number}: a quotation mark opens here and takes in the rows below")
            yield Row(number, [cell.strip() for cell in cells])
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f"row {number}: a cell is too long, or a quotation mark never closes") from None


def _holds_rows(cell: str, mark: str, width: int) -> bool:
    lines = cell.split("\n")[1:]
    return any(sum(map(is_number, line.split(mark))) >= min(3, width) for line in lines)


def split_words(line: str) -> list[str]:
    if "%" in line or "#" in line:
        line = re.sub(r"(?<=[\d;])\s++[%#].*", "", line)
    line = line.strip().removesuffix(";")
    if '"' in line or "(" in line or "[" in line:
        return [match[2] or match[1] for match in islice(_WORD.finditer(line), MAX_WIDTH + 1)]
    return line.split(maxsplit=MAX_WIDTH)


def _has_wide_gaps(sample: list[str]) -> bool:
    """Whether columns are set apart by two spaces or more, so that one space may stand inside a cell."""
    rows = [_WIDE_GAP.split(line.strip()) for line in sample if _is_numeric(split_words(line), at_least=3)]
    packed = any(re.match(r"[-+−.\d]\S* [-+−.\d]|.*[%#;\"]", cell) for row in rows for cell in row)
    return not packed and len({len(row) for row in rows}) == 1 and len(rows[0]) > 2


def _spaced_rows(text: str, *, wide: bool) -> Iterator[Row]:
    for number, line in enumerate(_lines(text), 1):
        line = _bare(line, WHITESPACE)
        cells = _WIDE_GAP.split(line.strip(), maxsplit=MAX_WIDTH) if wide else []
        yield Row(number, cells if len(cells) > 2 else split_words(line))


def _matlab_rows(text: str) -> Iterator[Row]:
    """The rows of each plain matrix. A vector that has a name is one row, which starts with the name."""
    for statement in matlab.statements(text):
        matrix = matlab.matrix_in(statement)
        if matrix is None and not statement.target and "=" not in statement.value:
            yield Row(statement.line, split_words(statement.value))
        elif matrix is None and is_number(statement.value):
            yield Row(statement.line, [str(statement.target), "=", statement.value])
        elif matrix is None or matrix.before or matrix.after not in ("", "'"):
            raise InputError(
                f"line {statement.line}: {quoted(statement.text)} is code, which is never run; keep "
                "only the data"
            )
        else:
            rows = list(within_limits(matrix.rows()))
            if len(rows) == 1 or all(len(row.cells) == 1 for row in rows):
                cells = [statement.target or "", *(cell for row in rows for cell in row.cells)]
                yield Row(statement.line, cells if statement.target else cells[1:])
            elif matrix.after:
                raise InputError(
                    f"line {statement.line}: this matrix is transposed; write it out as it is meant"
                )
            else:
                yield from rows
