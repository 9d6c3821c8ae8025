"""Exit codes, and the two streams: results on standard output, all else on standard error."""

import json
import re
import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any

from cyclopts import Parameter

SUCCESS = 0
NEGATIVE = 1
BAD_INPUT = 2
FAILED = 3
INTERRUPTED = 130

JsonFlag = Annotated[bool, Parameter(name="--json", help="Print one JSON object and nothing else.")]


def printable(text: str) -> str:
    """Users' text without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def tell(message: str) -> None:
    with suppress(OSError):  # A log on a full disk must change neither the run nor its exit code.
        print(printable(message), file=sys.stderr, flush=True)


def print_json(document: Mapping[str, Any]) -> None:
    print(json.dumps(document, allow_nan=False))
