"""The largest input that edhybrid takes."""

from edmodel.errors import InputError

MAX_UNITS = 100_000
MAX_UNITS_WITH_LOSSES = 2_000
MAX_HOURS = 8_784  # A leap year.
MAX_UNIT_HOURS = 200_000
MAX_CONSTRAINT_WEIGHTS = 2_000_000  # Constraints and stores, times units, times hours.
MAX_VALVE_POINTS = 20_000_000
MAX_FILE_BYTES = 200_000_000
# Parsed values take many times the memory of their text, so they are counted too.
MAX_JSON_VALUES = 15_000_000
MAX_CELLS = 6_000_000
MAX_ROWS = 1_100_000  # A full Excel sheet fits.
MAX_VARIABLES = 1_000
MAX_STATEMENTS = 10_000
MAX_PYTHON_LINES = 150_000
MAX_PYTHON_TOKENS = 1_500_000  # Its syntax tree takes several hundred bytes for each.
# Products of three such numbers stay far from overflow.
MAX_MAGNITUDE = 1e15
# So does e to this power, times one such number.
MAX_EXPONENT = 600.0


def check_unit_count(count: int, *, with_losses: bool = False) -> None:
    if with_losses and count > MAX_UNITS_WITH_LOSSES:
        raise InputError(f"{count:,} units are more than the limit of {MAX_UNITS_WITH_LOSSES:,} with losses")
    if count > MAX_UNITS:
        raise InputError(f"{count:,} units are more than the limit of {MAX_UNITS:,}")


def check_hours(hours: int, units: int = 1) -> None:
    if hours > MAX_HOURS:
        raise InputError(f"{hours:,} hours are more than the limit of {MAX_HOURS:,}")
    if hours * units > MAX_UNIT_HOURS:
        raise InputError(
            f"{hours:,} hours times {units:,} units are more than the limit of {MAX_UNIT_HOURS:,} outputs"
        )


def check_constraint_count(constraints: int, units: int, hours: int = 1) -> None:
    if constraints * units * hours > MAX_CONSTRAINT_WEIGHTS:
        counts = f"{constraints:,} constraints and stores times {units:,} units"
        counts += f" times {hours:,} hours" if hours > 1 else ""
        raise InputError(f"{counts} are more than the limit of {MAX_CONSTRAINT_WEIGHTS:,} weights")


def too_many_units() -> InputError:
    """For a reader that stops before it has counted them all."""
    return InputError(f"it holds more than the limit of {MAX_UNITS:,} units")


def check_file_size(size: int, *, unpacked: bool = False) -> None:
    if size > MAX_FILE_BYTES:
        state = "unpacked, it is" if unpacked else "it is"
        raise InputError(f"{state} larger than the limit of {MAX_FILE_BYTES // 10**6} MB")


def check_count(count: int, limit: int, things: str) -> None:
    """Refuse a count that was stopped, or estimated, once it passed its limit."""
    if count > limit:
        raise InputError(f"it holds more than the limit of {limit:,} {things}")
