"""The methods of a study, from the way that users name them: `Label=de[name=value]+polish`, or a function."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from edmodel import InputError
from edmodel.formats.text import located
from hybrid.analysis.comparison.fingerprints import function_digest
from hybrid.analysis.comparison.functions import Algorithm, check_signature, function_name, imported
from hybrid.analysis.comparison.records import encodable
from hybrid.heuristic.runner import discounts
from hybrid.methods import method_named
from metaheuristics.catalogue import algorithm_named

MethodArgument = str | Algorithm
Methods = MethodArgument | Iterable[MethodArgument] | Mapping[str, MethodArgument]

_BUILT_IN = re.compile(r"(?P<method>[^\[\]+]+?)\s*(\[(?P<settings>[^\[\]]*)\])?\s*(?P<polish>\+\s*polish)?")


@dataclass(frozen=True, kw_only=True)
class BuiltInMethod:
    """A method of `solve`, with its options."""

    method: str
    polish: bool = False
    preset: str | None = None
    solver: str | None = None
    parameters: Mapping[str, str] = field(default_factory=dict)
    reading: Mapping[str, str] = field(default_factory=dict)
    """The defaults that have changed between releases, as they were when the study began. A stored key."""

    @property
    def stochastic(self) -> bool:
        return method_named(self.method).stochastic

    @property
    def discounts(self) -> tuple[str, ...]:
        return discounts(self.method, self.polish) if self.stochastic else ()

    @property
    def settings(self) -> dict[str, str]:
        """What its runs are given. A study of release 0.1 stored no reading, and has the first."""
        first = algorithm_named(self.method).first_reading if self.stochastic else {}
        return {**first, **self.reading, **self.parameters}

    @property
    def description(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if value}

    @property
    def seed_stream(self) -> str:
        settings = sorted(f"{key}={value}" for key, value in self.parameters.items())
        return " ".join([self.method, str(self.polish), self.preset or "", *settings])


@dataclass(frozen=True)
class UserMethod:
    """A user's algorithm."""

    function: Algorithm
    polish: bool = False
    has_released_digest: bool = False
    """Whether its study was stored with the older form of digest."""

    @property
    def stochastic(self) -> bool:
        return True

    @property
    def discounts(self) -> tuple[str, ...]:
        return discounts(None, self.polish)

    @property
    def description(self) -> dict[str, Any]:
        digest = function_digest(self.function, as_released=self.has_released_digest)
        code = {"function": function_name(self.function), "code_sha256": digest}
        return {**code, "polish": True} if self.polish else code

    @property
    def seed_stream(self) -> str:
        return f"function {function_name(self.function)} {self.polish}"


StudyMethod = BuiltInMethod | UserMethod


def parse_methods(methods: Methods) -> dict[str, StudyMethod]:
    labelled: list[tuple[str, object]]
    if isinstance(methods, Mapping):
        labelled = [(str(label), given) for label, given in methods.items()]
    elif isinstance(methods, str):
        labelled = [_labelled(given) for given in re.split(r",(?![^\[]*\])", methods) if given.strip()]
    else:
        labelled = [_labelled(given) for given in (methods if isinstance(methods, Iterable) else [methods])]
    if not labelled:
        raise InputError("a study needs at least one method")
    found: dict[str, StudyMethod] = {}
    for label, given in labelled:
        name = encodable(label)
        if not name.strip():
            raise InputError("a method's name cannot be empty")
        if name in found:
            raise InputError(f"two methods are called {name!r}; drop one, or give it a name of its own")
        found[name] = _parse_method(name, given)
    return found


def _labelled(given: object) -> tuple[str, object]:
    if not isinstance(given, str):
        return function_name(given) if callable(given) else f"{given!r:.40}", given
    if match := re.fullmatch(r"([^=\[]*)=(.*)", given, re.DOTALL):
        return match[1].strip(), match[2]
    return given.strip(), given


def _parse_method(name: str, given: object) -> StudyMethod:
    polish = False
    if isinstance(given, str):
        text = given.strip()
        if ":" not in text.partition("[")[0]:
            return _built_in(text)
        reference = text.removesuffix("+polish")
        if reference.endswith("]"):
            raise InputError(f"{text}: settings in brackets are for built-in methods")
        given, polish = imported(reference), reference != text
    check_signature(name, given)
    assert callable(given)
    return UserMethod(given, polish)


def _built_in(text: str) -> BuiltInMethod:
    match = _BUILT_IN.fullmatch(text)
    if match is None:
        raise InputError(
            f"cannot read the method {text!r}; its form is de, de+polish or de[name=value]+polish"
        )
    method = method_named(match["method"])
    with located(text):
        settings = _settings(match["settings"] or "")
        preset, solver = settings.pop("preset", None), settings.pop("solver", None)
        spec = BuiltInMethod(
            method=match["method"],
            polish=bool(match["polish"]),
            preset=preset,
            solver=solver,
            parameters=settings,
        )
        for option in spec.description:
            if option != "method" and option not in method.options:
                raise InputError(f"{spec.method} takes no {option}")
    if not spec.stochastic:
        return spec
    algorithm = algorithm_named(spec.method)
    reading = {name: str(algorithm.parameters[name].default) for name in algorithm.first_reading}
    return replace(spec, reading=reading)


def with_stored_defaults(spec: StudyMethod, stored: object) -> StudyMethod:
    """The method with the defaults, or the form of digest, that its stored description records."""
    if isinstance(spec, UserMethod) and stored is not None and stored != spec.description:
        return replace(spec, has_released_digest=True)  # A changed function matches neither form.
    if isinstance(spec, BuiltInMethod) and isinstance(stored, dict):
        reading = stored.get("reading", {})
        if isinstance(reading, dict):
            return replace(spec, reading=reading)
    return spec


def _settings(text: str) -> dict[str, str]:
    settings: dict[str, str] = {}
    for setting in filter(str.strip, text.split(",")):
        key, _, value = (part.strip() for part in setting.partition("="))
        if not key or not value:
            raise InputError(f"write a setting as name=value, not {setting.strip()!r}")
        if key in settings:
            raise InputError(f"{key} is set twice")
        settings[key] = value
    return settings
