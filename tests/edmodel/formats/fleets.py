"""Three units, in the many shapes that the tests give them."""

from dataclasses import replace

from edmodel import Unit

FIGURES = [
    (76, 258, 319, 8.45, 0.0011, 150, 0.071),
    (57, 291, 117, 8.56, 0.00329, 100, 0.078),
    (87, 342, 122, 8.26, 0.00197, 150, 0.049),
]
KEYS = ("lo", "hi", "k", "b", "q", "e", "f")
SMOOTH = [Unit.single_fuel(lo, hi, constant=k, linear=b, quadratic=q) for lo, hi, k, b, q, _, _ in FIGURES]
RIPPLED = [
    Unit.single_fuel(lo, hi, constant=k, linear=b, quadratic=q, valve_amplitude=e, valve_frequency=f)
    for lo, hi, k, b, q, e, f in FIGURES
]


def rows(pattern):
    """A line for each unit: {n} is its number, {k}, {b} and {q} its constant, linear and quadratic terms."""
    lines = (pattern.format(n=n, **dict(zip(KEYS, unit, strict=True))) for n, unit in enumerate(FIGURES, 1))
    return "".join(line + "\n" for line in lines)


def unnamed(problem):
    return [replace(unit, name=None) for unit in problem.units]


BODY = rows("{n},{lo},{hi},{k},{b},{q}")
PLAIN = "Unit,Pmin,Pmax,a,b,c\n" + BODY
VALVE_BODY = rows("{n},{lo},{hi},{k},{b},{q},{e},{f}")
