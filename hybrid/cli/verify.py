"""`edhybrid verify`."""

from dataclasses import asdict
from pathlib import Path

from edmodel.problem import single_demand
from hybrid.certificates import verify
from hybrid.cli.system_options import AS_STATED, SystemArgument, SystemOptions
from hybrid.cli.terminal import NEGATIVE, SUCCESS, JsonFlag, print_json, printable
from hybrid.reports.numbers import bound_text, megawatts


def command(
    system: SystemArgument,
    certificate: Path,
    /,
    *,
    json: JsonFlag = False,
    options: SystemOptions = AS_STATED,
) -> int:
    """Check a certificate in interval arithmetic, without the solver.

    Parameters
    ----------
    certificate
        A file that --certificate wrote.
    """
    problem = options.load(system)
    verification = verify(problem, certificate)
    subject = f"dispatch of {system} at {megawatts(single_demand(problem))} MW"
    if json:
        print_json(asdict(verification))
    elif not verification.valid:
        print(printable(f"The certificate is not valid: {verification.reason}."))
    elif verification.lower_bound is None:
        print(printable(f"The certificate is valid: there is no feasible {subject}."))
    else:
        bound = bound_text(verification.lower_bound, 6)
        print(printable(f"The certificate is valid: no {subject} costs less than {bound} $/h."))
    return SUCCESS if verification.valid else NEGATIVE
