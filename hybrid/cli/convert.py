"""`edhybrid convert`."""

import os
from typing import Annotated

from cyclopts import Parameter

import edmodel
from edmodel.files import check_writable
from edmodel.problem import single_demand
from hybrid.cli.system_options import AS_STATED, SystemArgument, SystemOptions
from hybrid.cli.terminal import SUCCESS, JsonFlag, print_json, printable
from hybrid.reports.numbers import counted


def command(
    system: SystemArgument,
    out: Annotated[str, Parameter(help="The file to write: .json for format 1, or .csv.")],
    /,
    *,
    json: JsonFlag = False,
    options: SystemOptions = AS_STATED,
) -> int:
    """Write a system, with any changes, as JSON or CSV."""
    check_writable(out)
    for source in filter(None, (system, options.losses)):
        # What the readers ignore, such as emission columns, would be gone for good.
        if os.path.exists(source) and os.path.exists(out) and os.path.samefile(source, out):
            raise edmodel.InputError(f"{out}: this is the file being read; write to another")
    problem = options.load(system)
    edmodel.save(problem, out)
    if json:
        print_json(
            {"file": out, "units": len(problem.units), "demand": problem.demand, "features": problem.features}
        )
    else:
        size = f"{counted(len(problem.units), 'unit')}, demand {single_demand(problem):.12g} MW"
        print(printable(f"Wrote {out}: {', '.join([size, *problem.features])}."))
    return SUCCESS
