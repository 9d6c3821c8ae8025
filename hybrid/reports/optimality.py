"""How near the optimum a result with the status "optimal" is known to be."""

from collections.abc import Iterable
from decimal import Decimal

from hybrid.result import Result
from hybrid.running.options import DEFAULT_GAP
from hybrid.wording.numbers import percent_text


def qualified(claim: str, results: Iterable[Result]) -> str:
    """The claim, such as "optimal", with "within 0.01%" if it rests on a gap looser than the default."""
    loose = [result for result in results if result.status == "optimal" and result.gap_asked > DEFAULT_GAP]
    if not loose:
        return claim
    percent = Decimal(percent_text(max(map(_share, loose))).removesuffix("%"))
    return f"{claim} within {percent.normalize():f}%"


def _share(result: Result) -> float:
    """Below an objective of 1 the gap is absolute, so the share that is open may be more than was asked."""
    if not result.objective or result.lower_bound is None:
        return result.gap_asked
    return max(result.gap_asked, (result.objective - result.lower_bound) / abs(result.objective))
