"""A sweep as a table for people, and as CSV."""

from collections import Counter

from edmodel import Problem
from edmodel.files import PathLike
from hybrid.reports.data_files import write_csv
from hybrid.reports.numbers import bound_text, counted, duration_text, fixed, gap_text, megawatts
from hybrid.reports.text import columns, system_text
from hybrid.sweeping import Sweep

_STATUSES = {
    "optimal": "optimal",
    "feasible": "feasible, not proven",
    "unknown": "unknown, not proven",
    "infeasible": "infeasible",
}
_CSV_FIELDS = ("status", "cost", "lower_bound", "gap", "losses", "marginal_price", "seconds")


def sweep_report(problem: Problem, sweep: Sweep) -> str:
    rows = [("Demand MW", "Cost $/h", "Lower bound $/h", "Gap", "Status")]
    for demand, result in zip(sweep.demands, sweep.results, strict=True):
        cost = "-" if result.cost is None else fixed(result.cost)
        bound = "-" if result.lower_bound is None else bound_text(result.lower_bound)
        gap = "-" if result.gap is None else gap_text(result.gap)
        rows.append((megawatts(demand), cost, bound, gap, _STATUSES[result.status]))
    return "\n\n".join([system_text(problem), columns(rows, ">>>><"), _summary(sweep)])


def tally_text(sweep: Sweep) -> str:
    """Such as "12 demands: 9 proven optimal, 3 infeasible; largest gap 9.0e-10"."""
    statuses = Counter(result.status for result in sweep.results)
    counts = {
        "proven optimal": statuses["optimal"],
        "infeasible": statuses["infeasible"],
        "not proven": statuses["feasible"] + statuses["unknown"],
    }
    parts = ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count)
    if gaps := [result.gap for result in sweep.results if result.gap is not None]:
        parts += f"; largest gap {gap_text(max(gaps))}"
    ending = " (interrupted)" if sweep.interrupted else ""
    return f"{counted(len(sweep.demands), 'demand')}: {parts}{ending}"


def _summary(sweep: Sweep) -> str:
    lines = [("Solved", tally_text(sweep))]
    if sweep.infeasible_ranges:
        ranges = [
            megawatts(first) if first == last else f"{megawatts(first)} to {megawatts(last)}"
            for first, last in sweep.infeasible_ranges
        ]
        lines.append(("Infeasible", f"the steps at {', '.join(ranges)} MW"))
    lines.append(("Time", duration_text(sum(result.seconds for result in sweep.results))))
    return columns(lines, "<<")


def write_sweep_csv(sweep: Sweep, path: PathLike) -> None:
    rows = (
        (demand, *(getattr(result, field) for field in _CSV_FIELDS))
        for demand, result in zip(sweep.demands, sweep.results, strict=True)
    )
    write_csv(path, ("demand", *_CSV_FIELDS), rows)
