"""MATPOWER cases, version 2: the generators, their costs, the total load and, if asked for, the network.

The matpowercaseframes package is not used: it passes over code, so it reads a case that converts its loads
from kW as a thousand times too large.
"""

import math
import re
from collections.abc import Iterator
from decimal import Decimal
from itertools import islice, pairwise

from edmodel.checking import checked_number
from edmodel.errors import InputError
from edmodel.formats import matlab
from edmodel.formats.numerals import is_number, plain_text
from edmodel.formats.omissions import leave_out
from edmodel.formats.rows import Row, within_limits
from edmodel.formats.text import counted, located, notify, quoted, warn
from edmodel.limits import MAX_UNITS, check_count
from edmodel.problem import Problem
from edmodel.resources import Constraint
from edmodel.units import Segment, Unit

# Columns, counted from 1 as in MATPOWER's manual.
_COLUMNS = {"BUS_I": 1, "BUS_TYPE": 2, "PD": 3, "GS": 5}
_COLUMNS |= {
    "F_BUS": 1,
    "T_BUS": 2,
    "BR_R": 3,
    "BR_X": 4,
    "RATE_A": 6,
    "TAP": 9,
    "SHIFT": 10,
    "BR_STATUS": 11,
}
_COLUMNS |= {"GEN_BUS": 1, "GEN_STATUS": 8, "PMAX": 9, "PMIN": 10, "RAMP_30": 19, "MODEL": 1, "NCOST": 4}
_ISOLATED = 4
_PIECEWISE_LINEAR, _POLYNOMIAL = 1, 2
_TABLES = ("bus", "gen", "gencost")
_NETWORK = ("branch", "baseMVA")
_USER_TERMS = ("A", "l", "u", "N", "Cw", "H", "fparm")
_CASE = re.compile(r"^[ \t]*(?:\w+\.(?:gen|bus|gencost)[ \t]*=|function[ \t]*\[[ \t]*baseMVA)", re.MULTILINE)


def is_case(text: str) -> bool:
    return bool(_CASE.search(text, 0, 1_000_000))


def read_case(place: str, text: str, *, with_network: bool = False) -> Problem:
    name, tables, omitted = _tables(place, text, (*_TABLES, *_NETWORK) if with_network else _TABLES)
    demand, isolated = _load(tables["bus"], ("PD", "GS") if with_network else ("PD",))
    if not with_network and _has_figures(tables["bus"], "GS"):
        leave_out("the shunts")
    if _has_figures(tables["gen"], "RAMP_30"):
        leave_out("the ramp rates")
    generators: list[tuple[int, Row]] = []
    count = 0
    for count, row in enumerate(_even_rows("gen", tables["gen"]), 1):
        if _value(row, "GEN_STATUS") > 0 and _value(row, "GEN_BUS") not in isolated:
            generators.append((count, row))
            check_count(len(generators), MAX_UNITS, "units")
    costs = list(islice(within_limits(tables["gencost"].rows()), 2 * count + 1))
    if len(costs) not in (count, 2 * count):  # A second half prices reactive power.
        raise InputError(
            f"line {tables['gencost'].line}: gencost has {len(costs)} rows for {count} generators"
        )
    if not generators:
        raise InputError("no generator is in service")
    units = [_unit(number, row, costs[number - 1]) for number, row in generators]
    off = f" ({count - len(units):,} more out of service)" if count > len(units) else ""
    read = f"read {counted(len(units), 'generator')}{off} and {demand:.12g} MW of load"
    if not with_network:
        notify(
            place,
            f"{read}. The network is ignored (line limits, losses, shunts and reactive power), and so are "
            "start-up costs and ramp rates."
            + (" --network holds it to its line limits." if "line limits" in omitted else ""),
        )
        return Problem(units, demand, name=name, omitted=tuple(sorted(omitted)))
    constraints = _network_constraints(tables, isolated, [row for _, row in generators])
    notify(
        place,
        f"{read} and shunts, with {counted(len(constraints), 'limit')} of its network by DC power flow. "
        "Losses, limits on angles, reactive power, start-up costs and ramp rates are ignored.",
    )
    return Problem(units, demand, name=name, constraints=constraints, omitted=tuple(sorted(omitted)))


