"""`edhybrid solve`."""

import hybrid
from hybrid.cli.system_options import AS_STATED, SystemArgument, SystemOptions
from hybrid.cli.terminal import NEGATIVE, SUCCESS, JsonFlag, print_json


def command(
    system: SystemArgument,
    /,
    *,
    method: str = "exact",
    json: JsonFlag = False,
    options: SystemOptions = AS_STATED,
) -> int:
    """Find the cheapest dispatch."""
    result = hybrid.solve(options.load(system), method)
    print_json(result.to_dict()) if json else print(result)
    return NEGATIVE if result.dispatch is None else SUCCESS
