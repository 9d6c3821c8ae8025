"""The units that a user means by a name, or by a number such as P3."""

import re
from collections.abc import Sequence

from edmodel.errors import InputError, suggestion
from edmodel.formats.text import counted, quoted, some_of
from edmodel.units import Unit

NUMBERED = re.compile(r"(?:p|unit) ?(\d{1,9})|p ?[(\[](\d{1,9})[)\]]")


def folded(name: str) -> str:
    """Letter case and spacing do not tell names apart, and an underscore is a space."""
    return " ".join(name.casefold().replace("_", " ").split())


class UnitNames:
    def __init__(self, units: Sequence[Unit]) -> None:
        self.units = units
        self.indices: dict[str, list[int]] = {}
        for index, unit in enumerate(units):
            if unit.name:
                self.indices.setdefault(folded(unit.name), []).append(index)

    def find(self, word: str) -> list[int]:
        """The indices of the units with this name, or else of the one with this number."""
        if (name := folded(word)) in self.indices:
            return self.indices[name]
        match = NUMBERED.fullmatch(name)
        number = int(match[1] or match[2]) if match else 0
        if (named := self.indices.get(str(number), [number - 1])) != [number - 1] and match:
            raise InputError(
                f"{quoted(word)} may be unit {number} or the one named '{number}', which is unit "
                f"{named[0] + 1}; give its name, in quotes"
            )
        return [number - 1] if 1 <= number <= len(self.units) else []

    def near(self, word: str) -> str:
        return suggestion(word, (unit.name for unit in self.units[:2000] if unit.name))

    def unknown(self, word: str) -> InputError:
        names = [quoted(unit.name) for unit in self.units if unit.name]
        known = f"; the system has {counted(len(self.units), 'unit')}, P1 to P{len(self.units)}"
        known += f", with the names {some_of(names)}" if names else ""
        return InputError(f"there is no unit {quoted(word)}{self.near(word) or known}")
