"""What `edhybrid solve` prints for people: the table by unit, then the summary."""

import math
from collections.abc import Sequence

from edmodel import Problem
from edmodel.problem import single_demand
from hybrid.methods import Progress
from hybrid.reports.numbers import bound_text, counted, duration_text, fixed, gap_text, megawatts
from hybrid.reports.text import columns, one_line, system_text
from hybrid.reports.unit_rows import UnitRow, unit_rows
from hybrid.result import Result, relative_gap

MAX_ROWS = 1000
_ROWS_OF_A_LARGER_SYSTEM = 20

_STATUSES = {
    "optimal": "optimal",
    "feasible": "feasible, not proven optimal",
    "infeasible": "infeasible: no dispatch meets the constraints",
    "unknown": "unknown: no dispatch found, and none ruled out",
}


def solve_report(problem: Problem, result: Result) -> str:
    parts = [f"{system_text(problem)}; demand {megawatts(single_demand(problem))} MW"]
    if result.dispatch is not None:
        parts.append(_unit_table(unit_rows(problem, result.dispatch)))
    parts.append(_summary(problem, result))
    return "\n\n".join(parts)


def _unit_table(rows: Sequence[UnitRow]) -> str:
    shown = rows if len(rows) <= MAX_ROWS else rows[:_ROWS_OF_A_LARGER_SYSTEM]
    total_output, total_cost = math.fsum(row.output for row in rows), math.fsum(row.cost for row in rows)
    table = [
        (">", "Unit", [str(row.number) for row in shown], "Total"),
        ("<", "Name", [one_line(row.name or "", 40) for row in shown], ""),
        (">", "Output MW", [fixed(row.output) for row in shown], fixed(total_output)),
        ("<", "Fuel", [one_line(row.fuel or "", 20) for row in shown], ""),
        (">", "Cost $/h", [fixed(row.cost) for row in shown], fixed(total_cost)),
        ("<", "Held by", [row.held_by for row in shown], ""),
    ]
    used = [(alignment, [title, *cells, total]) for alignment, title, cells, total in table if any(cells)]
    alignments = "".join(alignment for alignment, _ in used)
    lines = columns(list(zip(*(cells for _, cells in used), strict=True)), alignments).split("\n")
    if len(shown) < len(rows):
        lines.insert(-1, f"... and {len(rows) - len(shown):,} more units; --output FILE writes them all")
    return "\n".join(lines)


def _summary(problem: Problem, result: Result) -> str:
    lines = [("Status", _STATUSES[result.status] + (" (interrupted)" if result.interrupted else ""))]
    if result.cost is not None:
        lines.append(("Cost", f"{fixed(result.cost)} $/h"))
    if result.lower_bound is not None:
        lines.append(("Lower bound", f"{bound_text(result.lower_bound)} $/h"))
    elif result.cost is not None:
        lines.append(("Lower bound", "none"))
    if result.gap is not None:
        lines.append(("Gap", gap_text(result.gap)))
    if result.losses is not None and problem.losses is not None:
        lines.append(("Losses", f"{fixed(result.losses)} MW"))
    if result.marginal_price is not None:
        lines.append(("Marginal price", f"{fixed(result.marginal_price)} $/MWh"))
    lines.append(("Method", _method_text(result)))
    if result.parameters:
        settings = [f"{name}={value}" for name, value in result.parameters.items() if value is not None]
        lines.append(("Parameters", " ".join(settings)))
    lines.append(("Time", duration_text(result.seconds)))
    if result.message:
        lines.append(("Note", result.message))
    return columns([(label, one_line(text)) for label, text in lines], "<<")


def _method_text(result: Result) -> str:
    parts = [result.method]
    if result.seed is not None:
        parts.append(f"seed {result.seed}")
    if result.evaluations is not None:
        parts.append(counted(result.evaluations, "evaluation"))
    if result.nodes is not None:
        parts.append(counted(result.nodes, "node"))
    return ", ".join(parts)


def progress_text(progress: Progress) -> str:
    cost, bound = (
        value if value is not None and math.isfinite(value) else None
        for value in (progress.cost, progress.lower_bound)
    )
    parts = ["no dispatch yet" if cost is None else f"cost {fixed(cost)}"]
    if bound is not None:
        parts.append(f"bound {bound_text(bound)}")
    if cost is not None and bound is not None:
        parts.append(f"gap {gap_text(relative_gap(cost, bound))}")
    return ", ".join(filter(None, [*parts, progress.work]))
