"""Figures as reports print them. Rounding never makes a proof look stronger than it is."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

from edmodel.formats.text import counted as counted

DECIMALS = 4


def fixed(value: float, decimals: int = DECIMALS) -> str:
    """Rounded to nearest, and without the sign of a negative zero."""
    return f"{value:z.{decimals}f}"


def bound_text(bound: float, decimals: int = DECIMALS) -> str:
    """A lower bound, rounded down so that the printed figure is a bound too."""
    floor = Decimal(repr(float(bound))).quantize(Decimal(1).scaleb(-decimals), ROUND_FLOOR, Context(prec=400))
    return f"{floor:zf}"


def gap_text(gap: float) -> str:
    """A relative gap, rounded up to two digits."""
    if gap <= 0:
        return "0"
    return f"{float(Context(prec=2, rounding=ROUND_CEILING).create_decimal(repr(float(gap)))):.1e}"


def percent_text(gap: float) -> str:
    """A relative gap in per cent, rounded up to three digits."""
    return f"{Context(prec=3, rounding=ROUND_CEILING).multiply(Decimal(repr(float(gap))), 100):f}%"


def duration_text(seconds: float) -> str:
    return f"{seconds * 1000:.1f} ms" if seconds < 1 else f"{seconds:.2f} s"


def megawatts(demand: float) -> str:
    """A demand as it was written: 10500, not 10500.0."""
    return f"{demand:z.15g}"
