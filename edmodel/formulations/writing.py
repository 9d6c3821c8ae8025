"""Models as LP, MPS and NL files."""

from pathlib import Path

import pyomo.environ as pyo

from edmodel.errors import InputError
from edmodel.files import PathLike, replacing
from edmodel.formulations.frame import Model

FORMATS = ("lp", "mps", "nl")


def format_of(path: PathLike) -> str:
    name = Path(path).suffix.lower().removeprefix(".")
    if name not in FORMATS:
        raise InputError(f"{path}: the file's name must end in .lp, .mps or .nl, which chooses the format")
    return name


def write_model(model: Model, path: PathLike) -> None:
    """Write the model with its readable names, in the format that the suffix gives: .lp, .mps or .nl."""
    from pyomo.opt import WriterFactory

    name = format_of(path)
    if name != "nl":
        for row in model.component_data_objects((pyo.Objective, pyo.Constraint), active=True):
            body = row.expr if row.ctype is pyo.Objective else row.body
            if body.polynomial_degree() not in (0, 1, 2):
                raise InputError(
                    f"{path}: an {name.upper()} file cannot hold {row.name}, which is neither linear nor "
                    "quadratic; write an .nl file"
                )
    with replacing(path) as scratch:
        WriterFactory(name)(model, str(scratch), lambda _: True, {"symbolic_solver_labels": name != "nl"})
