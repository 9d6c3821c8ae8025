"""The words around the figures of a pasted table: labels of units and hours, totals, captions and markup."""

import re

from edmodel.formats.blocks.totals import TOTAL
from edmodel.formats.numerals import plain_text
from edmodel.problem import Problem

UNIT_PREFIX = r"(?:p_?g?|g|u|x|unit|gen|generator)"
MARKUP = re.compile(r"\\(?:begin|end)\{\w+\}(?:\{[^}]*\})?|\\[a-zA-Z]+|</?[a-z]+>|[${}]|\[\d{1,3}\](?=.*\d)")
# Totals, and the other quantities that stand among a dispatch's outputs.
SUMMARY = re.compile(
    rf"{TOTAL}|total\w+|σp|\w*loss(?:es)?|costs?|demand|load|p_?[ld]|[ld]|t[pc]|f_?[ti]|generated|time|cpu"
    r"|mismatch|lambda|λ|error|iterations?|emissions?|deviation"
)
CAPTION = re.compile(r"\W*(?:table|tab\.|fig|case|scenario|source|note)|\s*[#%]", re.IGNORECASE)

_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
_MOST_NAMES = 2_000


def with_plain_labels(text: str, problem: Problem) -> str:
    """The text without typography. Where it names every unit, labels such as P3 replace the names."""
    # A first line may start with an empty cell, so its margin stays.
    text = plain_text(f"|{text}|")[1:-1].translate(_SUBSCRIPTS)
    labels = {unit.name or "": f" P{number} " for number, unit in enumerate(problem.units, start=1)}
    usable = len(problem.units) == len(labels) <= _MOST_NAMES
    if not usable or not all(re.search(r"[^\W\d]", name) and name in text for name in labels):
        return text
    names = "|".join(map(re.escape, sorted(labels, key=len, reverse=True)))
    return re.sub(rf"(?<!\w)(?:{names})(?!\w)", lambda name: labels[name[0]], text)
