"""An algorithm's parameters and presets, and the reading of users' values, as numbers or as text."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from edmodel import InputError
from edmodel.errors import suggestion, unknown_name

if TYPE_CHECKING:
    from metaheuristics.search import Search

Settings = Mapping[str, Any]
"""A checked value for each of an algorithm's parameters."""

Advance = Callable[[], None]
"""Carries a started algorithm on until its run ends or pauses."""

MAX_POPULATION = 100_000
MAX_STORED_OUTPUTS = 50_000_000


def _number(value: object) -> float:
    """NaN for anything that is not a number, so that it fails every test of range."""
    if isinstance(value, bool) or not isinstance(value, Real | str):
        return math.nan
    try:
        return float(value)
    except (ValueError, OverflowError):
        return math.nan


@dataclass(frozen=True)
class Whole:
    """With the default None, the algorithm decides."""

    default: int | None
    least: int
    most: float = math.inf

    def read(self, name: str, value: object) -> int:
        number = _number(value)
        if not (number.is_integer() and self.least <= number <= self.most):
            limits = (
                f"of at least {self.least}"
                if self.most == math.inf
                else f"from {self.least} to {self.most:,}"
            )
            raise InputError(f"{name} must be a whole number {limits}, not {value!r:.40}")
        return int(value) if isinstance(value, Integral) else int(number)


@dataclass(frozen=True)
class Number:
    default: float
    least: float
    most: float

    def read(self, name: str, value: object) -> float:
        number = _number(value)
        if not self.least <= number <= self.most:
            raise InputError(
                f"{name} must be a number from {self.least:g} to {self.most:g}, not {value!r:.40}"
            )
        return number


@dataclass(frozen=True)
class Choice:
    """The first is the default."""

    choices: tuple[str, ...]

    @property
    def default(self) -> str:
        return self.choices[0]

    def read(self, name: str, value: object) -> str:
        word = str(value).strip().lower()
        if word not in self.choices:
            raise InputError(f"{name} must be one of {', '.join(self.choices)}, not {value!r:.40}")
        return word


Parameter = Whole | Number | Choice

ITERATIONS = Whole(None, least=1)
"""Without a number of iterations, a run lasts as long as its budget."""


@dataclass(frozen=True)
class Algorithm:
    parameters: Mapping[str, Parameter]
    presets: Mapping[str, Settings]
    """The paper's settings, by the system that it used them on."""
    start: Callable[["Search", Settings], Advance]
    check: Callable[[Settings, int | None], None] = lambda settings, units: None
    """Refuses values that conflict with each other, or with the number of units if that is known."""
    discount: str = ""
    """What it gets for less than an algorithm would pay that can only ask for a candidate's cost."""
    first_reading: Settings = field(default_factory=dict)
    """The values that made it run as in release 0.1, for parameters that came later. Old studies use them."""

    def settings(
        self, given: Mapping[str, Any], preset: str | None = None, *, units: int | None = None, hours: int = 1
    ) -> dict[str, Any]:
        """The defaults, then the preset, then the given values."""
        if not isinstance(given, Mapping):
            raise InputError(f"parameters must map names to values, not be {given!r:.40}")
        if preset is not None and (not isinstance(preset, str) or preset not in self.presets):
            raise InputError(f"unknown preset {preset!r:.40}; choose from {', '.join(self.presets)}")
        for name in given:
            if name not in self.parameters:
                raise self._unknown(str(name))
        chosen = {**({} if preset is None else self.presets[preset]), **given}
        settings: dict[str, Any] = {}
        for name, parameter in self.parameters.items():
            value = chosen.get(name, parameter.default)
            unset = parameter.default is None and str(value).strip().lower() == "none"
            settings[name] = None if unset else parameter.read(name, value)
        self.check(settings, units)
        stored = settings.get("population", 1) * settings.get("archive", 1)
        if stored * (units or 1) * hours > MAX_STORED_OUTPUTS:
            raise InputError(
                f"{stored:,} dispatches in memory are more than the limit of {MAX_STORED_OUTPUTS:,} outputs; "
                "set a smaller population"
            )
        return settings

    def _unknown(self, name: str) -> InputError:
        if hint := suggestion(name, self.parameters):
            return InputError(
                f"unknown parameter {name!r}{hint} The parameters are {', '.join(self.parameters)}"
            )
        return unknown_name("parameter", name, self.parameters)


def check_order(settings: Settings, lower: str, upper: str) -> None:
    if settings[lower] is not None and settings[upper] is not None and settings[lower] > settings[upper]:
        raise InputError(f"{lower} {settings[lower]:g} is above {upper} {settings[upper]:g}")
