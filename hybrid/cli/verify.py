"""`edhybrid verify`."""

import math
import time
from dataclasses import asdict
from pathlib import Path

from edmodel import Problem
from hybrid.certificates import verify
from hybrid.cli.progress import StatusLine
from hybrid.cli.system_options import AS_STATED, SystemArgument, SystemOptions
from hybrid.cli.terminal import NEGATIVE, SUCCESS, JsonFlag, print_json, printable
from hybrid.wording.constraints import conditions_text
from hybrid.wording.numbers import bound_text, counted
from hybrid.wording.quantities import objective_of, priced_text, range_text


def command(
    system: SystemArgument,
    certificate: Path,
    /,
    *,
    json: JsonFlag = False,
    options: SystemOptions = AS_STATED,
) -> int:
    """Check a certificate without the solver, allowing for all rounding.

    Parameters
    ----------
    certificate
        A file that --certificate wrote.
    """
    problem = options.load(system)
    began = time.perf_counter()
    with StatusLine() as status:

        def show(share: float) -> None:
            status.show(time.perf_counter() - began, f"{math.floor(100 * share)}% checked")

        verification = verify(problem, certificate, progress=show)
    if json:
        print_json(asdict(verification))
    elif verification.valid:
        print(printable(f"The certificate is valid: {_proven(system, problem, verification.lower_bound)}."))
        print(f"It was checked in {verification.arithmetic}.")
    else:
        print(printable(f"The certificate is not valid: {verification.reason}."))
    return SUCCESS if verification.valid else NEGATIVE


def _proven(system: str, problem: Problem, bound: float | None) -> str:
    """The statement, with every condition that it rests on."""
    if problem.is_day:
        subject = f"schedule of {system} over {counted(problem.hours, 'hour')}"
    else:
        subject = f"dispatch of {system} at {range_text(problem.demand)} MW"
    if conditions := conditions_text(problem):
        subject += f" with {conditions}"
    if bound is None:
        return f"there is no feasible {subject}"
    objective = objective_of(problem)
    figure = objective.with_unit(bound_text(bound, objective.decimals(bound) + 2))
    if problem.emission_price:
        return f"no {subject} has {priced_text(problem)} below {figure}"
    return f"no {subject} {'emits' if problem.minimize == 'emission' else 'costs'} less than {figure}"
