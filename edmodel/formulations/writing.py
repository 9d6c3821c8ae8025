"""Models as LP, MPS and NL files."""

import io
from pathlib import Path
from typing import NamedTuple

import pyomo.environ as pyo
from pyomo.opt import WriterFactory
from pyomo.repn.plugins.lp_writer import LPWriter
from pyomo.repn.plugins.nl_writer import NLWriter

from edmodel.errors import InputError
from edmodel.files import PathLike, replacing, write_text
from edmodel.formulations.frame import Model
from edmodel.formulations.headroom import headroom_within_limits

FORMATS = ("lp", "mps", "nl")


class Size(NamedTuple):
    variables: int
    binaries: int
    constraints: int


def size_of(model: Model) -> Size:
    free = [variable for variable in model.component_data_objects(pyo.Var) if not variable.fixed]
    rows = sum(1 for _ in model.component_data_objects(pyo.Constraint, active=True))
    return Size(len(free), sum(variable.is_binary() for variable in free), rows)


def format_of(path: PathLike) -> str:
    name = Path(path).suffix.lower().removeprefix(".")
    if name not in FORMATS:
        raise InputError(f"{path}: the file's name must end in .lp, .mps or .nl, which chooses the format")
    return name


def write_model(model: Model, path: PathLike) -> None:
    """Write the model with its readable names, in the format that the suffix gives: .lp, .mps or .nl."""
    with headroom_within_limits(model):
        _write(model, path, format_of(path))


def _write(model: Model, path: PathLike, name: str) -> None:
    if name != "nl":
        _check_quadratic(model, path)
    if name == "mps":
        with replacing(path) as scratch:
            WriterFactory("mps")(model, str(scratch), lambda _: True, {"symbolic_solver_labels": True})
        return
    text = io.StringIO()
    if name == "nl":
        NLWriter().write(model, text, symbolic_solver_labels=True, linear_presolve=False)
    else:
        LPWriter().write(model, text, symbolic_solver_labels=True)
    # SCIP cannot read a square as Pyomo's LP files space it.
    write_text(path, text.getvalue().replace(" ^ 2\n", " ^2\n"))


def _check_quadratic(model: Model, path: PathLike) -> None:
    for row in model.component_data_objects((pyo.Objective, pyo.Constraint), active=True):
        body = row.expr if row.ctype is pyo.Objective else row.body
        if pyo.polynomial_degree(body) not in (0, 1, 2):
            raise InputError(
                f"{path}: LP and MPS files cannot hold {row.name}, which is neither linear nor quadratic; "
                "write an .nl file"
            )
