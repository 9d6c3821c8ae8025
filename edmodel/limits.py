"""The largest input that edhybrid takes."""

from edmodel.errors import InputError

MAX_UNITS = 100_000
MAX_UNITS_WITH_LOSSES = 2_000
MAX_VALVE_POINTS = 20_000_000
MAX_FILE_BYTES = 200_000_000
# Products of three such numbers stay far from overflow.
MAX_MAGNITUDE = 1e15


def check_unit_count(count: int, *, with_losses: bool = False) -> None:
    if with_losses and count > MAX_UNITS_WITH_LOSSES:
        raise InputError(f"{count:,} units are more than the limit of {MAX_UNITS_WITH_LOSSES:,} with losses")
    if count > MAX_UNITS:
        raise InputError(f"{count:,} units are more than the limit of {MAX_UNITS:,}")