def _network_constraints(
    tables: dict[str, matlab.Matrix], isolated: set[float], generators: list[Row]
) -> list[Constraint]:
    from edmodel.formats.dc_network import Branch, Bus, flow_constraints  # SciPy is slow to import.

    buses: list[Bus] = []
    places: dict[float, int] = {}
    for row in _even_rows("bus", tables["bus"]):
        if (number := _value(row, "BUS_I")) in places:
            raise InputError(f"line {row.number}: bus {number:.12g} is listed twice")
        if number not in isolated:
            places[number] = len(buses)
            buses.append(Bus(f"{number:.12g}", _value(row, "PD"), _value(row, "GS")))

    def bus_of(row: Row, column: str) -> int:
        if (number := _value(row, column)) not in places:
            raise InputError(f"line {row.number}: there is no bus {number:.12g}")
        return places[number]

    base = _value(next(tables["baseMVA"].rows()), 1)
    branches = []
    for count, row in enumerate(_even_rows("branch", tables["branch"]), 1):
        if not _value(row, "BR_STATUS") or isolated & {_value(row, "F_BUS"), _value(row, "T_BUS")}:
            continue
        reactance = _value(row, "BR_X") * (_value(row, "TAP") or 1.0)
        rating = 0.0 if row.cells[_COLUMNS["RATE_A"] - 1].lower() == "inf" else _value(row, "RATE_A")
        if not reactance or rating < 0:
            fault = "a negative rating" if reactance else "no reactance, which the DC model divides by"
            raise InputError(f"line {row.number}: branch {count} has {fault}")
        ends = bus_of(row, "F_BUS"), bus_of(row, "T_BUS")
        branches.append(Branch(count, *ends, base / reactance, math.radians(_value(row, "SHIFT")), rating))
    return flow_constraints(buses, branches, [bus_of(row, "GEN_BUS") for row in generators])


def _tables(
    place: str, text: str, wanted: tuple[str, ...]
) -> tuple[str | None, dict[str, matlab.Matrix], set[str]]:
    """The case's name, the wanted tables if no code can have changed them, and the constraints left out."""
    omitted = set()
    name = None
    case = "mpc"
    tables: dict[str, matlab.Matrix] = {}
    depth = 0
    for statement in matlab.statements(text):
        depth = statement.depth_after(depth)
        with located(f"line {statement.line}"):
            if re.match(r"function\s*\[\s*baseMVA", statement.value):
                raise InputError("this is a version 1 case; save it as version 2 with MATPOWER's savecase")
            if (header := re.match(r"function\s+\[?(\w+)\]?\s*=\s*(\w+)", statement.value)) and not tables:
                case, name = header.groups()
                continue
            if statement.value == "return" and not statement.target and not depth:
                break
            owner, _, field = (statement.target or "").partition(".")
            matrix = matlab.matrix_in(statement) if owner == case and field in wanted else None
            if owner == case and field == "baseMVA" and field in wanted and is_number(statement.value):
                matrix = matlab.Matrix(statement.line, "", statement.value, "")
            if matrix and not matrix.before and not matrix.after and field not in tables and not depth:
                tables[field] = matrix
            elif owner == case and field == "version":
                if (version := statement.value.strip("'\"")) != "2":
                    raise InputError(f"only version 2 cases are read, not version {version[:20]}")
            elif owner == case and field in _USER_TERMS and statement.value != "[]":
                raise InputError(
                    f"{statement.target} adds user-defined constraints or costs, which cannot be represented"
                )
            elif owner == case and field == "reserves.req":
                warn(place, "its reserve requirements are ignored")
                omitted.add("reserves")
            elif owner == case and field == "branch" and field not in wanted:
                if _has_figures(matlab.matrix_in(statement), "RATE_A"):
                    omitted.add("line limits")
                if _has_figures(matlab.matrix_in(statement), "BR_R"):
                    leave_out("the losses in the lines")
            elif owner == case and field in ("dcline", "if.lims") and statement.value != "[]":
                if "branch" in wanted and field == "dcline":
                    raise InputError(f"{statement.target} adds DC lines, which --network cannot model")
                leave_out(f"{statement.target} in line {statement.line}")
            elif not _leaves_tables_alone(statement, case, wanted) and (tables or statement.target != case):
                raise InputError(
                    f"the code {quoted(statement.text)} may rescale or change the case's tables, and code "
                    "is never "
                    "run; load the case in MATPOWER and write it out with savecase"
                )
    for field in wanted:
        if field not in tables:
            raise InputError(f"the case has no {case}.{field} table")
    return name, tables, omitted


def _has_figures(matrix: matlab.Matrix | None, column: str) -> bool:
    """0 and Inf mean none. Code that builds the table may set any."""
    index = _COLUMNS[column] - 1
    cells = (
        ("".join(row.cells[index : index + 1]) for row in within_limits(matrix.rows())) if matrix else ["?"]
    )
    return any(cell.strip("0.") not in ("", "Inf") for cell in cells)


