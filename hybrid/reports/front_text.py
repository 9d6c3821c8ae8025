"""A front as tables for people, and as CSV."""

from collections.abc import Iterator
from dataclasses import replace

from edmodel import Problem
from edmodel.files import PathLike
from hybrid.analysis.fronts import Front, Overlay, OwnPoint
from hybrid.reports.data_files import write_csv
from hybrid.reports.sweep_text import results_table, tally_text
from hybrid.reports.table import Block, Table, labelled
from hybrid.result import relative_gap
from hybrid.running.options import DEFAULT_GAP
from hybrid.wording.numbers import counted, duration_text, fixed
from hybrid.wording.quantities import cost_of, emission_of, problem_text
from hybrid.wording.text import columns, one_line

_CSV_FIELDS = ("status", "cost", "emission", "lower_bound", "gap", "seconds")


def front_report(problem: Problem, front: Front) -> str:
    tables = [table.text() for table in _tables(problem, front)]
    return "\n\n".join([problem_text(problem), *tables, columns(_summary(problem, front), "<<")])


def front_blocks(problem: Problem, front: Front) -> list[Block]:
    return [problem_text(problem), *_tables(problem, front), labelled(_summary(problem, front))]


def _tables(problem: Problem, front: Front) -> Iterator[Table]:
    if front.results:
        yield _points_table(problem, front)
    if front.against is not None:
        yield _overlay_table(problem, front.against)


def _points_table(problem: Problem, front: Front) -> Table:
    best = front.best_compromise
    labels = [
        ("* " if index == best else "") + emission_of(problem).figure(cap)
        for index, cap in enumerate(front.caps)
    ]
    return results_table(replace(problem, emission_cap=front.caps[-1]), "Cap", labels, front.results)


def _overlay_table(problem: Problem, overlay: Overlay) -> Table:
    cost, emission = cost_of(problem), emission_of(problem)
    rows = [
        (
            str(number),
            cost.figure(point.cost),
            emission.figure(point.emission),
            "-" if point.front_cost is None else cost.figure(point.cost - point.front_cost),
            fixed(point.distance, 6),
            _remark(point),
        )
        for number, point in enumerate(overlay.points, 1)
    ]
    return Table(
        ("Yours", cost.heading, emission.heading, cost.with_unit("Excess"), "Distance", ""), rows, ">>>>><"
    )


def _remark(point: OwnPoint) -> str:
    if point.impossible:
        return "impossible"
    if point.beyond_bound:
        return "beyond the bound, within its rounding"
    if point.front_cost is not None and relative_gap(point.front_cost, point.cost) > DEFAULT_GAP:
        return "cheaper than any found, and not ruled out"
    return ""


def _summary(problem: Problem, front: Front) -> list[tuple[str, str]]:
    lines = []
    best, least, emission = front.best_compromise, front.least_emission, emission_of(problem)
    if best is None:
        status = "interrupted before the first point" if front.interrupted else least.status
        lines.append(
            (
                "Status",
                status + (f": {one_line(least.message)}" if least.message and not front.interrupted else ""),
            )
        )
    else:
        lines.append(("Solved", tally_text(front.results, "point", interrupted=front.interrupted)))
        chosen = front.results[best]
        assert chosen.cost is not None
        assert chosen.emission is not None
        figures = f"cost {cost_of(problem).text(chosen.cost)}, emission {emission.text(chosen.emission)}"
        lines.append(("Best compromise", f"point {best + 1} (*): {figures}"))
    lines += [("Left out", one_line(what)) for what in problem.left_out]
    if least.emission is not None:
        bound = "none" if least.lower_bound is None else emission.bound_text(least.lower_bound)
        lines.append(("Least emission", f"{emission.text(least.emission)}, lower bound {bound}"))
    if len(front.results) == 1 and not front.interrupted:
        lines.append(("Note", "the cheapest dispatch found is also the cleanest, so the front is one point"))
    if front.against is not None:
        lines += _overlay_lines(front.against)
    return [*lines, ("Time", duration_text(front.seconds))]


def _overlay_lines(overlay: Overlay) -> list[tuple[str, str]]:
    if overlay.mean_distance is None:
        return [
            ("Impossible", "every point of yours is ruled out, rounding allowed for, so there are no scores")
        ]
    lines = [
        ("Mean distance", f"{fixed(overlay.mean_distance, 6)} of the front's ranges"),
        ("Hypervolume ratio", fixed(overlay.hypervolume_ratio, 6)),
    ]
    if impossible := sum(point.impossible for point in overlay.points):
        lines.append(("Impossible", f"{counted(impossible, 'point')}, left out of both scores"))
    if rounded := sum(point.beyond_bound and not point.impossible for point in overlay.points):
        lines.append(
            ("Beyond the bound", f"{counted(rounded, 'point')}, by no more than rounding; scored as if on it")
        )
    return lines


def write_front_csv(front: Front, path: PathLike) -> None:
    best = front.best_compromise
    rows = (
        (cap, *(getattr(result, field) for field in _CSV_FIELDS), "yes" if index == best else "no")
        for index, (cap, result) in enumerate(zip(front.caps, front.results, strict=True))
    )
    write_csv(path, ("cap", *_CSV_FIELDS, "best_compromise"), rows)
