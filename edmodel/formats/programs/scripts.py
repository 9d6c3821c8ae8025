"""The variables of a MATLAB script."""

import re
from collections.abc import Iterable

from edmodel.formats import matlab
from edmodel.formats.blocks.block import LONGEST_CODE, Code, Source, title_of
from edmodel.formats.grid import has_matrix, split_words
from edmodel.formats.programs import literals
from edmodel.formats.programs.variables import Variables
from edmodel.formats.rows import Row
from edmodel.limits import MAX_UNITS

_ELEMENT = re.compile(r"([A-Za-z_][\w.]*)[({](?:1, ?)?(\d{1,6})[)}]((?:\.\w+)*)\s*=(?!=)\s*(.*)", re.DOTALL)
_STARTS_SCRIPT = re.compile(
    r"^[ \t]*[A-Za-z_][\w.]*(?:[({]\d+[)}][\w.]*[ \t]*=|[ \t]*=[ \t]*\{)", re.MULTILINE
)
_NOTHING_YET = re.compile(r"\[\s*\]|\{\s*\}|(?:zeros|cell)\((?:[^()]|\([^()]*\))*\)|struct(?:\(\))?")
_COLUMN = re.compile(r"([A-Za-z_][\w.]*)\(\s*:\s*,\s*(\d{1,4})\s*\)(?:\.?')?")
_RESCALED_COLUMN = re.compile(
    rf"{_COLUMN.pattern}\s*\.?[*/]\s*[\d.e^-]+|[\d.e^-]+\s*\.?\*\s*{_COLUMN.pattern}"
)
_IN_PLACE = re.compile(r"([A-Za-z_][\w.]*?)\s*\.?([*/])=(.*)")
_FIELD = re.compile(r"['\"](\w+)['\"]\s*,\s*((?:[^,\[\]{}]|\[[^\[\]]*\]|\{[^{}]*\})+)(?:,\s*|$)")
# Pasted text may have its title and headings outside any comment.
_WORDS = re.compile(
    r"(?!(?:global|function|clear|close|format|import|if|for|switch|case)\b)[^\W\d][^=\[\]*]*\s[^=\[\]*]*"
)
_MOST_TITLES = 20


def is_script(text: str) -> bool:
    return has_matrix(text) or bool(_STARTS_SCRIPT.search(text, 0, 100_000))


def read_script(place: str, text: str) -> Source:
    variables = Variables(text, "%#")
    depth = 0
    for whole in matlab.statements(text):
        if whole.value == "return" and not whole.target and not depth:
            break
        depth = whole.depth_after(depth)
        for statement in _fields(whole):
            _read(variables, statement, Code(statement.line, statement.text, is_conditional=depth > 0))
    return variables.source(place)


def _fields(statement: matlab.Statement) -> list[matlab.Statement]:
    """A statement for each field of `s = struct('Pmin', [40 55], ...)`, or else the statement itself."""
    if not (statement.target and statement.value.startswith("struct(") and statement.value.endswith(")")):
        return [statement]
    body, fields, position = statement.value[7:-1].strip(), [], 0
    while match := _FIELD.match(body, position):
        fields.append(matlab.Statement(statement.line, f"{statement.target}.{match[1]}", match[2].strip()))
        position = match.end()
    return fields if fields and position == len(body) else [statement]


def _read(variables: Variables, statement: matlab.Statement, code: Code) -> None:
    target, start = statement.target, statement.value[:LONGEST_CODE]
    if target:
        column = _COLUMN.fullmatch(start)
        if column and variables.name_column(target, column[1], int(column[2]) - 1):
            return
        if variables.rescale(target, start, code):
            return
    elif match := _IN_PLACE.fullmatch(start):
        if variables.rescale(match[1], f"{match[1]} {match[2]} ({match[3]})", code):
            return
    elif _sets_element(variables, statement, code):
        return
    if (rows := _literal(variables, statement, code)) is not None:
        variables.assign(target or "", rows, code)
    elif (changed := statement.changes(variables.names)) is None:
        variables.run_unseen(code)
    elif target and title_of(target).role and (column := _RESCALED_COLUMN.fullmatch(start)):
        variables.change([target, column[1] or column[3]], code)
    else:
        if not changed and not variables.names and _WORDS.fullmatch(start):
            variables.titles = [*variables.titles[-_MOST_TITLES:], Row(code.line, split_words(start))]
        variables.change(changed, code)


def _literal(variables: Variables, statement: matlab.Statement, code: Code) -> Iterable[Row] | None:
    """The rows that the statement writes out, if it does."""
    scalars = literals.no_scalars if code.is_conditional else variables.scalar
    role = title_of(statement.target or "").role
    value = literals.written_out(statement.value, role, scalars)
    if statement.target and _NOTHING_YET.fullmatch(value[: literals.LONGEST_FORMULA]):
        return []
    if role == "zones" and (zones := literals.zone_lists(value)):
        return [Row(code.line, [text]) for text in zones]
    if statement.target and (figure := literals.scalar(value, scalars)):
        return [Row(code.line, [figure])]
    return literals.matrix(statement._replace(value=value), scalars)


def _sets_element(variables: Variables, statement: matlab.Statement, code: Code) -> bool:
    """Take a statement such as `gen(2).Pmax = 280` or `POZ{2} = [90 110]`."""
    match = _ELEMENT.fullmatch(statement.value)
    if not match or not 0 < int(match[2]) <= MAX_UNITS:
        return False
    name, value = match[1] + match[3], match[4]
    if title_of(name).role == "zones":
        cell = literals.zones_of_one_unit(value)
    elif re.fullmatch(r"'[^']*'|\"[^\"]*\"", value):
        cell = value[1:-1]
    else:
        cell = literals.scalar(value, variables.scalar)
    return cell is not None and variables.assign_element(name, int(match[2]), cell, code)
