"""What each solver takes, how it is set up, and what it can be trusted with."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum, auto
from typing import Any

from edmodel import Problem

# Units times hours. Above it a solver runs in a process that can be ended, but takes time to start.
_LARGE_DAY = 500


def is_large_day(problem: Problem) -> bool:
    """Whether it has so many units and hours that solvers spend their time before they branch."""
    return problem.hours > 1 and problem.hours * len(problem.units) > _LARGE_DAY


class Kind(IntEnum):
    """Classes of model. A solver that takes one takes those before it."""

    MILP = auto()
    CONVEX_MIQP = auto()
    NONCONVEX_MIQCP = auto()
    MINLP = auto()


@dataclass(frozen=True)
class Family:
    """What is known of a solver under any of its interfaces."""

    label: str | None = None
    takes: Kind = Kind.MILP
    proves: bool = True
    """Whether its bounds and its verdicts of infeasibility are global."""
    tolerance: float = 1e-6
    """How far, relative to the cost, its tolerances may lift its bound."""
    feasibility: float = 1e-6
    """By how much its points may break a row."""
    options: Mapping[str, Any] = field(default_factory=dict)
    careful_options: Mapping[str, Any] = field(default_factory=dict)
    """For a second try, when an answer is in doubt."""
    day_options: Mapping[str, Any] = field(default_factory=dict)
    large_day_options: Mapping[str, Any] = field(default_factory=dict)
    interfaces: tuple[str, ...] = ()
    """Those that work, best first. The first that is installed serves every name of the solver."""
    nonlinear_interface: str | None = None
    """The one for models beyond the quadratic, if that is another."""
    time_option: str | None = None
    gap_option: str | None = None
    """The names that Pyomo's older interfaces need."""


FAMILIES = {
    "highs": Family(
        "HiGHS",
        tolerance=1e-7,
        feasibility=1e-8,
        options={
            "mip_feasibility_tolerance": 1e-8,
            "primal_feasibility_tolerance": 1e-8,
            "mip_abs_gap": 0.0,
            "small_matrix_value": 1e-12,
            # On nearly linear costs the QP solver can cycle, above all when it regularises them.
            "qp_regularization_value": 0.0,
            "qp_iteration_limit": 10_000,
            # These MILPs take a few dozen nodes, which is quicker than a restart or a heuristic's own search.
            "mip_allow_restart": False,
            "mip_heuristic_run_feasibility_jump": False,
            "mip_heuristic_run_rens": False,
            "mip_heuristic_run_rins": False,
            "mip_heuristic_run_root_reduced_cost": False,
        },
        careful_options={"presolve": "off"},
        # A day's MILPs take many nodes, and these heuristics find most of their solutions.
        day_options={"mip_heuristic_run_rens": True, "mip_heuristic_run_rins": True},
        large_day_options={"mip_detect_symmetry": False},
        time_option="time_limit",
        gap_option="mip_rel_gap",
    ),
    # Some interfaces hold Python's lock, so a log that filled Pyomo's pipe would stop SCIP for good.
    "scip": Family(
        "SCIP",
        Kind.MINLP,
        options={"display/verblevel": 0},
        # Among hundreds of copies of a unit, finding the symmetries takes a minute. And on thousands of
        # outputs the NLP solver that SCIP calls for its heuristics can abort the process.
        large_day_options={"misc/usesymmetry": 0, "nlp/disable": True},
        time_option="limits/time",
        gap_option="limits/gap",
    ),
    "cbc": Family(time_option="seconds", gap_option="ratioGap"),
    "glpk": Family(time_option="tmlim", gap_option="mipgap"),
    "gurobi": Family(
        "Gurobi",
        Kind.NONCONVEX_MIQCP,
        options={"OutputFlag": 0, "MIPGapAbs": 0.0, "NonConvex": 2},
        # Without dual reductions it tells an infeasible model from an unbounded one.
        careful_options={"Presolve": 0, "DualReductions": 0},
        interfaces=("gurobi_persistent", "gurobi"),
        nonlinear_interface="gurobi_direct_minlp",
        time_option="TimeLimit",
        gap_option="MIPGap",
    ),
    "cplex": Family(
        "CPLEX",
        Kind.CONVEX_MIQP,
        options={"mip_tolerances_absmipgap": 0.0},
        careful_options={"preprocessing_presolve": 0},
        interfaces=("cplex_direct", "cplex"),
        time_option="timelimit",
        gap_option="mip_tolerances_mipgap",
    ),
    "xpress": Family(takes=Kind.CONVEX_MIQP, time_option="timelimit", gap_option="miprelstop"),
    "mosek": Family(
        takes=Kind.CONVEX_MIQP, time_option="dparam.optimizer_max_time", gap_option="dparam.mio_tol_rel_gap"
    ),
    "baron": Family(takes=Kind.NONCONVEX_MIQCP, time_option="MaxTime", gap_option="EpsR"),
    "ipopt": Family(takes=Kind.MINLP, proves=False, time_option="max_cpu_time"),
    "knitro": Family(takes=Kind.MINLP, proves=False),
}
UNKNOWN_FAMILY = Family(proves=False)
