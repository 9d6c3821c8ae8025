"""The options that every command with a SYSTEM takes."""

from dataclasses import dataclass
from typing import Annotated, Any

from cyclopts import Group, Parameter

import edmodel
from edmodel.formats.pypsa import folder_of

SystemArgument = Annotated[
    str,
    Parameter(
        help="A bundled name (see `edhybrid list`) or a file: "
        "JSON, a table, xlsx, .mat, .npz, a script or a case; or a PyPSA folder."
    ),
]


@Parameter(name="*", group=Group("System options", sort_key=9))
@dataclass(frozen=True, kw_only=True)
class SystemOptions:
    demand: Annotated[float | None, Parameter(help="The demand in MW. On a day, it gives that one hour.")] = (
        None
    )
    profile: Annotated[
        str | None,
        Parameter(help="A file of hourly demands: a row, a column, or a table with an hour column."),
    ] = None
    available: Annotated[
        str | None,
        Parameter(help="A file whose columns, headed by units' names, give their most MW in each hour."),
    ] = None
    prices: Annotated[
        str | None, Parameter(help="The same for prices per MWh, which are added to those units' costs.")
    ] = None
    limit: Annotated[
        tuple[str, ...],
        Parameter(
            help="A limit in each hour, by units' numbers or names: 'P1 + 0.5 P3 <= 680'. Repeatable.",
            show_default=False,
            allow_leading_hyphen=True,
        ),
    ] = ()
    day_limit: Annotated[
        tuple[str, ...],
        Parameter(
            help="The same on the sum over all hours, in MWh. Repeatable.",
            show_default=False,
            allow_leading_hyphen=True,
        ),
    ] = ()
    network: Annotated[
        bool,
        Parameter(help="Hold a MATPOWER case to its line ratings, by DC power flow.", show_default=False),
    ] = False
    copies: Annotated[int, Parameter(help="Repeat the units, and the demand unless --demand is given.")] = 1
    without: Annotated[
        tuple[str, ...],
        Parameter(
            help="Drop valve-points, zones, ramps, losses, reserves, emissions, availability, prices or "
            "constraints, or leave the storage idle. Repeatable.",
            show_default=False,
        ),
    ] = ()
    valve_origin: Annotated[str | None, Parameter(help="Where the sine starts: segment or unit.")] = None
    reserve: Annotated[
        str | None, Parameter(help="Spinning reserve in each hour: MW, or a share of the demand such as 5%.")
    ] = None
    quick_reserve: Annotated[str | None, Parameter(help="The same, due within ten minutes.")] = None
    emission_price: Annotated[float | None, Parameter(help="Minimise cost + this × emission.")] = None
    emission_cap: Annotated[float | None, Parameter(help="The most emission, over all hours.")] = None
    minimize: Annotated[str | None, Parameter(help="What to minimise: cost or emission.")] = None
    columns: Annotated[
        str | None,
        Parameter(
            help="Each column's role in a table, such as unit,pmin,pmax,constant,linear,quadratic,ignore.",
            allow_leading_hyphen=True,
        ),
    ] = None
    sheet: Annotated[str | None, Parameter(help="The sheet of a workbook, by name or number.")] = None
    block: Annotated[
        str | None,
        Parameter(
            help="The block of figures that holds the units: a name, a number, rows (5-9) or cells (B2:F9)."
        ),
    ] = None
    profile_block: Annotated[
        str | None, Parameter(help="The same in the profile's file, or a heading or sheet.")
    ] = None
    losses: Annotated[str | None, Parameter(help="A file with B, and optionally B0 and B00.")] = None
    base_mva: Annotated[float | None, Parameter(help="The base on which loss coefficients are per unit.")] = (
        None
    )

    def files(self, system: str) -> list[str]:
        """Those that loading the system may read."""
        named = filter(None, (system, self.losses, self.profile, self.available, self.prices))
        folder = folder_of(system)
        return [*named, *map(str, folder.glob("*.csv") if folder else ())]

    def load(self, system: str) -> edmodel.Problem:
        reserves: dict[str, Any] = {
            "reserve": _reserve(self.reserve),
            "quick_reserve": _reserve(self.quick_reserve),
        }
        return edmodel.load(system, **vars(self) | reserves)


def _reserve(text: str | None) -> float | str | None:
    """MW as a number. The model reads a share, and refuses anything else."""
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


AS_STATED = SystemOptions()
