"""Tables of claims: the ledger of published results, and users' own in the same layout."""

import os
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import edmodel
import instances
from edmodel import InputError, InputWarning, Problem
from edmodel.errors import suggestion, unknown_name
from edmodel.files import PathLike
from edmodel.formats.grid import read_grid, split_grid
from edmodel.formats.numerals import parse_number
from edmodel.formats.rows import Row
from edmodel.formats.text import decode, located, quoted, read_bytes
from edmodel.formats.workbook import is_workbook
from edmodel.scope import check_taken
from hybrid.auditing.box import Box
from hybrid.auditing.judging import Audit, judge_claim
from hybrid.auditing.optima import Optima
from hybrid.auditing.pasted import names_a_file, parse_dispatch, read_dispatch
from hybrid.auditing.printed import PrintedCost, cost_readings
from hybrid.interrupts import Interrupt
from hybrid.methods import Progress
from hybrid.solving import DEFAULT_TIME_LIMIT

_LABELS = ("paper", "table", "method", "figure")
_MODIFIERS = ("demand", "copies", "without", "valve_origin")
_COLUMNS = (*_LABELS, "quoted", "system", "options", *_MODIFIERS, "missing", "cost", "dispatch")
_OUTPUT_COLUMN = re.compile(r"p_?g?_?\d+")
_BLANKS = ("", "-", "–", "—", "nr", "na", "n/a")
_QUOTED = dict.fromkeys(("yes", "y", "true", "1", "x"), True) | dict.fromkeys(
    ("no", "n", "false", "0", ""), False
)
_MISSING = ("constraints", "data")


@dataclass(frozen=True, kw_only=True)
class Claim:
    """A row of a table of claims. `cost` is as printed, and `options` are flags of the command line."""

    paper: str
    table: str
    method: str
    figure: str
    quoted: bool
    """Whether the paper only quotes the figure from another."""
    system: str
    options: str
    cost: str


@dataclass(frozen=True)
class AuditedClaim:
    claim: Claim
    audit: Audit

    def to_dict(self) -> dict[str, Any]:
        """The claim and its audit in one mapping, without the best dispatch, which many claims share."""
        audit = self.audit.to_dict()
        del audit["best_dispatch"]
        return asdict(self.claim) | audit


class _Case(NamedTuple):
    """A claim, read and ready to judge. It has no problem if its data is missing."""

    claim: Claim
    readings: list[PrintedCost]
    problem: Problem | None = None
    box: Box | None = None
    relaxed: bool = False


def audit_published(
    *, time_limit: float = DEFAULT_TIME_LIMIT, progress: Callable[[Progress], None] | None = None
) -> list[AuditedClaim]:
    """Judge the bundled ledger of five papers' results."""
    return audit_claims(instances.LEDGER, time_limit=time_limit, progress=progress)


def audit_claims(
    path: PathLike,
    problem: Problem | None = None,
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    progress: Callable[[Progress], None] | None = None,
) -> list[AuditedClaim]:
    """Judge a table of claims. `problem` serves the rows that name no system.

    `time_limit` is for each distinct problem. After Ctrl-C, the claims judged so far are returned, and the
    last is marked as interrupted.
    """
    if problem is not None and not isinstance(problem, Problem):
        raise InputError(f"audit_claims needs a Problem, such as edmodel.load() returns, not {problem!r:.40}")
    cases = _read_cases(Path(path), problem)
    audited = []
    with Interrupt() as interrupt:
        optima = Optima(time_limit, interrupt, progress)
        for case in cases:
            audited.append(AuditedClaim(case.claim, _judged(case, optima)))
            if audited[-1].audit.interrupted:
                break
    return audited


def _judged(case: _Case, optima: Optima) -> Audit:
    if case.problem is not None:
        return judge_claim(case.problem, case.readings, case.box, optima, relaxed=case.relaxed)
    return Audit(
        verdict="not comparable",
        claimed_cost=float(case.readings[0].value),
        findings=("The data that the claim rests on is not available, so nothing was computed.",),
        summary="the data is not available",
    )


def _read_cases(path: Path, default: Problem | None) -> list[_Case]:
    """Every row is checked before the first is solved."""
    problems: dict[tuple[str, str], Problem] = {}
    cases = []
    for number, cells in _records(path):
        with located(f"{path}, row {number}"):
            cases.append(_case(cells, path.parent, default, problems))
    if not cases:
        raise InputError(f"{path}: there is no claim under the header")
    return cases


def _records(path: Path) -> Iterator[tuple[int, dict[str, str]]]:
    rows = _rows(path)
    start = next((at for at, row in enumerate(rows) if "cost" in map(_column_name, row.cells)), None)
    if start is None:
        raise InputError(
            f"{path}: no row names a column 'cost'; start with a header such as system,cost,dispatch"
        )
    titles = rows[start].cells
    header = [_column_name(title) for title in titles]
    for position, name in enumerate(header):
        if name in _COLUMNS or _OUTPUT_COLUMN.fullmatch(name):
            if name in header[:position]:
                raise InputError(f"{path}, row {rows[start].number}: there are two columns named {name!r}")
        elif name:
            message = f"{path}: the column {quoted(titles[position])} was ignored{suggestion(name, _COLUMNS)}"
            warnings.warn(message, InputWarning, stacklevel=2)
    for row in rows[start + 1 :]:
        if any(row.cells[len(header) :]):
            raise InputError(
                f"{path}, row {row.number}: it has more cells than the header; "
                "put quotes around a cell that holds the separator"
            )
        cells = dict(zip(header, (cell.strip() for cell in row.cells), strict=False))
        is_row_of_units = row is rows[start + 1] and re.fullmatch(r"\W*[$€£₹]\D*", cells.get("cost", ""))
        if not is_row_of_units:
            yield row.number, cells


