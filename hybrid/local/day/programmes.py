"""Linear programmes on HiGHS, solved a few thousand pivots at a time."""

from typing import Any

import highspy
import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.programmes import Tables
from hybrid.running.turns import Steps

_WORK_PER_STEP = 200_000_000


def new_programme(**options: object) -> Any:
    """Callers scale their rows and costs to about 1, since the tolerances are absolute."""
    programme = highspy.Highs()
    tolerances = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
    for name, value in {"output_flag": False, "presolve": "off", **tolerances, **options}.items():
        programme.setOptionValue(name, value)
    return programme


def sparse(lines: Ints, places: Ints, values: Floats, count: int) -> tuple[int, Any, Any, Floats]:
    """Entries as HiGHS takes them, for `count` new columns or rows. `lines` says whose each one is."""
    order = np.argsort(lines, kind="stable")
    starts = np.searchsorted(lines[order], np.arange(count))
    return len(order), starts.astype(np.int32), places[order].astype(np.int32), values[order]


def loaded_programme(tables: Tables) -> Any:
    """It must have no integer variables."""
    programme, none = new_programme(), np.empty(0, np.int64)
    height, width = len(tables.row_lo), len(tables.lo)
    programme.addRows(height, tables.row_lo, tables.row_hi, *sparse(none, none, np.empty(0), height))
    entries = sparse(tables.columns, tables.rows, tables.factors, width)
    programme.addCols(width, tables.costs, tables.lo, tables.hi, *entries)
    return programme


def solve_programme(programme: Any) -> Steps[bool]:
    """Whether it ends at an optimum. If a warm start fails, it starts afresh once."""
    size = programme.getNumRow() + programme.getNumCol()
    pivots_a_step = max(_WORK_PER_STEP // _pivot_work(programme), 500)
    programme.setOptionValue("simplex_iteration_limit", pivots_a_step)
    for _ in range(2):
        for _ in range(2 + 20 * size // pivots_a_step):
            yield _run(programme)
            if programme.getModelStatus() != highspy.HighsModelStatus.kIterationLimit:
                break
        if programme.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            return True
        programme.clearSolver()
    return False


def _run(programme: Any) -> int:
    programme.run()
    return 100_000 + _pivot_work(programme) * (20 + max(int(programme.getInfo().simplex_iteration_count), 0))


def _pivot_work(programme: Any) -> int:
    return int(5000 + 30 * programme.getNumRow() + programme.getNumNz())
