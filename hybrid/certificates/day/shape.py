"""The keys and types of a day's certificate."""

from typing import Annotated, Any, Literal, NotRequired

from pydantic import Field, TypeAdapter

from hybrid.certificates.packing import unpacked
from hybrid.certificates.replay import Rejected, Step
from hybrid.certificates.shape import Claim, Index, Leaf, Multipliers, Steps, Strict, check_units, validated

_Multiplier = Annotated[float, Field(ge=0)]


class _Band(Strict):
    unit: Index
    higher: Index
    lower: Index
    start: float
    end: float
    multiplier: _Multiplier


class _HourProof(Strict):
    bound: float
    steps: NotRequired[Steps]
    packed: NotRequired[str]


class _Daily(Strict):
    cap_multiplier: NotRequired[_Multiplier]
    daily: NotRequired[Annotated[list[_Multiplier], Field(fail_fast=True)]]


class _SegmentHours(Strict):
    step: Literal["hours"]
    bands: Annotated[list[_Band], Field(fail_fast=True)]
    hours: Annotated[list[_HourProof], Field(fail_fast=True)]


class _Hours(_SegmentHours, _Daily):
    pass


class _Void(Strict):
    step: Literal["void"]
    hour: Index
    steps: Steps


class _Paths(_Daily):
    step: Literal["paths"]
    hours: Annotated[list[Multipliers], Field(fail_fast=True)]
    grids: Annotated[list[Annotated[list[float], Field(fail_fast=True)]], Field(fail_fast=True)]
    grid_of: Annotated[list[Index], Field(fail_fast=True)]


class _Split(Strict):
    step: Literal["split"]
    hour: Index
    unit: Index
    span: Index
    at: float | None


class _Segment(Strict):
    length: Annotated[int, Field(ge=1)]
    bound: float
    steps: Annotated[
        list[Annotated[_SegmentHours | _Void | _Split | Leaf, Field(discriminator="step")]],
        Field(fail_fast=True),
    ]


class _Segments(Strict):
    step: Literal["segments"]
    bands: Annotated[list[_Band], Field(fail_fast=True)]
    segments: Annotated[list[_Segment], Field(fail_fast=True)]


class _Certificate(Claim):
    format: Literal[2, 3]
    demand: list[float]
    reserve: NotRequired[list[float]]
    quick_reserve: NotRequired[list[float]]
    sorted: NotRequired[list[list[Index]]]
    steps: Annotated[
        list[Annotated[_Hours | _Void | _Paths | _Segments | _Split | Leaf, Field(discriminator="step")]],
        Field(fail_fast=True),
    ]


class _Unpacked(Strict):
    steps: Steps


_ADAPTER, _UNPACKED_ADAPTER = TypeAdapter(_Certificate), TypeAdapter(_Unpacked)


def well_formed_day(document: dict[str, Any]) -> dict[str, Any]:
    """The document with every number a float or an index in range. ValueError names the first fault."""
    certificate = validated(_ADAPTER, document)
    members = [unit for group in certificate.get("sorted", ()) for unit in group]
    if members and (
        certificate["format"] < 3 or len(set(members) & set(range(certificate["units"]))) < len(members)
    ):
        raise ValueError("`sorted` is of format 3, and names units of the system, each at most once")
    if certificate["format"] < 3 and any(step["step"] == "segments" for step in certificate["steps"]):
        raise ValueError("`segments` is of format 3")
    _check_steps(certificate["steps"], certificate["units"], len(certificate["demand"]))
    return certificate


def steps_of(proof: Step, units: int) -> list[Step]:
    """An hour's. Packed ones are only now read."""
    if "packed" in proof:
        try:
            proof = validated(_UNPACKED_ADAPTER, '{"steps": ' + unpacked(proof["packed"]) + "}")
            check_units(proof["steps"], units)
        except ValueError as fault:
            raise Rejected(f"the packed steps are malformed: {fault}") from None
    return list(proof["steps"])


def _check_steps(steps: list[dict[str, Any]], units: int, hours: int) -> None:
    for number, step in enumerate(steps, start=1):
        try:
            _check_indices(step, units, hours)
        except ValueError as fault:
            raise ValueError(f"step {number}: {fault}") from None


def _check_indices(step: dict[str, Any], units: int, hours: int) -> None:
    for part in (step, *step.get("bands", ())):
        if (
            part.get("unit", 0) >= units
            or max(part.get(key, 0) for key in ("hour", "higher", "lower")) >= hours
        ):
            raise ValueError("it names a unit or an hour that the system does not have")
    for band in step.get("bands", ()):
        if abs(band["higher"] - band["lower"]) != 1 or band["start"] > band["end"]:
            raise ValueError("a band needs consecutive hours, and a start that is not above its end")
    if "segments" in step and sum(segment["length"] for segment in step["segments"]) != hours:
        raise ValueError("its segments' lengths must add up to the day's")
    for segment in step.get("segments", ()):
        _check_steps(segment["steps"], units, segment["length"])
    if "daily" in step and "cap_multiplier" in step:
        raise ValueError("it has both `daily` and `cap_multiplier`")
    if "hours" in step and len(step["hours"]) != hours:
        raise ValueError("it needs one entry an hour")
    if step["step"] == "hours" and any(("steps" in hour) == ("packed" in hour) for hour in step["hours"]):
        raise ValueError("each hour needs either `steps` or `packed`")
    for part in (step, *step.get("hours", ())):
        check_units(part.get("steps", []), units)
    if step["step"] == "paths" and (
        len(step["grid_of"]) != units or max(step["grid_of"]) >= len(step["grids"])
    ):
        raise ValueError("it needs one of its grids for each unit")
