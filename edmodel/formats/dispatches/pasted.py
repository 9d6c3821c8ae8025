"""A dispatch as it is pasted from a paper: a row or a column, with or without labels, titles and totals."""

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from edmodel.checking import checked_number
from edmodel.errors import InputError
from edmodel.evaluation import evaluate, unit_emissions
from edmodel.formats.dispatches.labels import CAPTION, MARKUP, SUMMARY, UNIT_PREFIX, with_plain_labels
from edmodel.formats.dispatches.schedules import (
    PrintedDispatch,
    Rows,
    runs_of,
)
from edmodel.formats.numerals import printed_values
from edmodel.formats.text import counted, located, quoted
from edmodel.limits import MAX_MAGNITUDE
from edmodel.problem import Problem, arrays_of, hour_of

Column = list[Decimal]

_TOKEN = re.compile(
    rf"(?P<label>{UNIT_PREFIX}[_-]?"
    r"(?:(?P<index>\d{1,6})(?!\w|\.\d)|\((?P<inner>\d{1,6})\)))"
    r"|(?P<number>(?:(?<![\w)])[-+])?\.?\d(?:[\d.,]*\d)?(?:e[-+]?\d+)?)(?:mw)?(?!\w|[.,]\d)"
    r"|(?P<word>\w+(?:[-/.]\w+)*(?:\(\d\))?)",
    re.IGNORECASE,
)
_FILLERS = frozenset({"mw", "p", "pg", "g", "unit", "units", "gen", "generator", "no"})
_DISPATCH_ROW = re.compile(r"dispatch|output|schedule|solution|power", re.IGNORECASE)
_MOST_TITLE_LINES = 8
# A column within this share of the costs or emissions of another column's outputs is taken for those.
_COST_COLUMN_TOLERANCE = 0.1
# The outputs, and their costs, emissions and objectives.
_MOST_FIGURES_PER_UNIT = 4


class _Line(NamedTuple):
    numbers: list[Decimal]
    """A label such as P7 is here as its number."""
    labels: list[int]
    """The positions in `numbers` of the labels."""
    worded: bool
    summaries: bool
    """Whether it names something, such as a total or a cost, after its last number."""
    summary_figures: list[Decimal]
    """The numbers that follow such a name."""


def checked_outputs(outputs: Column, problem: Problem) -> Column:
    for index, output in enumerate(outputs):
        checked_number(f"the output of {problem.label(index)}", output)
    return outputs


def pasted_dispatch(text: str, problem: Problem) -> PrintedDispatch:
    """Try each meaning that a comma between digits can have, and take the one that makes sense."""
    text = with_plain_labels(text, problem)
    others: dict[tuple[Decimal, ...], Rows] = {}
    errors = []
    for comma in ("separator", "decimal", "thousands") if re.search(r"\d,\d", text) else ("separator",):
        try:
            lines = list(_lines(text, comma))
            columns = _columns([line for line in lines if line.numbers], problem)
            outputs = _output_column(columns, problem)
        except InputError as error:
            errors.append(error)
        else:
            beside = [column for column in columns if column is not outputs]
            others.setdefault(tuple(outputs), beside + _summary_series(lines, len(problem.units)))
    readings = list(others)
    if not readings:
        # Where commas stand only between digits, they are unlikely to be separators.
        raise errors[1 if len(errors) > 1 and "." not in text and not re.search(r",\D|,\d+,", text) else 0]
    capacity = sum(unit.pmax for unit in problem.units)
    sensible = [outputs for outputs in readings if min(problem.demands) / 2 <= sum(outputs) <= 2 * capacity]
    if len(readings) > 1 and len(sensible) != 1:
        first, second = (", ".join(map(str, outputs[:3])) for outputs in readings[:2])
        raise InputError(
            f"the outputs may start {first} or {second}; use decimal points, and spaces between them"
        )
    chosen = (sensible or readings)[0]
    usable = [series for series in others[chosen] if max(map(abs, series)) <= MAX_MAGNITUDE]
    return PrintedDispatch([checked_outputs(list(chosen), problem)], other_figures=usable)


