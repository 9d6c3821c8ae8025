"""The keys and types of one hour's certificate."""

from typing import Annotated, Any, Literal, NotRequired

from pydantic import Field, TypeAdapter

from hybrid.certificates.shape import Claim, Index, Leaf, Place, Price, Steps, Strict, check_units, validated


class _HourClaim(Claim):
    format: int
    demand: float
    reserve: NotRequired[float]
    quick_reserve: NotRequired[float]


class _Convolution(Strict):
    multiplier: float
    slope: Annotated[float, Field(gt=0)]


class _Certificate(_HourClaim):
    convolution: NotRequired[_Convolution]
    steps: Steps


class _CountedPrice(Price):
    counts: list[float]


class _Narrow(Strict):
    step: Literal["narrow"]


class _Count(Strict):
    step: Literal["count"]
    group: Index
    most: Index


class _Split(Place):
    step: Literal["split"]


class _Counted(_HourClaim):
    groups: list[Index]
    levels: list[list[Index]]
    steps: Annotated[
        list[Annotated[_CountedPrice | _Narrow | _Count | _Split | Leaf, Field(discriminator="step")]],
        Field(fail_fast=True),
    ]


_ADAPTER, _COUNTED_ADAPTER = TypeAdapter(_Certificate), TypeAdapter(_Counted)


def well_formed_hour(document: dict[str, Any]) -> dict[str, Any]:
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
