"""`sweep`: a parametric study of the optimal cost, with one exact solve at each demand in a range."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import groupby, pairwise
from typing import Any

from edmodel import InputError, Problem
from edmodel.checking import checked_number
from hybrid.display import Displayed
from hybrid.methods import Progress
from hybrid.result import Result
from hybrid.running.interrupts import Interrupt
from hybrid.running.options import DEFAULT_GAP, DEFAULT_TIME_LIMIT, check_stopping
from hybrid.solving import solve

MAX_POINTS = 100_000
MAX_OUTPUTS = 10_000_000
"""Demands times units. A sweep keeps every dispatch, at about 40 bytes an output."""


@dataclass(frozen=True, kw_only=True)
class Sweep(Displayed):
    """One result for each demand, in rising order. After Ctrl-C, only the demands that were reached."""

    demands: tuple[float, ...]
    results: tuple[Result, ...]
    interrupted: bool = False

    @property
    def infeasible_ranges(self) -> tuple[tuple[float, float], ...]:
        """The ends of each run of infeasible demands. Demands between two steps were not tried."""
        points = zip(self.demands, self.results, strict=True)
        groups = groupby(points, lambda point: point[1].status == "infeasible")
        runs = [list(run) for infeasible, run in groups if infeasible]
        return tuple((run[0][0], run[-1][0]) for run in runs)

    def to_dict(self) -> dict[str, Any]:
        """What `edhybrid sweep --json` prints."""
        points = zip(self.demands, self.results, strict=True)
        return {
            "points": [{"demand": demand, **result.to_dict()} for demand, result in points],
            "infeasible_ranges": [list(ends) for ends in self.infeasible_ranges],
            "interrupted": self.interrupted,
        }


def sweep(
    problem: Problem,
    start: float,
    stop: float,
    step: float,
    *,
    gap: float = DEFAULT_GAP,
    time_limit: float = DEFAULT_TIME_LIMIT,
    progress: Callable[[Progress], None] | None = None,
) -> Sweep:
    """Solve exactly at the demands start, start + step, ... up to and including stop, all in MW.

    `gap` and `time_limit` apply to each demand. What was given as a share, such as "5%", follows the demand.
    On Ctrl-C, return what is done.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"sweep needs a Problem, such as edmodel.load() returns, not {problem!r:.40}")
    check_one_hour(problem)
    check_stopping(gap, time_limit)
    demands = demand_steps(start, stop, step)
    if len(demands) * len(problem.units) > MAX_OUTPUTS:
        raise InputError(
            f"{len(demands):,} demands times {len(problem.units):,} units are more than the limit of "
            f"{MAX_OUTPUTS:,} outputs; take a larger step"
        )
    results: list[Result] = []
    spent = 0.0

    def report(inner: Progress) -> None:
        if progress is not None:
            work = f"demand {len(results) + 1:,} of {len(demands):,}"
            progress(Progress(spent + inner.seconds, inner.cost, inner.lower_bound, work))

    interrupt = Interrupt()
    with ExitStack() as stack:
        for demand in demands:
            result = solve(problem.modified(demand=demand), gap=gap, time_limit=time_limit, progress=report)
            if not results:
                # Until now there was nothing to keep, and Ctrl-C had to be able to end the compilation.
                stack.enter_context(interrupt)
            report(Progress(result.seconds, result.objective, result.lower_bound, ""))
            results.append(replace(result))  # A copy does not keep its problem, which can be large.
            spent += result.seconds
            interrupted = interrupt.requested or result.interrupted
            if interrupted:
                break
    return Sweep(demands=demands[: len(results)], results=tuple(results), interrupted=interrupted)._about(
        problem
    )


def check_one_hour(problem: Problem) -> None:
    if problem.is_day:
        needs = {"availability", "prices"}.intersection(problem.features)
        without = "".join(f" --without {name}" for name in sorted(needs))
        raise InputError(
            "sweep does not apply to days: it varies the demand of a single hour. To sweep one hour of these "
            f"units, add --demand with any figure{without and f', and{without}'}"
        )


def demand_steps(start: float, stop: float, step: float) -> tuple[float, ...]:
    """Counted in decimal, as the figures were written: three steps of 0.1 from 0 end on 0.3."""
    named = {"the first demand": start, "the last demand": stop, "the step": step}
    first, last, stride = (Fraction(repr(checked_number(name, value))) for name, value in named.items())
    if stride <= 0:
        raise InputError(f"the step must be above 0 MW, not {float(stride):.15g}")
    if last < first:
        raise InputError(
            f"the last demand, {float(last):.15g} MW, is below the first, {float(first):.15g} MW"
        )
    count = (last - first) // stride + 1
    if count > MAX_POINTS:
        raise InputError(
            f"a step of {float(stride):.15g} MW gives more than the limit of {MAX_POINTS:,} demands; "
            "take a larger step"
        )
    demands = tuple(float(first + index * stride) for index in range(count))
    if any(lower == higher for lower, higher in pairwise(demands)):
        raise InputError(f"a step of {float(stride):.15g} MW is too small to change a demand of this size")
    return demands