def _summary_series(lines: list[_Line], count: int) -> Rows:
    """Figures for each unit from a row such as "Cost 3087 3767 1379", or rows such as "P1 300 cost 3087"."""
    series = [run for line in lines for run in runs_of(line.summary_figures, count)]
    after_outputs = [line.summary_figures for line in lines if line.numbers and line.summary_figures]
    if len(after_outputs) == count:
        series += map(list, zip(*after_outputs, strict=False))
    return series


def _lines(text: str, comma: str) -> Iterator[_Line]:
    for row, line in enumerate(text.splitlines(), start=1):
        line = MARKUP.sub("", line)
        if comma == "separator":
            line = line.replace(",", " ")
        with located(f"line {row}"):
            found = _line(line, "," if comma == "decimal" else ".")
        if not (CAPTION.match(line) and len(found.numbers) - len(found.labels) <= 2):
            yield found


def _line(line: str, mark: str) -> _Line:
    numbers: list[Decimal] = []
    labels: list[int] = []
    worded = False
    summary_from: int | None = None
    for token in _TOKEN.finditer(line):
        if token["label"]:
            labels.append(len(numbers))
            numbers.append(Decimal(token["index"] or token["inner"]))
        elif token["number"]:
            value = printed_values(token["number"]).get(mark)
            if value is None:
                raise InputError(f"{quoted(token['number'])} is not a number")
            numbers.append(value)
        elif (word := token["word"].lower()) in ("nan", "inf") or re.fullmatch(r"\d+\w*\.\d\w*", word):
            raise InputError(f"{quoted(token['word'])} is not a number")
        elif word not in _FILLERS:
            worded = True
            # A lone letter is a subscript, as in "P _L", only after a P; elsewhere it may be a unit's name.
            summary = SUMMARY.fullmatch(word.strip("_")) and (len(word) > 1 or word in "σλ")
            if summary and summary_from is None:
                summary_from = len(numbers)
    if len(labels) == 1 and summary_from is None:  # The label's column need not be the first.
        numbers.insert(0, numbers.pop(labels[0]))
        labels = [0]
    # "Total 850" and "P3 149.7 cost 8234.07" end in a summary; "least cost dispatch: 300 400 150" does not.
    if summary_from is None or (summary_from == 0 and len(numbers) > 2 and _DISPATCH_ROW.search(line)):
        return _Line(numbers, labels, worded, False, [])
    labels = [at for at in labels if at < summary_from]
    return _Line(numbers[:summary_from], labels, worded, True, numbers[summary_from:])


def _columns(lines: list[_Line], problem: Problem) -> list[Column]:
    """Find the table under any title. Each of its columns has one figure for each unit."""
    count = len(problem.units)
    titles = 0
    while titles < min(len(lines) - 1, _MOST_TITLE_LINES) and _may_be_title(lines[titles], count):
        titles += 1
    for start in range(titles + 1):
        if columns := _by_label(lines[start:], count):
            return columns
    # Names down the first column look like titles, so a title counts as one only above bare numbers.
    if not any(line.worded for line in lines[titles:]):
        lines = lines[titles:]
    rows = [line.numbers for line in lines]
    if labels := [line.numbers[at] for line in lines for at in line.labels] or _running_index(rows):
        raise _wrong_labels(labels, problem)
    if sum(map(len, rows)) == count:
        return [[number for row in rows for number in row]]
    if len(rows) == count and len(set(map(len, rows))) == 1:
        return [list(column) for column in zip(*rows, strict=True)]
    if rows and all(len(row) == count for row in rows):
        return rows
    raise wrong_count(sum(map(len, rows)), problem)


def _may_be_title(line: _Line, count: int) -> bool:
    return line.worded and not line.labels and (len(line.numbers) < count or line.summaries)


def _running_index(rows: list[Column]) -> Column:
    """A first column or row that counts 1, 2, 3: it numbers units and holds no outputs."""
    if len(rows) > 1 and all(len(row) > 1 for row in rows):
        for index in ([row[0] for row in rows], rows[0]):
            if index == list(range(1, len(index) + 1)):
                return index
    return []