def _rows(path: Path) -> list[Row]:
    """The header shows the separator: the cells beneath it may hold spaces and commas of their own."""
    content = read_bytes(path)
    if is_workbook(content):
        return list(read_grid(path).rows)
    text = decode(content, path)
    with located(path):
        for separator in ",;\t|":
            for line in re.findall(r"^.*\bcost\b.*$", text, re.I | re.M):
                if separator in line and "cost" in map(_column_name, line.replace('"', "").split(separator)):
                    return list(split_grid(text, separator).rows)
        # One column, in which a comma belongs to the cost; or columns aligned with spaces.
        alone = re.search(r"^\W*cost *(\(.*\))?\W*$", text, re.I | re.M)
        return list(split_grid(text, "\t" if alone else None).rows)


def _column_name(title: str) -> str:
    """A title such as "Valve origin" or "Cost ($/h)" as valve_origin or cost."""
    return re.sub(r"[\s_-]+", "_", re.sub(r"\(.*?\)|\[.*?\]", "", title).strip().lower())


def _case(
    cells: Mapping[str, str], folder: Path, default: Problem | None, problems: dict[tuple[str, str], Problem]
) -> _Case:
    def cell(name: str) -> str:
        return "" if cells.get(name, "").lower() in _BLANKS else cells[name]

    if cell("quoted").lower() not in _QUOTED:
        raise InputError(f"quoted must be yes or no, not {quoted(cell('quoted'))}")
    missing = cell("missing").lower()
    if missing and missing not in _MISSING:
        raise unknown_name("value of missing", missing, _MISSING)
    if not cell("cost"):
        raise InputError("it has no cost")
    readings = cost_readings(cell("cost"))
    flags = [f"--{name.replace('_', '-')} {cell(name)}" for name in _MODIFIERS if cell(name)]
    # A spreadsheet keeps text that starts with a dash as text only behind an apostrophe.
    options = " ".join([cell("options").lstrip("'"), *flags]).strip()
    claim = Claim(
        **{name: cell(name) for name in _LABELS},
        quoted=_QUOTED[cell("quoted").lower()],
        system=cell("system") or (default and default.name) or "",
        options=options,
        cost=cell("cost"),
    )
    if missing == "data":
        return _Case(claim, readings)

    key = (cell("system"), options)
    if key not in problems:
        problems[key] = _system(cell("system"), folder, default, _modifiers(options))
    problem = problems[key]
    check_taken(problem, "audit")
    outputs = [f"{name} {cell(name)}" for name in cells if _OUTPUT_COLUMN.fullmatch(name) and cell(name)]
    if outputs and cell("dispatch"):
        raise InputError("it has a dispatch and columns of outputs too; keep one of them")
    text = cell("dispatch") or "\n".join(outputs)
    box = None
    if names_a_file(text):
        box = Box.around(read_dispatch(folder / text, problem))
    elif text:
        box = Box.around(parse_dispatch(text, problem, "the dispatch"))
    return _Case(claim, readings, problem, box, relaxed=missing == "constraints")


def _system(name: str, folder: Path, default: Problem | None, modifiers: dict[str, Any]) -> Problem:
    if not name:
        if default is None:
            raise InputError("it names no system; add a column 'system', or name one for the whole table")
        return default.modified(**modifiers)
    if name.lower() in instances.names():
        return edmodel.load(name.lower(), **modifiers)
    if "." not in name and not os.path.exists(folder / name):
        raise InputError(f"{name}: no such file or bundled system{suggestion(name, instances.names())}")
    return edmodel.load(folder / name, **modifiers)


def _modifiers(options: str) -> dict[str, Any]:
    """The arguments of `Problem.modified` for flags such as "--without ramps --demand 2400"."""
    before, *flags = re.split(r"(?:^|\s)(?:--|[–—]-?)(?=[a-z])", options)
    if before.strip():
        raise InputError(
            f"the options {quoted(options)} must be flags, such as --demand 2400 --without ramps"
        )
    modifiers: dict[str, Any] = {"without": []}
    for flag in flags:
        name, value = (*re.split(r"[\s=]+", flag.strip(), maxsplit=1), "")[:2]
        key = name.replace("-", "_")
        if key not in _MODIFIERS:
            raise unknown_name(
                "option", f"--{name}", (f"--{known.replace('_', '-')}" for known in _MODIFIERS)
            )
        if key == "without":
            modifiers[key] += re.split(r"[\s,;+]+", re.sub(r"valve[ _]points", "valve-points", value.lower()))
        elif key in modifiers:
            raise InputError(f"--{name} is given twice")
        elif key == "valve_origin":
            modifiers[key] = value.lower()
        else:
            with located(f"--{name}"):
                number = parse_number(value)
            modifiers[key] = int(number) if key == "copies" and number.is_integer() else number
    return modifiers
