"""Units and the segments of their cost curves. Power is in MW and cost in $/h."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from decimal import Context, Decimal
from itertools import pairwise
from typing import Self

from edmodel.checking import checked_number, store_numbers
from edmodel.errors import InputError
from edmodel.hourly import as_tuple, checked_hourly
from edmodel.limits import MAX_EXPONENT, MAX_MAGNITUDE
from edmodel.resources import Storage

Interval = tuple[float, float]
HOURLY_FIELDS = ("hourly_pmin", "hourly_pmax", "hourly_price")

_DECIMALS = Context(prec=60)


def decimal_sum(first: float, second: float) -> float:
    # In binary, 195.7 + 0.1 falls short of 195.8, which would put a fuel break there out of reach.
    return float(_DECIMALS.add(Decimal(repr(first)), Decimal(repr(second))))


@dataclass(frozen=True, slots=True)
class Segment:
    """The cost on lo ≤ P ≤ hi.

    It is constant + linear·P + quadratic·P² + |valve_amplitude·sin(valve_frequency·(origin − P))|,
    where the problem's `valve_origin` sets the origin.
    """

    lo: float
    hi: float
    _: KW_ONLY
    constant: float
    linear: float
    quadratic: float
    valve_amplitude: float = 0.0
    valve_frequency: float = 0.0
    fuel: str | None = None

    def __post_init__(self) -> None:
        store_numbers(self, "lo", "hi", "constant", "linear", "quadratic")
        store_numbers(self, "valve_amplitude", "valve_frequency")
        if self.fuel is not None:
            object.__setattr__(self, "fuel", str(self.fuel))
        if self.lo > self.hi:
            raise InputError(f"lo {self.lo:.12g} is above hi {self.hi:.12g}")

    @property
    def has_valve_points(self) -> bool:
        return self.valve_amplitude != 0 and self.valve_frequency != 0


@dataclass(frozen=True, slots=True)
class Emission:
    """What a unit emits in an hour: constant + linear·P + quadratic·P² + exp_amplitude·exp(exp_rate·P)."""

    constant: float = 0.0
    linear: float = 0.0
    quadratic: float = 0.0
    exp_amplitude: float = 0.0
    exp_rate: float = 0.0

    def __post_init__(self) -> None:
        store_numbers(self, "constant", "linear", "quadratic", "exp_amplitude", "exp_rate")


@dataclass(frozen=True, slots=True)
class Unit:
    """A unit. Its segments cover its limits; where two meet, the cheaper applies.

    `zones` are open intervals that it may not run in. Ramps limit its change from each hour to the next,
    and from `previous`, if that is given, to the first hour.
    `hourly_pmin` and `hourly_pmax` narrow its limits hour by hour, and `hourly_price` × output adds to its
    cost.
    """

    pmin: float
    pmax: float
    segments: Sequence[Segment]
    _: KW_ONLY
    zones: Sequence[Interval] = ()
    previous: float | None = None
    ramp_up: float | None = None
    ramp_down: float | None = None
    name: str | None = None
    emission: Emission | None = None
    hourly_pmin: Sequence[float] | None = None
    hourly_pmax: Sequence[float] | None = None
    hourly_price: Sequence[float] | None = None
    storage: Storage | None = None
    ramp_window: Interval = field(init=False, repr=False, compare=False)
    """What the ramps alone allow in the first hour, summed in decimal as the figures were written."""

    def __post_init__(self) -> None:
        store_numbers(self, "pmin", "pmax")
        _check_limits(self.pmin, self.pmax)
        object.__setattr__(self, "segments", _covering_segments(self))
        object.__setattr__(self, "zones", tuple(_checked_zone(zone) for zone in self.zones))
        if self.name is not None:
            object.__setattr__(self, "name", str(self.name))
        if self.previous is not None:
            store_numbers(self, "previous")
        for ramp in ("ramp_up", "ramp_down"):
            if getattr(self, ramp) is None:
                continue
            store_numbers(self, ramp)
            if getattr(self, ramp) < 0:
                raise InputError(f"{ramp} {getattr(self, ramp):.12g} is negative; give its size")
        if self.emission is not None:
            _check_emission(self.emission, self.pmin, self.pmax)
        if self.is_hourly:
            _store_hourly_fields(self)
        if self.storage is not None and not isinstance(self.storage, Storage):
            raise InputError("storage must be a Storage object")
        object.__setattr__(self, "ramp_window", _ramp_window(self))

    def __setstate__(self, state: list[object]) -> None:
        """A pickle lists the fields in order. An earlier release's lacks the last before `ramp_window`."""
        own, end = fields(self), len(fields(Unit)) - 1
        start = end - (len(own) - len(state))
        values = [*state[:start], *(added.default for added in own[start:end]), *state[start:]]
        for each, value in zip(own, values, strict=True):
            object.__setattr__(self, each.name, value)

    @classmethod
    def single_fuel(
        cls,
        pmin: float,
        pmax: float,
        *,
        constant: float = 0.0,
        linear: float = 0.0,
        quadratic: float = 0.0,
        valve_amplitude: float = 0.0,
        valve_frequency: float = 0.0,
        zones: Sequence[Interval] = (),
        previous: float | None = None,
        ramp_up: float | None = None,
        ramp_down: float | None = None,
        name: str | None = None,
        emission: Emission | None = None,
        hourly_pmin: Sequence[float] | None = None,
        hourly_pmax: Sequence[float] | None = None,
        hourly_price: Sequence[float] | None = None,
        storage: Storage | None = None,
    ) -> Self:
        """A unit with one cost curve over its whole range."""
        _check_limits(checked_number("pmin", pmin), checked_number("pmax", pmax))
        curve = Segment(
            pmin,
            pmax,
            constant=constant,
            linear=linear,
            quadratic=quadratic,
            valve_amplitude=valve_amplitude,
            valve_frequency=valve_frequency,
        )
        return cls(
            pmin,
            pmax,
            (curve,),
            zones=zones,
            previous=previous,
            ramp_up=ramp_up,
            ramp_down=ramp_down,
            name=name,
            emission=emission,
            hourly_pmin=hourly_pmin,
            hourly_pmax=hourly_pmax,
            hourly_price=hourly_price,
            storage=storage,
        )

    @property
    def is_hourly(self) -> bool:
        """Whether it has limits or a price for each hour."""
        return not (self.hourly_pmin is None and self.hourly_pmax is None and self.hourly_price is None)

    def allowed_ranges(self) -> list[Interval]:
        """The closed, disjoint intervals that limits, ramps and zones leave in the first hour.

        Some may be single points.
        """
        floor, ceiling = self.ramp_window
        pmin, pmax = limits_in(self, 0)
        return outside_zones(self.zones, max(pmin, floor), min(pmax, ceiling))


