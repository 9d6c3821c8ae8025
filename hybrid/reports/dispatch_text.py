"""What `edhybrid solve` prints for people: the table by unit or by hour, then the summary."""

import math
from collections.abc import Sequence

from edmodel import Problem
from edmodel.constraints import side_constraints
from edmodel.problem import uses_emissions
from hybrid.methods import Progress
from hybrid.reports.day_text import day_blocks, day_tables
from hybrid.reports.optimality import qualified
from hybrid.reports.side_text import side_lines
from hybrid.reports.table import Block, Table, labelled
from hybrid.reports.unit_rows import UnitRow, unit_rows
from hybrid.result import Result, relative_gap
from hybrid.wording.constraints import capitalised, limit_text
from hybrid.wording.numbers import counted, duration_text, fixed, gap_text, percent_text
from hybrid.wording.quantities import (
    Quantity,
    cost_of,
    demand_text,
    emission_of,
    objective_of,
    priced_text,
    problem_text,
)
from hybrid.wording.text import columns, one_line, system_text

MAX_ROWS = 1000
_ROWS_OF_A_LARGER_SYSTEM = 20
# The characters that fit across a plot.
_LONGEST_TITLE, _LONGEST_DAY_TITLE = 105, 115
# A day's gap is also given in per cent, unless it is below this.
_LEAST_GAP_IN_PER_CENT = 1e-5

_STATUSES = {
    "optimal": "optimal",
    "feasible": "feasible, not proven optimal",
    "infeasible": "infeasible: no dispatch meets the constraints",
    "unknown": "unknown: no dispatch found, and none ruled out",
}


def solve_report(problem: Problem, result: Result) -> str:
    parts = [f"{system_text(problem)}\n{demand_text(problem)}" if problem.is_day else problem_text(problem)]
    if result.dispatch is not None and problem.is_day:
        parts += day_tables(problem, result.dispatch)
    elif result.dispatch is not None:
        parts.append(_unit_table(problem, unit_rows(problem, result.dispatch)).text_with_gap())
    parts.append(columns(_summary(problem, result), "<<"))
    return "\n\n".join(parts)


def solve_blocks(problem: Problem, result: Result) -> list[Block]:
    """For a page, which scrolls: so the summary comes first."""
    blocks: list[Block] = [problem_text(problem), labelled(_summary(problem, result))]
    if result.dispatch is not None and problem.is_day:
        blocks += day_blocks(problem, result.dispatch)
    elif result.dispatch is not None:
        blocks.append(_unit_table(problem, unit_rows(problem, result.dispatch)))
    return blocks


def title_lines(problem: Problem, result: Result) -> list[str]:
    """What a plot of the result says above it."""
    assert result.cost is not None
    objective = objective_of(problem)
    figures = [f"Cost {cost_of(problem).text(result.cost)}"]
    if result.emission is not None and uses_emissions(problem):
        caps = [each for each in side_constraints(problem) if each.is_total_emission]
        capped = "".join(f" ({cap.kind} {cap.limit_in(0):.15g})" for cap in caps)
        figures.append(f"emission {emission_of(problem).text(result.emission)}{capped}")
    if result.objective is not None and problem.emission_price:
        figures.append(f"{priced_text(problem)} {objective.text(result.objective)}")
    lines = [problem_text(problem)]
    if len(lines[0]) > (_LONGEST_DAY_TITLE if problem.is_day else _LONGEST_TITLE):
        lines = [system_text(problem), capitalised(demand_text(problem))]
    if len(figures) > 1:
        lines.append(", ".join(figures))
        figures = [f"Least {objective.name}"]
    if result.lower_bound is not None:
        figures.append(f"lower bound {objective.bound_text(result.lower_bound)}")
    verdict = qualified("proven optimal", [result]) if result.status == "optimal" else "not proven optimal"
    return [*lines, f"{', '.join(figures)}: {verdict} ({result.method})"]


