"""`edhybrid convert`."""

import os
from typing import Annotated

from cyclopts import Parameter

import edmodel
from edmodel.files import check_writable
from hybrid.cli.system_options import AS_STATED, SystemArgument, SystemOptions
from hybrid.cli.terminal import SUCCESS, JsonFlag, print_json, printable
from hybrid.wording.numbers import counted


def command(
    system: SystemArgument,
    out: Annotated[str, Parameter(help="The file to write: .json, .csv or .xlsx.")],
    /,
    *,
    json: JsonFlag = False,
    options: SystemOptions = AS_STATED,
) -> int:
    """Write a system, with any changes, as JSON, CSV or xlsx."""
    check_writable(out)
    for source in options.files(system):
        # What the readers ignore, such as unknown columns, would be gone for good.
        if os.path.exists(source) and os.path.exists(out) and os.path.samefile(source, out):
            raise edmodel.InputError(f"{out}: this is the file being read; write to another")
    problem = options.load(system)
    edmodel.save(problem, out)
    if json:
        summary = {"units": len(problem.units), "demand": problem.demand, "features": problem.features}
        left_out = {"left_out": problem.left_out} if problem.left_out else {}
        print_json({"file": out, **summary, **left_out})
    else:
        demand = counted(problem.hours, "hour") if problem.is_day else f"demand {problem.demands[0]:.12g} MW"
        parts = [counted(len(problem.units), "unit"), demand, *problem.features]
        parts += ["emissions"] if problem.has_emissions else []
        for what in problem.left_out:
            print(printable(f"Left out, as the file's notes will say: {what}"))
        print(printable(f"Wrote {out}: {', '.join(parts)}."))
    return SUCCESS
