"""What the user's options say about reading a system's file."""

from collections.abc import Sequence
from dataclasses import dataclass

from edmodel.hourly import Hourly


@dataclass(frozen=True, kw_only=True)
class Options:
    columns: str | Sequence[str] | None = None
    sheet: str | int | None = None
    block: str | int | None = None
    demand: Hourly | None = None
    """It stands in for the table's own."""
    base_mva: float | None = None
    reads_losses: bool = True
    """False if the file's own losses are dropped or replaced."""
    uses_ramps: bool = False
    """Whether ramps bind even without a previous output, as they do in a day."""
    uses_emissions: bool = False
    uses_valve_points: bool = True
    uses_storage: bool = True
    has_hourly_columns: bool = False
    """Whether --available or --prices reads the same file, and so reports on its hourly figures."""
    network: bool = False
