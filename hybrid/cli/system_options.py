"""The options that every command with a SYSTEM takes."""

from dataclasses import dataclass
from typing import Annotated

from cyclopts import Group, Parameter

import edmodel

SystemArgument = Annotated[
    str,
    Parameter(help="A bundled name (see `edhybrid list`) or a file: JSON, a table, xlsx or a MATPOWER case."),
]


@Parameter(name="*", group=Group("System options", sort_key=9))
@dataclass(frozen=True, kw_only=True)
class SystemOptions:
    demand: Annotated[float | None, Parameter(help="The demand in MW.")] = None
    copies: Annotated[int, Parameter(help="Repeat the units, and the demand unless --demand is given.")] = 1
    without: Annotated[
        tuple[str, ...],
        Parameter(help="Drop valve-points, zones, ramps or losses. Repeatable.", show_default=False),
    ] = ()
    valve_origin: Annotated[str | None, Parameter(help="Where the sine starts: segment or unit.")] = None
    columns: Annotated[
        str | None,
        Parameter(
            help="Each column's role in a table, such as unit,pmin,pmax,constant,linear,quadratic,ignore.",
            allow_leading_hyphen=True,
        ),
    ] = None
    sheet: Annotated[str | None, Parameter(help="The sheet of a workbook, by name or number.")] = None
    losses: Annotated[str | None, Parameter(help="A file with B, and optionally B0 and B00.")] = None
    base_mva: Annotated[float | None, Parameter(help="The base on which that file is per unit.")] = None

    def load(self, system: str) -> edmodel.Problem:
        return edmodel.load(system, **vars(self))


AS_STATED = SystemOptions()
