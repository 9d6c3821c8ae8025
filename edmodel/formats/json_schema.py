"""The keys and types of a system's JSON. Ranges and relations are checked by the model's own types."""

from collections.abc import Sequence
from typing import Annotated, Any, NotRequired

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError, with_config
from pydantic_core import ErrorDetails
from typing_extensions import TypedDict

from edmodel.errors import InputError, suggestion
from edmodel.formats.text import quoted
from edmodel.problem import unit_label

_STRICT = ConfigDict(strict=True, extra="forbid")
# A length makes Pydantic decode the text, which refuses halves of surrogate pairs.
_Text = Annotated[str, Field(min_length=0)]
_Numbers = Annotated[list[float], Field(fail_fast=True)]


@with_config(_STRICT)
class _Segment(TypedDict):
    lo: float
    hi: float
    constant: float
    linear: float
    quadratic: float
    fuel: NotRequired[_Text | int | None]
    valve_amplitude: NotRequired[float]
    valve_frequency: NotRequired[float]


@with_config(_STRICT)
class _Emission(TypedDict, total=False):
    constant: float
    linear: float
    quadratic: float
    exp_amplitude: float
    exp_rate: float


@with_config(_STRICT)
class _Storage(TypedDict):
    capacity: float
    initial: float
    minimum: NotRequired[float]
    final: NotRequired[float | None]
    charge_efficiency: NotRequired[float]
    discharge_efficiency: NotRequired[float]


@with_config(_STRICT)
class _Constraint(TypedDict):
    weights: _Numbers
    min: NotRequired[object]
    max: NotRequired[object]
    name: NotRequired[_Text | int | None]
    over: NotRequired[_Text]


@with_config(_STRICT)
class _Unit(TypedDict):
    pmin: float
    pmax: float
    segments: Annotated[list[_Segment], Field(fail_fast=True)]
    name: NotRequired[_Text | int | None]
    zones: NotRequired[Annotated[list[_Numbers], Field(fail_fast=True)]]
    previous: NotRequired[float | None]
    ramp_up: NotRequired[float | None]
    ramp_down: NotRequired[float | None]
    emission: NotRequired[_Emission | None]
    hourly_pmin: NotRequired[_Numbers | None]
    hourly_pmax: NotRequired[_Numbers | None]
    hourly_price: NotRequired[_Numbers | None]
    storage: NotRequired[_Storage | None]


@with_config(_STRICT)
class _Losses(TypedDict):
    B: Annotated[list[_Numbers], Field(fail_fast=True)]
    B0: NotRequired[_Numbers | None]
    B00: NotRequired[float]


@with_config(_STRICT)
class _System(TypedDict):
    format: float
    demand: object  # A number or a list, like the reserves: the problem checks them, and names the hour.
    units: Annotated[list[_Unit], Field(fail_fast=True)]
    name: NotRequired[_Text | None]
    source: NotRequired[_Text | None]
    notes: NotRequired[_Text | None]
    valve_origin: NotRequired[_Text]
    losses: NotRequired[_Losses | None]
    reserve: NotRequired[object]
    quick_reserve: NotRequired[object]
    emission_unit: NotRequired[_Text | None]
    emission_price: NotRequired[float]
    emission_cap: NotRequired[float | None]
    minimize: NotRequired[_Text]
    constraints: NotRequired[Annotated[list[_Constraint], Field(fail_fast=True)]]


class _LossFile(TypedDict):
    losses: _Losses


_SYSTEM = TypeAdapter(_System)
_OWNERS = {
    "": _System,
    "units": _Unit,
    "segments": _Segment,
    "emission": _Emission,
    "losses": _Losses,
    "storage": _Storage,
    "constraints": _Constraint,
}
_EXPECTED = {
    "float_type": "a number",
    "string_type": "text",
    "string_unicode": "valid Unicode text",
    "list_type": "a list",
    "dict_type": "an object",
}


def check_document(document: dict[str, Any]) -> None:
    _check(_SYSTEM, document)


def check_losses(fields: object) -> None:
    _check(TypeAdapter(_LossFile), {"losses": fields})


def _check(schema: TypeAdapter[Any], document: dict[str, Any]) -> None:
    try:
        schema.validate_python(document)
    except ValidationError as failure:
        # A misspelt key is also a missing one, and the misspelling is the more useful to hear of.
        error = min(failure.errors(include_url=False), key=lambda error: error["type"] != "extra_forbidden")
        raise InputError(_message(document, error)) from None


def place_in(document: Any, path: Sequence[int | str]) -> list[str]:
    """Words for a path into the document: ["unit 3 ('North')", "segment 2", "linear"]."""
    words: list[str] = []
    value = document
    for step in path:
        if not isinstance(value, dict | list) or words[-1:] in (["name"], ["fuel"]):
            break  # What is left of the path names a member of a union.
        value = value.get(step) if isinstance(value, dict) else value[int(step)]
        last = words[-1] if words else ""
        if isinstance(step, str):
            words.append(step if step.isidentifier() and len(step) < 40 else quoted(step))
        elif last == "units":
            name = value.get("name") if isinstance(value, dict) else None
            words[-1] = unit_label(step, name[:60] if isinstance(name, str) else None)
        elif last in ("segments", "zones", "constraints"):
            words[-1] = f"{last[:-1]} {step + 1}"
        else:
            words[-1:] = [f"{last}[{step + 1}]"]
    return words


def _message(document: dict[str, Any], error: ErrorDetails) -> str:
    path = error["loc"]
    *owners, subject = place_in(document, path) or ["a key"]
    if error["type"] == "missing":
        cause = f"the key {subject!r} is missing"
    elif error["type"] == "extra_forbidden":
        owner = next((step for step in reversed(path[:-1]) if isinstance(step, str)), "")
        known = list(_OWNERS[owner].__annotations__)
        ending = suggestion(str(path[-1]), known) or f"; the keys here are {', '.join(known)}"
        cause = f"unknown key {quoted(str(path[-1]))}{ending}"
    elif error["type"] == "float_type" and type(error["input"]) is int:
        cause = f"{subject} is too large a number"
    elif error["type"] in _EXPECTED:
        cause = f"{subject} must be {_EXPECTED[error['type']]}, not {_described(error['input'])}"
    else:
        cause = f"{subject}: {error['msg']}"
    return f"{', '.join(owners)}: {cause}" if owners else cause


def _described(value: object) -> str:
    if isinstance(value, str):
        return f"the text {quoted(value)}"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return (
        "a list" if isinstance(value, list) else "an object" if isinstance(value, dict) else f"{value!r:.40}"
    )