def _unit_table(problem: Problem, rows: Sequence[UnitRow]) -> Table:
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
    if uses_emissions(problem):
        emission, total = emission_of(problem), math.fsum(row.emission for row in rows)
        cells = [fixed(row.emission, emission.decimals(total)) for row in shown]
        table.insert(-1, (">", emission.heading, cells, emission.figure(total)))
    used = [(alignment, [title, *cells, total]) for alignment, title, cells, total in table if any(cells)]
    header, *body = zip(*(cells for _, cells in used), strict=True)
    more = f"... and {len(rows) - len(shown):,} more units; --output FILE writes them all"
    return Table(header, body, "".join(side for side, _ in used), note=more if len(shown) < len(rows) else "")


def _summary(problem: Problem, result: Result) -> list[tuple[str, str]]:
    status = qualified(_STATUSES[result.status], [result])
    lines = [("Status", status + (" (interrupted)" if result.interrupted else ""))]
    lines += [("Left out", what) for what in result.left_out]
    lines += _objective_lines(problem, result)
    lines += side_lines(problem, result)
    if result.losses is not None and problem.losses is not None:
        lost = f"{fixed(math.fsum(result.losses))} MWh" if problem.is_day else f"{fixed(result.losses)} MW"
        lines.append(("Losses", lost))
    if result.marginal_price is not None:
        lines.append(("Marginal price", _price_text(problem, result.marginal_price)))
    lines.append(("Method", _method_text(result)))
    lines += [("Discount", discount) for discount in result.discounts]
    if result.parameters:
        settings = [f"{name}={value}" for name, value in result.parameters.items() if value is not None]
        lines.append(("Parameters", " ".join(settings)))
    lines.append(
        ("Time", duration_text(result.seconds) + (", uncompiled" if result.compiled is False else ""))
    )
    if result.message:
        lines.append(("Note", result.message))
    return [(label, one_line(text)) for label, text in lines]


def _objective_lines(problem: Problem, result: Result) -> list[tuple[str, str]]:
    objective = objective_of(problem)
    lines = []
    if result.cost is not None:
        lines.append(("Cost", cost_of(problem).text(result.cost)))
    if result.emission is not None:
        lines.append(("Emission", emission_of(problem).text(result.emission)))
    for constraint in side_constraints(problem):
        if constraint.is_total_emission:
            lines.append((capitalised(constraint.name), limit_text(problem, constraint)))
    if result.objective is not None and objective.name != "cost":
        meaning = priced_text(problem) if problem.emission_price else "the emission"
        lines.append(("Objective", f"{objective.text(result.objective)}: {meaning}"))
    if result.lower_bound is not None:
        lines.append(("Lower bound", objective.bound_text(result.lower_bound)))
    elif result.cost is not None:
        lines.append(("Lower bound", "none"))
    if result.gap is not None:
        in_per_cent = problem.is_day and result.gap >= _LEAST_GAP_IN_PER_CENT
        share = f" ({percent_text(result.gap)})" if in_per_cent else ""
        lines.append(("Gap", gap_text(result.gap) + share))
    return lines


def _price_text(problem: Problem, price: float) -> str:
    """The objective's change for a further MW."""
    if problem.minimize == "emission":
        return f"{emission_of(problem).text(price)} for each MW"
    return f"{fixed(price)} $/MWh"


def _method_text(result: Result) -> str:
    parts = [result.method]
    if result.seed is not None:
        parts.append(f"seed {result.seed}")
    if result.evaluations is not None:
        parts.append(counted(result.evaluations, "evaluation"))
    if result.nodes is not None:
        parts.append(counted(result.nodes, "node"))
    return ", ".join(parts)


def progress_text(progress: Progress, problem: Problem | None = None, *, name: str = "cost") -> str:
    """`name` is what to call the objective where no one problem says."""
    objective = Quantity(name, "") if problem is None else objective_of(problem)
    cost, bound = (
        value if value is not None and math.isfinite(value) else None
        for value in (progress.cost, progress.lower_bound)
    )
    parts = ["no dispatch yet" if cost is None else f"{objective.name} {objective.figure(cost)}"]
    if bound is not None:
        parts.append(f"bound {objective.bound_figure(bound)}")
    if cost is not None and bound is not None:
        parts.append(f"gap {gap_text(relative_gap(cost, bound))}")
    return ", ".join(filter(None, [*parts, progress.work]))
