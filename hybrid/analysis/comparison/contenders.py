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

MethodSpec = str | Algorithm
Methods = MethodSpec | Iterable[MethodSpec] | Mapping[str, MethodSpec]

_BUILT_IN = re.compile(r"(?P<method>[^\[\]+]+?)\s*(\[(?P<settings>[^\[\]]*)\])?\s*(?P<polish>\+\s*polish)?")


@dataclass(frozen=True, kw_only=True)
class BuiltIn:
    """A method of `solve`, with its options."""

    method: str
    polish: bool = False
    preset: str | None = None
    solver: str | None = None
    parameters: Mapping[str, str] = field(default_factory=dict)
    reading: Mapping[str, str] = field(default_factory=dict)
    """The defaults that have changed between releases, as they were when the study began."""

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
class Own:
    """A user's algorithm."""

    function: Algorithm
    polish: bool = False

    @property
    def stochastic(self) -> bool:
        return True

    @property
    def discounts(self) -> tuple[str, ...]:
        return discounts(None, self.polish)

    @property
    def description(self) -> dict[str, Any]:
        code = {"function": function_name(self.function), "code_sha256": function_digest(self.function)}
        return {**code, "polish": True} if self.polish else code

    @property
    def seed_stream(self) -> str:
        return f"function {function_name(self.function)} {self.polish}"


Contender = BuiltIn | Own


def contenders(methods: Methods) -> dict[str, Contender]:
    labelled: list[tuple[str, object]]
    if isinstance(methods, Mapping):
        labelled = [(str(label), spec) for label, spec in methods.items()]
    elif isinstance(methods, str):
        labelled = [_labelled(spec) for spec in re.split(r",(?![^\[]*\])", methods) if spec.strip()]
    else:
        labelled = [_labelled(spec) for spec in (methods if isinstance(methods, Iterable) else [methods])]
    if not labelled:
        raise InputError("a study needs at least one method")
    found: dict[str, Contender] = {}
    for label, spec in labelled:
        name = encodable(label)
        if not name.strip():
            raise InputError("a method's name cannot be empty")
        if name in found:
            raise InputError(f"two methods are called {name!r}; drop one, or give it a name of its own")
        found[name] = _contender(name, spec)
    return found


def _labelled(spec: object) -> tuple[str, object]:
    if not isinstance(spec, str):
        return function_name(spec) if callable(spec) else f"{spec!r:.40}", spec
    if match := re.fullmatch(r"([^=\[]*)=(.*)", spec, re.DOTALL):
        return match[1].strip(), match[2]
    return spec.strip(), spec


def _contender(name: str, spec: object) -> Contender:
    polish = False
    if isinstance(spec, str):
        text = spec.strip()
        if ":" not in text.partition("[")[0]:
            return _built_in(text)
        reference = text.removesuffix("+polish")
        if reference.endswith("]"):
            raise InputError(f"{text}: settings in brackets are for built-in methods")
        spec, polish = imported(reference), reference != text
    check_signature(name, spec)
    assert callable(spec)
    return Own(spec, polish)


def _built_in(text: str) -> BuiltIn:
    match = _BUILT_IN.fullmatch(text)
    if match is None:
        raise InputError(
            f"cannot read the method {text!r}; its form is de, de+polish or de[name=value]+polish"
        )
    method = method_named(match["method"])
    with located(text):
        settings = _settings(match["settings"] or "")
        preset, solver = settings.pop("preset", None), settings.pop("solver", None)
        contender = BuiltIn(
            method=match["method"],
            polish=bool(match["polish"]),
            preset=preset,
            solver=solver,
            parameters=settings,
        )
        for option in contender.description:
            if option != "method" and option not in method.options:
                raise InputError(f"{contender.method} takes no {option}")
    if not contender.stochastic:
        return contender
    algorithm = algorithm_named(contender.method)
    reading = {name: str(algorithm.parameters[name].default) for name in algorithm.first_reading}
    return replace(contender, reading=reading)


def as_begun(contender: Contender, stored: object) -> Contender:
    """The contender with the reading of its stored description."""
    if isinstance(contender, BuiltIn) and isinstance(stored, dict):
        reading = stored.get("reading", {})
        if isinstance(reading, dict):
            return replace(contender, reading=reading)
    return contender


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
