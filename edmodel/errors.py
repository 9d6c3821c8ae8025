"""The error and the warning that bad or doubtful input gets."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Input that cannot be used. The message is one line that names the place and the cause."""


class InputWarning(UserWarning):
    """Input that was used, with a part left out or a reading that the user should check."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A message's ending that offers the known word nearest to a misspelt one, or nothing."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower()[:200], by_lower_case, n=1)
    return f"; did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""


def unknown_name(kind: str, word: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not in a short, fixed list."""
    choices = list(known)
    ending = suggestion(word, choices) or f"; choose from {', '.join(choices)}"
    return InputError(f"unknown {kind} {word!r}{ending}")
