"""The keys and types of one hour's certificate."""

from typing import Annotated, Any, Literal, NotRequired

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError, with_config
from typing_extensions import TypedDict

STRICT = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)
_Index = Annotated[int, Field(ge=0)]
Sides = list[float] | dict[Annotated[str, Field(pattern=r"^(0|[1-9][0-9]{0,8})$")], float]
"""A multiplier for each side constraint, or for some of them by their numbers."""


@with_config(STRICT)
class _Price(TypedDict):
    step: Literal["price"]
    multiplier: float
    tangent: NotRequired[list[float]]
    sides: NotRequired[Sides]


@with_config(STRICT)
class _Place(TypedDict):
    unit: _Index
    span: _Index
    at: float | None
    keep: Literal["below", "above"]


@with_config(STRICT)
class _Division(_Place):
    step: Literal["cut", "split"]


@with_config(STRICT)
class _Order(TypedDict):
    step: Literal["order"]
    upper: _Index
    lower: _Index


@with_config(STRICT)
class _Leaf(TypedDict):
    step: Literal["leaf"]


Steps = Annotated[
    list[Annotated[_Price | _Division | _Order | _Leaf, Field(discriminator="step")]], Field(fail_fast=True)
]


@with_config(STRICT)
class _Convolution(TypedDict):
    multiplier: float
    slope: Annotated[float, Field(gt=0)]


@with_config(STRICT)
class _Claim(TypedDict):
    format: int
    kind: str
    system: str | None
    units: int
    demand: float
    minimize: NotRequired[Literal["emission"]]
    emission_price: NotRequired[float]
    emission_cap: NotRequired[float]
    reserve: NotRequired[float]
    quick_reserve: NotRequired[float]
    fingerprint: str
    lower_bound: float | None
    diagonal_under: NotRequired[list[float]]
    diagonal_over: NotRequired[list[float]]


@with_config(STRICT)
class _Certificate(_Claim):
    convolution: NotRequired[_Convolution]
    steps: Steps


@with_config(STRICT)
class _CountedPrice(_Price):
    counts: list[float]


@with_config(STRICT)
class _Narrow(TypedDict):
    step: Literal["narrow"]


@with_config(STRICT)
class _Count(TypedDict):
    step: Literal["count"]
    group: _Index
    most: _Index


@with_config(STRICT)
class _Split(_Place):
    step: Literal["split"]


@with_config(STRICT)
class _Counted(_Claim):
    groups: list[_Index]
    levels: list[list[_Index]]
    steps: Annotated[
        list[Annotated[_CountedPrice | _Narrow | _Count | _Split | _Leaf, Field(discriminator="step")]],
        Field(fail_fast=True),
    ]


_ADAPTER, _COUNTED_ADAPTER = TypeAdapter(_Certificate), TypeAdapter(_Counted)


def well_formed(document: dict[str, Any]) -> dict[str, Any]:
    """The document with every number a float or an index in range. ValueError names the first fault."""
    certificate = validated(_COUNTED_ADAPTER if "groups" in document else _ADAPTER, document)
    check_units(certificate["steps"], certificate["units"])
    if "groups" in certificate:
        _check_groups(certificate)
    return certificate


def _check_groups(certificate: dict[str, Any]) -> None:
    groups, count = certificate["groups"], certificate["units"]
    last = max(groups, default=count)
    if len(groups) != count or len(certificate["levels"]) != count or last >= count:
        raise ValueError("each unit needs its levels, and a group that is below the number of units")
    for number, step in enumerate(certificate["steps"], start=1):
        if step.get("group", 0) > last:
            raise ValueError(f"step {number} names a group that no unit is in")


def validated(adapter: TypeAdapter[Any], document: dict[str, Any] | str) -> dict[str, Any]:
    """The document may be JSON text."""
    try:
        if isinstance(document, str):
            return dict(adapter.validate_json(document))
        return dict(adapter.validate_python(document))
    except ValidationError as error:
        fault = error.errors()[0]
        place = [str(part) for part in fault["loc"]]
        if place[:1] == ["steps"] and len(place) > 1:
            place = [f"step {int(place[1]) + 1}", *place[3:]]
        raise ValueError(f"{', '.join(place)}: {fault['msg']}" if place else fault["msg"]) from None


def check_units(steps: list[dict[str, Any]], count: int) -> None:
    for number, step in enumerate(steps, start=1):
        if step.get("unit", 0) >= count or ("upper" in step and max(step["upper"], step["lower"]) >= count):
            raise ValueError(f"step {number} names a unit that the system does not have")
