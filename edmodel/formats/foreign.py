"""Formats that state another problem than ours. They are named, so that nobody looks for a slip."""

import re

from edmodel.errors import InputError

_COMMITMENT = (
    "unit commitment: it switches units on and off, with start-up costs and least running times, "
    "whereas here "
    "every unit runs. Write the committed units as a table, with a row for each piece of a cost curve"
)
_NETWORK = "a network for power flow, whereas here all units feed one bus"
_JSON_FORMATS = (
    (("thermal_generators",), f"a pglib-uc instance, which is {_COMMITMENT}"),
    (("Generators", "Buses"), f"a UnitCommitment.jl instance, which is {_COMMITMENT}"),
    (("elements", "generator"), f"an Egret model, which is {_COMMITMENT}"),
    (("_module", "_object"), f"a pandapower file, {_NETWORK}. Write it as a MATPOWER case with to_mpc"),
    (
        ("gen_bus", "bus_type"),
        f"a PowerModels file, {_NETWORK}. Write it as a MATPOWER case with export_matpower",
    ),
)
_TEXT_FORMATS = (
    (r"(?i)END OF BUS DATA", "a PSS/E raw file, a network for power flow that has no costs"),
    (r"(?m)^BUS DATA FOLLOWS", "in the IEEE common data format, a network for power flow that has no costs"),
    (
        r"(?m)^[ \t]*ppc\[.gencost.\]\s*=",
        "a PYPOWER case, whose tables are Python code. Write it as a MATPOWER case",
    ),
    (
        r"(?m)^ROWS\n +[NELG] ",
        "an MPS file, a finished model in which units can no longer be told apart",
    ),
)


def refuse_known_format(text: str) -> None:
    start = text[:2_000_000]
    if start.lstrip().startswith("{"):
        # Quotes inside a JSON string are escaped, so these patterns meet nothing but keys.
        found = (
            kind
            for keys, kind in _JSON_FORMATS
            if all(re.search(rf'(?<!\\)"{key}"\s*:', start) for key in keys)
        )
    else:
        is_ours = ",edhybrid_format" in start[:100_000]
        found = (
            kind for pattern, kind in _TEXT_FORMATS if not is_ours and re.search(pattern, start[:200_000])
        )
    if kind := next(found, None):
        raise InputError(f"it is {kind}")
