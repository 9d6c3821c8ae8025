"""Format 1, the project's own JSON."""

from typing import Any

from edmodel.losses import Losses
from edmodel.problem import Problem
from edmodel.units import Segment, Unit

FORMAT = 1


def from_document(document: dict[str, Any]) -> Problem:
    """The problem in a parsed format 1 file."""
    fields = {key: value for key, value in document.items() if key != "format"}
    fields["units"] = [
        Unit(**{**unit, "segments": [Segment(**segment) for segment in unit["segments"]]})
        for unit in fields["units"]
    ]
    if "losses" in fields:
        fields["losses"] = Losses(**fields["losses"])
    return Problem(**fields)
