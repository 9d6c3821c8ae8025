"""The text of --limit and --day-limit, such as "P1 + 0.5 North Bay <= 680". It is parsed, never evaluated."""

import re
from collections import defaultdict
from decimal import Decimal

from edmodel.errors import InputError
from edmodel.formats.numerals import is_number, parse_number, plain_text
from edmodel.formats.text import quoted
from edmodel.formats.unit_names import NUMBERED, UnitNames, folded
from edmodel.resources import Constraint, Over

_Sum = dict[int | None, Decimal]
"""A weight for each unit's index, and the constant under None."""

_RELATIONS = {"<=": "<", "=<": "<", "≤": "<", "<": "<", ">=": ">", "=>": ">", "≥": ">", ">": ">"}
_RELATIONS |= {"==": "=", "=": "="}
_RELATION = re.compile("|".join(_RELATIONS))
_SIGN = re.compile(r"[-+]")
_TIMES = re.compile(r"[*×·]")
_NUMBER = re.compile(r"(?:\d[\d.,]*|\.\d+)(?:e[-+]?\d+)?")
_MEASURE = re.compile(r"mwh?\b")
_QUOTED = re.compile(r"'([^']+)'|\"([^\"]+)\"")
_WORDS = re.compile(r"[^\W\d][^-+*/<>=≤≥]*")
_EXAMPLE = "write it as in 'P1 + 0.5 P3 <= 680' or '100 <= P1 - P2 <= 300'"


def parse_constraint(text: str, names: UnitNames, over: Over) -> Constraint:
    """The constraint is named by its text."""
    sums, relations = _Parser(text, names).chain()
    if len(relations) == 1:
        # Weights keep the signs that they were written with: "5 <= P1" is a min, and no max on −P1.
        is_turned = set(sums[0]) == {None}
        terms, other = sums[::-1] if is_turned else sums
        for index, weight in other.items():
            terms[index] -= weight
        is_max = (relations == ["<"]) != is_turned
        sides = ("min", "max") if relations == ["="] else ("max",) if is_max else ("min",)
        bounds = dict.fromkeys(sides, Decimal(0))
    elif relations in (["<", "<"], [">", ">"]) and set(sums[0]) == set(sums[2]) == {None}:
        least, terms, most = sums if relations[0] == "<" else sums[::-1]
        bounds = {"min": least[None], "max": most[None]}
    else:
        raise InputError(f"it needs one of <=, >= and =, or a sum between two numbers; {_EXAMPLE}")
    limits = {side: float(bound - terms[None]) for side, bound in bounds.items()}
    weights = [float(terms.get(index, 0)) for index in range(len(names.units))]
    return Constraint(
        weights, min=limits.get("min"), max=limits.get("max"), name=" ".join(text.split()), over=over
    )


class _Parser:
    """Recursive descent. Names may hold spaces and signs, so the longest that fits is taken first."""

    def __init__(self, text: str, names: UnitNames) -> None:
        self.rest = folded(plain_text(text))
        self.names = names
        self.spellings = {plain_text(name): name for name in names.indices if not is_number(name)}
        self.lengths = sorted(set(map(len, self.spellings)), reverse=True)

    def chain(self) -> tuple[list[_Sum], list[str]]:
        sums, relations = [self._sum()], []
        while relation := self._take(_RELATION):
            relations.append(_RELATIONS[relation[0]])
            sums.append(self._sum())
        if self.rest:
            raise self._fault()
        return sums, relations

    def _sum(self) -> _Sum:
        total: _Sum = defaultdict(Decimal)
        sign = self._take(_SIGN)
        while True:
            index, weight = self._term()
            total[index] += -weight if sign and sign[0] == "-" else weight
            if not (sign := self._take(_SIGN)):
                return total

    def _term(self) -> tuple[int | None, Decimal]:
        if (index := self._unit()) is not None:
            return index, self._number() if self._take(_TIMES) else Decimal(1)
        self._refuse_unknown_unit()
        weight = self._number()
        is_product = self._take(_TIMES)
        if (index := self._unit()) is None and not self._take(_MEASURE):
            self._refuse_unknown_unit()
        if is_product and index is None:
            raise self._fault()
        return index, weight

    def _number(self) -> Decimal:
        if not (number := self._take(_NUMBER)):
            raise self._fault()
        return Decimal(repr(parse_number(number[0])))

    def _unit(self) -> int | None:
        fitting = (self.rest[:size] for size in self.lengths if not self.rest[size : size + 1].isalnum())
        if spelling := next((each for each in fitting if each in self.spellings), None):
            word, self.rest = self.spellings[spelling], self.rest[len(spelling) :].lstrip()
        elif match := self._take(_QUOTED):
            word = match[1] or match[2]
        elif match := self._take(NUMBERED):
            word = match[0].capitalize()
        else:
            return None
        if not (found := self.names.find(word)):
            raise self.names.unknown(word)
        if len(found) > 1:
            raise InputError(
                f"several units are named {quoted(word)}; give a number, such as P{found[0] + 1}"
            )
        return found[0]

    def _refuse_unknown_unit(self) -> None:
        if words := _WORDS.match(self.rest):
            raise self.names.unknown(words[0].strip())

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if match := pattern.match(self.rest):
            self.rest = self.rest[match.end() :].lstrip()
        return match

    def _fault(self) -> InputError:
        cause = f"cannot read it from {quoted(self.rest)}" if self.rest else "it ends too soon"
        return InputError(f"{cause}; it must be linear, without brackets: {_EXAMPLE}")