def _leaves_tables_alone(statement: matlab.Statement, case: str, wanted: tuple[str, ...]) -> bool:
    changed = statement.changes({case, "define_constants"})
    guarded = [f"{case}.{field}" for field in (*wanted, *_USER_TERMS)]
    is_empty_term = statement.value == "[]" and statement.target in guarded[len(wanted) :]
    return is_empty_term or (
        changed is not None and not any(matlab.overlap(name, other) for name in changed for other in guarded)
    )


def _even_rows(field: str, matrix: matlab.Matrix) -> Iterator[Row]:
    width = None
    for row in within_limits(matrix.rows()):
        width = width or len(row.cells)
        if len(row.cells) != width:
            raise InputError(
                f"line {row.number}: this row of {field} has {len(row.cells)} columns, but the first has "
                f"{width}"
            )
        yield row


def _value(row: Row, column: str | int) -> float:
    number = _COLUMNS[column] if isinstance(column, str) else column
    try:
        if number > len(row.cells):
            raise InputError("the row ends before this column")
        cell = row.cells[number - 1]
        try:
            value = float(plain_text(cell).replace("_", "?"))
        except ValueError:
            raise InputError(f"{quoted(cell)} is not a number") from None
        return checked_number("it", value)
    except InputError as error:
        name = f" ({column})" if isinstance(column, str) else ""
        raise InputError(f"line {row.number}, column {number}{name}: {error}") from None


def _load(buses: matlab.Matrix, columns: tuple[str, ...]) -> tuple[float, set[float]]:
    """The total load, and the isolated buses, whose loads and generators MATPOWER leaves out too."""
    total, isolated = Decimal(0), set()
    for row in _even_rows("bus", buses):
        if _value(row, "BUS_TYPE") == _ISOLATED:
            isolated.add(_value(row, "BUS_I"))
        else:
            total += sum(Decimal(repr(_value(row, column))) for column in columns)
    return float(total), isolated


def _unit(number: int, generator: Row, cost: Row) -> Unit:
    pmin, pmax = _value(generator, "PMIN"), _value(generator, "PMAX")
    if pmin > pmax:
        raise InputError(
            f"line {generator.number}: generator {number}: pmin {pmin:.12g} is above pmax {pmax:.12g}"
        )
    model, count = _value(cost, "MODEL"), _value(cost, "NCOST")
    size = int(count) * (2 if model == _PIECEWISE_LINEAR else 1)
    figures = [_value(cost, column) for column in range(5, len(cost.cells) + 1)]
    with located(f"line {cost.number}: generator {number}"):
        if model not in (_PIECEWISE_LINEAR, _POLYNOMIAL):
            raise InputError(f"cost model {model:g} is neither 1 (piecewise linear) nor 2 (polynomial)")
        if count != int(count) or not 0 <= size <= len(figures) or any(figures[size:]):
            raise InputError(f"NCOST is {count:g}, which does not fit the {len(figures)} figures after it")
        curve = _polynomial if model == _POLYNOMIAL else _piecewise_linear
        return Unit(pmin, pmax, curve(pmin, pmax, figures[:size]), name=f"gen {number}")


def _polynomial(pmin: float, pmax: float, highest_first: list[float]) -> list[Segment]:
    *higher, quadratic, linear, constant = [0.0, 0.0, 0.0, *highest_first]
    if any(higher):
        raise InputError("its cost has a cubic or higher term; costs are at most quadratic")
    return [Segment(pmin, pmax, constant=constant, linear=linear, quadratic=quadratic)]


def _piecewise_linear(pmin: float, pmax: float, figures: list[float]) -> list[Segment]:
    """A segment between each two points. As in MATPOWER, the first and last go on to the limits."""
    points = list(zip(figures[::2], figures[1::2], strict=True))
    if len(points) < 2 or any(left[0] >= right[0] for left, right in pairwise(points)):
        raise InputError("a piecewise-linear cost needs two or more points, in rising order of output")
    edges = [-math.inf, *(output for output, _ in points[1:-1]), math.inf]
    segments: list[Segment] = []
    for (start, end), ((x0, y0), (x1, y1)) in zip(pairwise(edges), pairwise(points), strict=True):
        lo, hi = max(start, pmin), min(end, pmax)
        if lo < hi or (lo == hi and pmin == pmax and not segments):
            slope = (y1 - y0) / (x1 - x0)
            segments.append(Segment(lo, hi, constant=y0 - slope * x0, linear=slope, quadratic=0.0))
    return segments
