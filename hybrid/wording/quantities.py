"""How reports name and print cost, emission and objective: rates for an hour, totals for a day."""

import math
import re
from typing import NamedTuple

from edmodel import Problem
from hybrid.wording.numbers import DECIMALS, bound_text, counted, fixed, megawatts
from hybrid.wording.text import one_line, system_text

_PER_HOUR = re.compile(r"\s*(?:/|\bper )\s*(?:h|hr|hour)\.?$", re.IGNORECASE)


class Quantity(NamedTuple):
    name: str
    unit: str
    """Empty where the system states none."""
    least_digits: int = 0
    """Significant digits to show of a small figure."""

    @property
    def heading(self) -> str:
        return self.with_unit(self.name.capitalize())

    @property
    def axis_label(self) -> str:
        return self.name.capitalize() + (f" ({self.unit})" if self.unit else "")

    def decimals(self, value: float) -> int:
        if not self.least_digits or value == 0:
            return DECIMALS
        return min(max(DECIMALS, self.least_digits - 1 - math.floor(math.log10(abs(value)))), 20)

    def figure(self, value: float) -> str:
        return fixed(value, self.decimals(value))

    def bound_figure(self, bound: float) -> str:
        return bound_text(bound, self.decimals(bound))

    def text(self, value: float) -> str:
        return self.with_unit(self.figure(value))

    def bound_text(self, bound: float) -> str:
        return self.with_unit(self.bound_figure(bound))

    def with_unit(self, text: str) -> str:
        return f"{text} {self.unit}".rstrip()


def cost_of(problem: Problem) -> Quantity:
    return Quantity("cost", "$" if problem.is_day else "$/h")


def emission_of(problem: Problem) -> Quantity:
    unit = one_line(problem.emission_unit or "", 20)
    return Quantity("emission", _PER_HOUR.sub("", unit) if problem.is_day else unit, least_digits=6)


def objective_of(problem: Problem) -> Quantity:
    """What the bound and the gap refer to."""
    if problem.minimize == "emission":
        return emission_of(problem)
    return cost_of(problem)._replace(name="objective" if problem.emission_price else "cost")


def priced_text(problem: Problem) -> str:
    return f"cost + {problem.emission_price:.15g} × emission"


def range_text(figures: float | tuple[float, ...]) -> str:
    """Such as "850" or "410 to 740"."""
    least, most = (min(figures), max(figures)) if isinstance(figures, tuple) else (figures, figures)
    return megawatts(least) if least == most else f"{megawatts(least)} to {megawatts(most)}"


def demand_text(problem: Problem) -> str:
    """Such as "demand 850 MW", or "24 hours, demand 410 to 740 MW"."""
    hours = f"{counted(problem.hours, 'hour')}, " if problem.is_day else ""
    return f"{hours}demand {range_text(problem.demand)} MW"


def problem_text(problem: Problem) -> str:
    """The first line of a report."""
    return f"{system_text(problem)}; {demand_text(problem)}"
