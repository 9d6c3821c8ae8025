"""The keys and types that the certificates of an hour and of a day share."""

from typing import Annotated, Any, Literal, NotRequired

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError, with_config
from typing_extensions import TypedDict

Index = Annotated[int, Field(ge=0)]
Sides = list[float] | dict[Annotated[str, Field(pattern=r"^(0|[1-9][0-9]{0,8})$")], float]
"""A multiplier for each side constraint, or for some of them by their numbers."""


@with_config(ConfigDict(extra="forbid", strict=True, allow_inf_nan=False))
class Strict(TypedDict):
    """It has no other keys, and its numbers are finite."""


class Multipliers(Strict):
    multiplier: float
    tangent: NotRequired[list[float]]
    sides: NotRequired[Sides]


class Price(Multipliers):
    step: Literal["price"]


class Place(Strict):
    unit: Index
    span: Index
    at: float | None
    keep: Literal["below", "above"]


class _Division(Place):
    step: Literal["cut", "split"]


class _Order(Strict):
    step: Literal["order"]
    upper: Index
    lower: Index


class Leaf(Strict):
    step: Literal["leaf"]


Steps = Annotated[
    list[Annotated[Price | _Division | _Order | Leaf, Field(discriminator="step")]], Field(fail_fast=True)
]


class Claim(Strict):
    kind: str
    system: str | None
    units: int
    minimize: NotRequired[Literal["emission"]]
    emission_price: NotRequired[float]
    emission_cap: NotRequired[float]
    fingerprint: str
    lower_bound: float | None
    diagonal_under: NotRequired[list[float]]
    diagonal_over: NotRequired[list[float]]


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
