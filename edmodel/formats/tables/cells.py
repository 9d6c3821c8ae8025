"""Cells that hold more than a number: prohibited zones, and cost curves as text. Nothing is evaluated."""

import re

from edmodel.errors import InputError
from edmodel.formats.numerals import POWER_OF_TEN, parse_number, plain_text
from edmodel.formats.text import quoted
from edmodel.units import Interval

_BLANKS = frozenset({"", "-", "--", "---", "_", "na", "n/a", "n.a.", "none", "nil", "null", "no"})
_EXPONENT = r"(?:[eE][-+]?[0-9]+)?"
_PAIRS = [
    re.compile(rf"[\[({{]*{pair}(?:{joint}{pair})*[\])}}]*[,;]?")
    for pair, joint in (
        (r"[\[(]-?N(?:[-,;:]?-?|to)N[\])]", r"[,;&]?"),
        (r"N(?:-|to|~|:|\.\.|<P<)N", r"[,;&/|]?"),
        (r"N,?N", r"[,;|]?"),
    )
]
_COEFFICIENT = rf"(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][-+]?[0-9]+| ?[x×*·] ?{POWER_OF_TEN})?"
_VARIABLE = r"[PpXxQq][Gg]?_?[Ii]?[0-9]*"
_TERM = re.compile(
    rf" ?(?P<sign>[-+]?) ?(?P<inner_sign>-?)(?P<number>{_COEFFICIENT})? ?"
    rf"(?:(?(number)[*×·]? ?)(?P<variable>{_VARIABLE})"
    r"(?: ?(?:\.?\^|\*\*) ?(?P<power>[0-9]+)|(?P<raised>[²³])| ?[*·] ?(?P<again>(?P=variable)))?)? ?"
)
_RIPPLE = re.compile(
    rf"\+ ?(?:\||abs ?\() ?(?P<amplitude>-?{_COEFFICIENT}) ?[*×·]? ?sin ?\( ?"
    rf"(?P<frequency>-?{_COEFFICIENT}) ?[*×·]? ?"
    rf"\( ?(?:(?P<origin>{_COEFFICIENT}|P_?min) ?- ?{_VARIABLE}|{_VARIABLE} ?- ?"
    rf"(?P<late_origin>{_COEFFICIENT}|P_?min))"
    r" ?\) ?\) ?[|)]$"
)


def is_blank(cell: str) -> bool:
    """Whether the cell is empty, or holds one of the marks that tables use for "none"."""
    return not cell or (len(cell) < 5 and plain_text(cell).lower() in _BLANKS)


def has_no_zones(cell: str) -> bool:
    return is_blank(cell) or cell.lower() in ("nan", "[]", "[ ]", "()", "{}")


def parse_zones(cell: str, decimal: str | None) -> list[Interval]:
    """Zones written as "120-150, 185-225", "[120 150] [185 225]" or the like."""
    text = re.sub(r"\band\b|\n", ";", plain_text(cell).replace("MW", ""))
    if has_no_zones(text) or text == "0":
        return []
    readings = [_zones(text, rf"[0-9]+(?:\.[0-9]+)?{_EXPONENT}", decimal)]
    if decimal == ",":
        readings.append(_zones(text, r"[0-9]+(?:[.,][0-9]+)?", decimal))
    found = [zones for zones in readings if zones is not None]
    ordered = [zones for zones in found if all(lo <= hi for lo, hi in zones)] or found[:1]
    if not ordered or ordered[0] != ordered[-1]:
        raise InputError(f"{quoted(cell)} is not a clear list of zones; write them as in '120-150; 185-225'")
    return [zone for zone in ordered[0] if zone != (0, 0)]


def _zones(text: str, number: str, decimal: str | None) -> list[Interval] | None:
    shape = "".join(re.sub(number, "N", text).split())
    if "N" in text or not any(pattern.fullmatch(shape) for pattern in _PAIRS):
        return None
    # A dash is a minus only where it follows a bracket or a comma inside brackets.
    signed = rf"(?:(?<=[\[(,;])\s*-)?{number}"
    edges = [parse_number(edge, decimal) for edge in re.findall(signed, text)]
    return list(zip(edges[::2], edges[1::2], strict=True))


def parse_curve(cell: str, decimal: str | None, start: float) -> dict[str, float]:
    """The coefficients in text such as "319 + 8.45P + 0.0011P^2". A sine must start at `start`."""
    text = " ".join(plain_text(cell[:1000]).replace("{", "").replace("}", "").split())
    text = re.sub(r"^[A-Za-z]\w{0,10} ?(?:\(\w{1,5}\))? ?= ?", "", text)
    text = re.sub(r" [(\[]?(?:\$|€|Rs\.?|M?MBtu)/hr?[)\]]?$", "", text)
    curve = dict.fromkeys(("constant", "linear", "quadratic"), 0.0)
    if ripple := _RIPPLE.search(text):
        origin = ripple["origin"] or ripple["late_origin"]
        if not origin.startswith("P") and parse_number(origin, decimal) != start:
            raise InputError(
                f"the sine starts at {origin}, but it must start at the lower limit, {start:.12g}"
            )
        curve["valve_amplitude"] = parse_number(ripple["amplitude"], decimal)
        curve["valve_frequency"] = parse_number(ripple["frequency"], decimal)
        text = text[: ripple.start()]
    terms = _terms(text)
    powers = [_power(term, {term["variable"] for term in terms}) for term in terms]
    variables = {
        term["variable"]
        for term, power in zip(terms, powers, strict=True)
        if power == 1 or term["power"] or term["raised"]
    }
    # Alone, "P2" may be the output of unit 2 or a square that lost its superscript.
    lost_square = 2 not in powers and any(variable.endswith("2") for variable in variables)
    if (
        not any(powers)
        or len(set(powers)) < len(powers)
        or len(variables) > 1
        or lost_square
        or len(cell) > 1000
    ):
        raise InputError(
            f"{quoted(cell)} is not a clear polynomial; write it as in '319 + 8.45*P + 0.0011*P^2'"
        )
    for term, power in zip(terms, powers, strict=True):
        sign = (-1) ** (term["sign"] + term["inner_sign"]).count("-")
        value = sign * parse_number(term["number"] or "1", decimal)
        if power <= 2:
            curve[("constant", "linear", "quadratic")[power]] = value
        elif value:
            raise InputError(f"{quoted(cell)} has a cubic or higher term; costs are at most quadratic")
    return curve


def _terms(text: str) -> list[re.Match[str]]:
    """The terms that make up the whole text, or none."""
    terms: list[re.Match[str]] = []
    position = 0
    while position < len(text):
        term = _TERM.match(text, position)
        if not term or not (term["number"] or term["variable"]) or (terms and not term["sign"]):
            return []
        terms.append(term)
        position = term.end()
    return terms


def _power(term: re.Match[str], variables: set[str | None]) -> int:
    variable = term["variable"]
    if term["power"] or term["raised"]:
        return int(term["power"] or "  ²³".index(term["raised"]))
    if not variable:
        return 0
    return 2 if term["again"] or (variable.endswith("2") and variable[:-1] in variables) else 1
