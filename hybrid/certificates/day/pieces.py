"""Curves in double precision, many at once.

Only +, −, × and ÷ are used, so the errors are known: a value is wrong by less than `ROUNDING` of its piece's
`size`. That counts the errors of the sine's angle and of the exponent too.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edmodel import Emission
from hybrid.certificates.spans import Span

Floats = NDArray[np.float64]

# Taylor series, highest power first. What they leave out is below 2⁻⁵⁶ of their values.
_SINE = [(-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(11))]
_EXPONENTIAL = [1 / math.factorial(k) for k in reversed(range(14))]


class Pieces(NamedTuple):
    """Each is constant + linear·P + quadratic·P² + exp_amplitude·exp(exp_rate·P) + amplitude·|sin(π·phase)|.

    Its phase is (P − origin) / period, so its valve points are where that is a whole number.
    """

    constant: Floats
    linear: Floats
    quadratic: Floats
    exp_amplitude: Floats
    amplitude: Floats
    size: Floats
    exp_rate: Floats
    origin: Floats
    period: Floats

    def take(self, indices: NDArray[np.intp]) -> "Pieces":
        return Pieces._make(column[indices] for column in self)

    def plus(self, weight: Floats | float, other: "Pieces") -> "Pieces":
        """With a multiple of other pieces that have the same rates and phases. No weight is negative."""
        sums = [own + weight * added for own, added in zip(self[:6], other[:6], strict=True)]
        return Pieces._make([*sums, *self[6:]])

    def phase(self, outputs: Floats) -> Floats:
        return (outputs - self.origin) / self.period

    def smooth(self, outputs: Floats) -> tuple[Floats, Floats]:
        """The value without the ripple, and at least half its second derivative, which is monotone."""
        value = self.constant + outputs * (self.linear + outputs * self.quadratic)
        if not self.exp_amplitude.any():
            return value, np.broadcast_to(self.quadratic, value.shape)
        growth = self.exp_amplitude * _exp(self.exp_rate * outputs)
        return value + growth, self.quadratic + (0.5 + 2.0**-40) * np.abs(growth) * self.exp_rate**2

    def ripple(self, within_arch: Floats) -> Floats:
        """At phases from 0 to 1."""
        angle = math.pi * np.minimum(within_arch, 1.0 - within_arch)
        return self.amplitude * angle * _polynomial(_SINE, angle * angle)


def costs_and_emissions(
    spans: Sequence[Span], emissions: Sequence[Emission], lo: Floats, hi: Floats
) -> tuple[Pieces, Pieces]:
    """For outputs from lo to hi."""
    _, _, constant, linear, quadratic, amplitude, frequency, origin = np.array(spans).T
    own = [
        (each.constant, each.linear, each.quadratic, each.exp_amplitude, each.exp_rate) for each in emissions
    ]
    *parabola, exp_amplitude, exp_rate = np.array(own).T
    reach, none = np.maximum(np.abs(lo), np.abs(hi)), np.zeros_like(constant)
    exp_rate = np.where(exp_amplitude == 0, 0.0, exp_rate)
    shared = exp_rate, origin, math.pi / np.where(amplitude == 0, 1.0, frequency)

    cost_size = np.abs(constant) + reach * (np.abs(linear) + reach * np.abs(quadratic))
    cost_size += amplitude * (1 + frequency * (reach + np.abs(origin)))
    peak = np.abs(exp_amplitude) * _exp(np.maximum(exp_rate * lo, exp_rate * hi))
    emission_size = _polynomial(np.abs(parabola[::-1]), reach) + peak * (2 + np.abs(exp_rate) * reach)
    return (
        Pieces(constant, linear, quadratic, none, amplitude, cost_size, *shared),
        Pieces._make([*parabola, exp_amplitude, none, emission_size, *shared]),
    )


def _exp(exponent: Floats) -> Floats:
    """2ᵏ·exp(rest), where the rest is at most half of ln 2. Far below zero it is 0."""
    exponent = np.clip(exponent, -2000.0, 2000.0)
    doublings = np.rint(exponent / math.log(2))
    return np.ldexp(_polynomial(_EXPONENTIAL, exponent - doublings * math.log(2)), doublings.astype(np.int32))


def _polynomial(coefficients: Sequence[float] | Floats, x: Floats) -> Floats:
    """By Horner's rule."""
    value: Floats = coefficients[0] * x + coefficients[1]
    for coefficient in coefficients[2:]:
        value *= x
        value += coefficient
    return value
