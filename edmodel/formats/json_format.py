"""The project's own JSON. Format 2 adds days, reserves and emissions. Format 3 adds resources and limits."""

import json
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict
from dataclasses import fields as dataclass_fields
from typing import Any

from edmodel.errors import InputError
from edmodel.formats.omissions import fields_in, saved_notes
from edmodel.formats.text import quoted
from edmodel.limits import MAX_JSON_VALUES, check_constraint_count, check_count, check_hours, check_unit_count
from edmodel.losses import Losses
from edmodel.problem import RESERVES, Problem, unit_label
from edmodel.resources import Constraint, Storage, constraint_label
from edmodel.units import HOURLY_FIELDS, Emission, Segment, Unit, ramp_without_start

FORMAT = 3
"""The newest. A system is written in the earliest format that holds it."""


def read_json(text: str) -> Problem:
    # Quotes inside a JSON string are escaped, so these patterns meet nothing but keys.
    units = sum(1 for _ in re.finditer(r'"pmin"\s*:', text))
    check_unit_count(units, with_losses=bool(re.search(r'"B"\s*:', text)))
    return from_document(parse_json(text))


def parse_json(text: str) -> Any:
    """Any JSON text as Python values. A duplicate key is an error."""
    check_count(sum(map(text.count, ",[{")), MAX_JSON_VALUES, "values")
    repeats: list[tuple[dict[str, Any], str]] = []

    def to_dict(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result = dict(pairs)
        if len(result) < len(pairs):
            repeats.append((result, Counter(key for key, _ in pairs).most_common(1)[0][0]))
        return result

    try:
        document = json.loads(text, object_pairs_hook=to_dict)
        if repeats:
            # The last is outermost, so no other duplicate has dropped it from the document.
            raise _duplicate_key(document, *repeats[-1])
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno}: not valid JSON: {_fault(error)}"
        ) from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number in it has thousands of digits") from None
    return document


def from_document(document: dict[str, Any]) -> Problem:
    """The problem in a parsed file."""
    from edmodel.formats.json_schema import check_document  # Pydantic is slow to import.

    if not isinstance(document, dict):
        raise InputError("a system must be a JSON object with the keys 'format', 'demand' and 'units'")
    if type(document.get("format")) in (int, float):
        check_version(document["format"])
    check_document(document)
    problem = from_checked_document(document)
    if document["format"] < 3 and (reason := beyond_format_2(problem)):
        raise InputError(f'{reason} "format": 3')
    if document["format"] == 1 and (reason := beyond_format_1(problem)):
        raise InputError(f'{reason} "format": 2')
    return problem


def format_of(problem: Problem) -> int:
    """The earliest format that holds the problem."""
    if beyond_format_2(problem):
        return 3
    return 2 if beyond_format_1(problem) else 1


def beyond_format_2(problem: Problem) -> str | None:
    """As `beyond_format_1`, for format 3."""
    for index, unit in enumerate(problem.units):
        if unit.is_hourly or unit.storage is not None:
            return f"{problem.label(index)}: the key {next(iter(_format_3_terms(unit)))!r} needs"
    return "the key 'constraints' needs" if problem.constraints else None


def _format_3_terms(unit: Unit) -> dict[str, Any]:
    storage = None if unit.storage is None else _without_defaults(unit.storage)
    return _stated(**{name: _listed(getattr(unit, name)) for name in HOURLY_FIELDS}, storage=storage)


def _without_defaults(item: Storage | Constraint) -> dict[str, Any]:
    given = ((own, getattr(item, own.name)) for own in dataclass_fields(item))
    return {own.name: _listed(value) for own, value in given if value != own.default}


def beyond_format_1(problem: Problem) -> str | None:
    """The first thing that needs format 2, as a message that lacks only its last words, "format 2"."""
    if problem.is_day:
        return "a list of demands needs"
    for key in _format_2_terms(problem):
        return f"the key {key!r} needs"
    for index, unit in enumerate(problem.units):
        if unit.emission is not None:
            return f"{problem.label(index)}: the key 'emission' needs"
        if ramp := ramp_without_start(unit):
            return (
                f"{problem.label(index)}: {ramp} needs 'previous', the output that the unit ramps from; "
                "a ramp that only ties hours together or limits a reserve needs"
            )
    return None


def _format_2_terms(problem: Problem) -> dict[str, Any]:
    return _stated(
        **{name: _listed(getattr(problem, name)) for name in RESERVES},
        emission_unit=problem.emission_unit,
        emission_price=problem.emission_price or None,
        emission_cap=problem.emission_cap,
        minimize=None if problem.minimize == "cost" else problem.minimize,
    )


def _listed(figures: object) -> object:
    return list(figures) if isinstance(figures, tuple) else figures


def check_version(version: float) -> None:
    if version > FORMAT:
        raise InputError(
            f"format {str(version).removesuffix('.0'):.20} is newer than format {FORMAT}, which this "
            "edhybrid reads; upgrade it"
        )
    if version not in range(1, FORMAT + 1):
        raise InputError(f"there is no format {version!s:.20}; write 1, 2 or {FORMAT}")