def limits_in(unit: Unit, hour: int) -> Interval:
    return (
        unit.pmin if unit.hourly_pmin is None else unit.hourly_pmin[hour],
        unit.pmax if unit.hourly_pmax is None else unit.hourly_pmax[hour],
    )


def outside_zones(zones: Sequence[Interval], start: float, end: float) -> list[Interval]:
    """The closed, disjoint intervals that the open zones leave between start and end."""
    ranges = []
    for zone_lo, zone_hi in sorted(zones):
        if zone_lo == zone_hi or zone_hi <= start or zone_lo >= end:
            continue
        if zone_lo >= start:
            ranges.append((start, zone_lo))
        start = zone_hi
    if start <= end:
        ranges.append((start, end))
    return ranges


def ramp_without_start(unit: Unit) -> str | None:
    """The name of a ramp that has no `previous`, and so limits nothing in a single hour."""
    if unit.previous is not None:
        return None
    return "ramp_up" if unit.ramp_up is not None else "ramp_down" if unit.ramp_down is not None else None


def _store_hourly_fields(unit: Unit) -> None:
    for name in HOURLY_FIELDS:
        if (given := getattr(unit, name)) is not None:
            object.__setattr__(unit, name, as_tuple(checked_hourly(name, given)))
    for name in ("hourly_pmin", "hourly_pmax"):
        for hour, limit in enumerate(getattr(unit, name) or (), 1):
            if not unit.pmin <= limit <= unit.pmax:
                beyond = (
                    f"below pmin {unit.pmin:.12g}" if limit < unit.pmin else f"above pmax {unit.pmax:.12g}"
                )
                raise InputError(f"{name} {limit:.12g} in hour {hour} is {beyond}")
    for hour, (lo, hi) in enumerate(zip(unit.hourly_pmin or (), unit.hourly_pmax or (), strict=False), 1):
        if lo > hi:
            raise InputError(f"in hour {hour}, hourly_pmin {lo:.12g} is above hourly_pmax {hi:.12g}")


def _check_emission(emission: Emission, pmin: float, pmax: float) -> None:
    if not isinstance(emission, Emission):
        raise InputError("emission must be an Emission object")
    if not emission.exp_amplitude:
        return
    output = pmax if emission.exp_rate > 0 else pmin
    exponent = emission.exp_rate * output
    if exponent > MAX_EXPONENT or abs(emission.exp_amplitude) * math.exp(exponent) > MAX_MAGNITUDE:
        raise InputError(
            f"the emission's exponential term overflows: at {output:.12g} MW, {emission.exp_amplitude:.12g}"
            f"·exp({emission.exp_rate:.12g}·P) is beyond the limit of {MAX_MAGNITUDE:g}; exp_rate is per MW, "
            "so divide one that is per unit by its base"
        )


def _ramp_window(unit: Unit) -> Interval:
    if unit.previous is None:
        return -math.inf, math.inf
    return (
        -math.inf if unit.ramp_down is None else decimal_sum(unit.previous, -unit.ramp_down),
        math.inf if unit.ramp_up is None else decimal_sum(unit.previous, unit.ramp_up),
    )


def _check_limits(pmin: float, pmax: float) -> None:
    if pmin > pmax:
        raise InputError(f"pmin {pmin:.12g} is above pmax {pmax:.12g}")


def _checked_zone(zone: Interval) -> Interval:
    try:
        lo, hi = zone
    except (TypeError, ValueError):
        raise InputError(f"a zone must be a pair of numbers, not {zone!r:.40}") from None
    lo, hi = checked_number("a zone's start", lo), checked_number("a zone's end", hi)
    if lo > hi:
        raise InputError(f"the zone from {lo:.12g} to {hi:.12g} ends before it starts")
    return lo, hi


def _covering_segments(unit: Unit) -> tuple[Segment, ...]:
    given = tuple(unit.segments)
    if not all(isinstance(segment, Segment) for segment in given):
        raise InputError("segments must be Segment objects")
    segments = tuple(sorted(given, key=lambda segment: (segment.lo, segment.hi)))
    if not segments:
        raise InputError("a unit needs at least one segment")
    if segments[0].lo > unit.pmin:
        raise InputError(f"no segment covers pmin {unit.pmin!r} to {segments[0].lo!r} MW")
    for left, right in pairwise(segments):
        if left.hi < right.lo:
            raise InputError(f"there is a gap between segments, from {left.hi!r} to {right.lo!r} MW")
        if left.hi > right.lo:
            raise InputError(f"segments overlap from {right.lo!r} to {min(left.hi, right.hi)!r} MW")
    if segments[-1].hi < unit.pmax:
        raise InputError(f"no segment covers {segments[-1].hi!r} to pmax {unit.pmax!r} MW")
    return segments
