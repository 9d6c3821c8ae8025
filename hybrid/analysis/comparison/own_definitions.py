"""How our public classes and functions enter the digest of a user's function that holds one.

They count by name, and their instances by content, so that a new release changes no digest. Studies stored by
an earlier release hold a hash of their source instead, which only the same text can match.
`released_definitions.json.gz` therefore keeps, by qualified name, what that release hashed: the `source`, the
`defaults` of a function's arguments, and the names of an instance's `attributes`. It must never change.
"""

import ast
import gzip
import json
import sys
from dataclasses import fields
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

from edmodel import Problem
from metaheuristics import Objective

_PUBLIC_PACKAGES = ("edmodel", "edmodel.formulations", "hybrid", "instances", "metaheuristics")


def is_public(definition: FunctionType | type) -> bool:
    """Whether it is one of our public names, or defined in one. A user's addition to our folders is not."""
    # `functools.wraps` copies `__module__` to a user's wrapper, but not the globals.
    module = definition.__module__ if isinstance(definition, type) else definition.__globals__.get("__name__")
    return any(
        f"{module}.".startswith(f"{package}.")
        and definition.__qualname__.partition(".")[0] in getattr(sys.modules.get(package), "__all__", ())
        for package in _PUBLIC_PACKAGES
    )


def public_base(kind: type) -> type | None:
    """The class itself if it is public, or else the public class that it extends."""
    return next(filter(is_public, kind.__mro__), None)


def content_of(value: Any) -> dict[str, object]:
    """Of an `Objective` or a public dataclass. Fields at their defaults are left out, as new ones will be."""
    if isinstance(value, Objective):
        return {"budget": value.budget, "key": value._key, "problem": value._run.problem}
    ignored = ("source", "notes") if isinstance(value, Problem) else ()  # A release may reword a system's.
    content = {}
    for field in fields(value):
        own = getattr(value, field.name, None)
        is_default = type(own) is type(field.default) and own == field.default
        if field.compare and not is_default and field.name not in ignored:
            content[field.name] = own
    return content


def released_text(definition: FunctionType | type) -> list[str]:
    entry = _released().get(definition.__qualname__, {})
    # That release hashed the source as the running Python unparses it, and versions of Python differ in that.
    return [*(ast.unparse(ast.parse(text)) for text in entry.get("source", ())), *entry.get("defaults", ())]


def released_attributes(public_class: type) -> list[str]:
    return _released().get(public_class.__qualname__, {}).get("attributes", [])


@cache
def _released() -> dict[str, dict[str, list[str]]]:
    packed = Path(__file__).with_name("released_definitions.json.gz").read_bytes()
    return dict(json.loads(gzip.decompress(packed)))