def losses_from_json(text: str) -> Losses:
    """The losses in a JSON object with B, B0 and B00, or in the "losses" of one."""
    from edmodel.formats.json_schema import check_losses

    document = parse_json(text)
    fields = document.get("losses", document)
    check_losses(fields)
    return Losses(**fields)


def from_checked_document(document: dict[str, Any]) -> Problem:
    """The problem in a document whose keys and types are known to be right."""
    check_unit_count(len(document["units"]), with_losses=document.get("losses") is not None)
    if isinstance(document["demand"], list):
        check_hours(len(document["demand"]), len(document["units"]))
    fields = {key: value for key, value in document.items() if key != "format"}
    fields["units"] = [_unit(index, unit) for index, unit in enumerate(document["units"])]
    if fields.get("losses") is not None:
        fields["losses"] = Losses(**fields["losses"])
    stated = fields.get("constraints", ())
    check_constraint_count(len(stated), len(fields["units"]))
    fields["constraints"] = [
        _part(constraint_label(index, own.get("name")), Constraint, own) for index, own in enumerate(stated)
    ]
    return Problem(**fields | fields_in(fields.get("notes")))


def to_document(problem: Problem) -> dict[str, Any]:
    """The problem in the earliest format that holds it, without the keys that are at their defaults."""
    document = _stated(
        format=format_of(problem), name=problem.name, source=problem.source, notes=saved_notes(problem)
    )
    document["demand"] = _listed(problem.demand)
    document |= _format_2_terms(problem)
    if problem.valve_origin != "segment":
        document["valve_origin"] = problem.valve_origin
    document["units"] = [_unit_document(unit) for unit in problem.units]
    if (losses := problem.losses) is not None:
        document["losses"] = {"B": losses.B.tolist(), "B0": losses.B0.tolist(), "B00": losses.B00}
    if problem.constraints:
        document["constraints"] = [_without_defaults(own) for own in problem.constraints]
    return document


def json_text(problem: Problem) -> str:
    """JSON with a line for each unit, each row of B and each constraint."""
    encode = json.JSONEncoder(ensure_ascii=False).encode

    def laid_out(value: Any, indent: str) -> str:
        inner = indent + " "
        if isinstance(value, dict):
            lines = [f"{inner}{encode(key)}: {laid_out(item, inner)}" for key, item in value.items()]
            return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
        if isinstance(value, list) and isinstance(value[0], dict | list):
            return "[\n" + ",\n".join(inner + encode(item) for item in value) + f"\n{indent}]"
        return encode(value)

    return laid_out(to_document(problem), "") + "\n"


def _unit(index: int, fields: dict[str, Any]) -> Unit:
    segments = []
    try:
        for segment in fields["segments"]:
            segments.append(Segment(**segment))
        emission, storage = (
            _part("emission", Emission, fields.get("emission")),
            _part("storage", Storage, fields.get("storage")),
        )
        return Unit(**{**fields, "segments": segments, "emission": emission, "storage": storage})
    except InputError as error:
        place = unit_label(index, fields.get("name"))
        if fields["pmin"] > fields["pmax"]:  # Its segment is then reversed too, but this is the cause.
            raise InputError(f"{place}: pmin {fields['pmin']} is above pmax {fields['pmax']}") from None
        if len(segments) < len(fields["segments"]):
            place += f", segment {len(segments) + 1}"
        raise InputError(f"{place}: {error}") from None


def _part(place: str, kind: Callable[..., Any], fields: dict[str, Any] | None) -> Any:
    try:
        return None if fields is None else kind(**fields)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _unit_document(unit: Unit) -> dict[str, Any]:
    segments = [
        _stated(
            lo=segment.lo,
            hi=segment.hi,
            fuel=segment.fuel,
            constant=segment.constant,
            linear=segment.linear,
            quadratic=segment.quadratic,
            valve_amplitude=segment.valve_amplitude or None,
            valve_frequency=segment.valve_frequency or None,
        )
        for segment in unit.segments
    ]
    return _stated(
        name=unit.name,
        pmin=unit.pmin,
        pmax=unit.pmax,
        segments=segments,
        zones=[list(zone) for zone in unit.zones] or None,
        previous=unit.previous,
        ramp_up=unit.ramp_up,
        ramp_down=unit.ramp_down,
        emission=None if unit.emission is None else asdict(unit.emission),
        **_format_3_terms(unit),
    )


def _stated(**fields: Any) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}


def _fault(error: json.JSONDecodeError) -> str:
    rest = error.doc[error.pos : error.pos + 20].split("\n")[0]
    if not error.doc[error.pos :].strip():
        return "the text ends too early"
    return f"{error.msg[0].lower()}{error.msg[1:].removesuffix(' at')} at {quoted(rest)}"


def _duplicate_key(document: Any, owner: dict[str, Any], key: str) -> InputError:
    from edmodel.formats.json_schema import place_in

    place = ", ".join(place_in(document, _path_to(owner, document) or []))
    return InputError(f"{place}{': ' if place else ''}the key {quoted(key)} is there twice")


def _path_to(target: object, value: Any) -> list[int | str] | None:
    if value is target:
        return []
    for step, item in value.items() if isinstance(value, dict) else enumerate(value):
        if isinstance(item, dict | list) and (rest := _path_to(target, item)) is not None:
            return [step, *rest]
    return None