def _by_label(lines: list[_Line], count: int) -> list[Column] | None:
    """The columns of a table in which every unit has its label or number, in the order of the units."""
    for records in (_under_headers(lines), _after_labels(lines, count)):
        records.sort(key=lambda record: record[0])
        index = [record[0] for record in records]
        widths = set(map(len, records))
        if index in (list(range(1, count + 1)), list(range(count))) and len(widths) == 1 and widths != {1}:
            return [list(column) for column in zip(*records, strict=True)][1:]
    return None


def _under_headers(lines: list[_Line]) -> list[Column]:
    """Records from rows of labels, each with its rows of figures beneath."""
    records: list[Column] = []
    block: list[Column] = []
    summaries = False
    for line in lines:
        following = list(range(len(records) + 1, len(records) + len(line.numbers) + 1))
        numbered = line.numbers == following and not (block and len(block[0]) == 1)
        if numbered or len(line.labels) == len(line.numbers):
            block, summaries = [[label] for label in line.numbers], line.summaries
            records += block
        elif block and (len(line.numbers) == len(block) or (summaries and len(line.numbers) > len(block))):
            for record, number in zip(block, line.numbers, strict=False):
                record.append(number)
        else:
            return []
    return records


def _after_labels(lines: list[_Line], count: int) -> list[Column]:
    """Records that each start with a label, however they are broken into lines."""
    if any(line.labels for line in lines) and all(len(line.numbers) > 1 for line in lines if line.labels):
        # Beside rows such as "P1 300.27", a row with words and no label is a note.
        lines = [line for line in lines if line.labels or not line.worded]
    numbers = [number for line in lines for number in line.numbers]
    width, rest = divmod(len(numbers), count)
    return [] if rest or width < 2 else [numbers[at : at + width] for at in range(0, len(numbers), width)]


def _output_column(columns: list[Column], problem: Problem) -> Column:
    """The one column that holds neither the units' numbers, nor their limits, fuels, costs or emissions."""
    known = [[getattr(unit, limit) for unit in problem.units] for limit in ("pmin", "pmax")]
    known += [list(range(first, first + len(problem.units))) for first in (0, 1)]
    fuels = (
        range(1, max(len(unit.segments) for unit in problem.units) + 1) if "fuels" in problem.features else ()
    )
    outputs = [
        column
        for column in columns
        if list(map(float, column)) not in known and not all(number in fuels for number in column)
    ]
    if 1 < len(outputs) <= _MOST_FIGURES_PER_UNIT:
        outputs = [column for column in outputs if _gives_the_others(column, outputs, problem)]
    if len(columns) > 1 and len(outputs) != 1:
        raise InputError(f"it has {len(columns)} figures for each unit; keep only the outputs of one method")
    return (outputs or columns)[0]


def _gives_the_others(outputs: Column, columns: list[Column], problem: Problem) -> bool:
    """Whether every other column is near the units' costs, emissions or priced costs at these outputs."""
    if any(abs(figure) > MAX_MAGNITUDE for column in columns for figure in column):
        return False
    powers = np.array(outputs, dtype=np.float64)
    known = [np.array(evaluate(hour_of(problem, 0) if problem.is_day else problem, powers).unit_costs)]
    if problem.has_emissions:
        emissions = unit_emissions(arrays_of(problem).emission, powers)
        known += [emissions, known[0] + problem.emission_price * emissions]

    def is_near(column: Column, values: np.ndarray) -> bool:
        last_place = 10.0 ** min(0, *(int(figure.as_tuple().exponent) for figure in column))
        return np.allclose(np.array(column, dtype=np.float64), values, _COST_COLUMN_TOLERANCE, last_place)

    return all(
        any(is_near(column, values) for values in known) for column in columns if column is not outputs
    )


def _wrong_labels(labels: Column, problem: Problem) -> InputError:
    count = len(problem.units)
    if max(labels) > count:
        return InputError(
            f"it has an output for unit {max(labels)}, but the system has {counted(count, 'unit')}"
        )
    if missing := sorted(set(range(1, count + 1)).difference(map(int, labels))):
        return InputError(f"it has no output for unit {missing[0]}; the system has {counted(count, 'unit')}")
    return InputError("each unit needs one label with one output; remove any other figures")


def wrong_count(count: int, problem: Problem, subject: str = "it has") -> InputError:
    units = counted(len(problem.units), "unit")
    return InputError(f"{subject} {counted(count, 'number')} for {units}; give one output for each unit")
