"""Solving the Pyomo models: the methods `miqp`, `milp` and `scip`, and users' extended models."""

from collections.abc import Callable
from typing import Any

from hybrid.methods import Progress
from hybrid.result import Result
from hybrid.running.options import DEFAULT_GAP, DEFAULT_TIME_LIMIT, check_stopping

__all__ = ["solve_model"]


def solve_model(
    model: Any,
    gap: float = DEFAULT_GAP,
    time_limit: float = DEFAULT_TIME_LIMIT,
    *,
    solver: str | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Solve a model from `edmodel.formulations`, with whatever was added to it, by its builder's method.

    The result's cost and bound are those of the model's objective. The solution is also left in the model's
    variables. At the time limit or on Ctrl-C, return the best so far.
    """
    # Imported here, so that `import hybrid` does not wait for Pyomo.
    from hybrid.algebraic.extended import solve_extended

    check_stopping(gap, time_limit)
    return solve_extended(model, float(gap), float(time_limit), solver, progress)
