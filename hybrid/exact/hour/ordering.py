"""Chains of units that some optimum runs in order.

Take two units with the same spans and the same ripple, whose exchange leaves the losses as they are, and
let the first one's cost minus the second one's never rise with output. If the first runs lower than the
second, exchanging their outputs keeps the dispatch feasible and costs no more. Within a chain such
exchanges sort any optimum, and chains share no unit. Identical units are the special case. With
emissions or reserves, the exchange must not raise those sums either.
"""

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import Record, Table
from edmodel.compiled.kernels import kernel, subroutine
from hybrid.exact.hour.records import NOBODY, Search
from hybrid.exact.hour.sides.records import Sides

# How many of the latest chains a unit may try to join.
_CHAINS_TRIED = 8


@subroutine
def likeness(search: Search, index: int) -> tuple[float, float]:
    """Sort keys: one that is equal for units that may be ordered, and one that puts the cheaper first."""
    unit = search.units[index]
    shape = slope = 0.0
    for span_index in range(unit.first, unit.last + 1):
        span = search.spans[span_index]
        shape = 0.77 * shape + span.lo + 1.37 * span.hi + 0.59 * span.amplitude + 71.3 * span.frequency
        slope += span.linear + span.quadratic * (span.lo + span.hi)
    if search.state[0].given.lossy:
        shape += 1e5 * search.loss_matrix[index, index] + 97.1 * unit.linear_loss
    return shape, slope


@kernel
def link_chains(
    search: Search,
    sides: Sides | None,
    stated: Table,
    starts: Ints,
    ranking: Ints,
    shapes: Floats,
    raw_losses: Floats,
) -> None:
    """Hang each unit, in the order of `ranking`, under the end of a chain, or start a chain with it.

    `stated` and `starts` give the spans before capping, which can make different units look alike.
    """
    tails = search.undecided
    chains = 0
    for position in range(len(ranking)):
        index = ranking[position]
        if position > 0 and shapes[index] != shapes[ranking[position - 1]]:
            chains = 0
        search.order[position] = search.awake[position] = index
        unit = search.units[index]
        unit.above = unit.below = NOBODY
        for chain in range(chains - 1, max(chains - _CHAINS_TRIED, 0) - 1, -1):
            tail = tails[chain]
            ordered = _runs_no_lower(stated, starts, tail, index)
            if sides is not None:
                lo, hi = stated[starts[index]].lo, stated[starts[index + 1] - 1].hi
                ordered = ordered and _sides_allow(sides, tail, index, lo, hi)
            if ordered and _lose_alike(search, raw_losses, tail, index):
                unit.above, search.units[tail].below, tails[chain] = tail, index, index
                break
        if unit.above == NOBODY:
            tails[chains] = index
            chains += 1


@subroutine
def _runs_no_lower(spans: Table, starts: Ints, upper: int, lower: int) -> bool:
    first, other_first = starts[upper], starts[lower]
    count = starts[upper + 1] - first
    if starts[lower + 1] - other_first != count:
        return False
    for offset in range(count):
        span, other = spans[first + offset], spans[other_first + offset]
        if span.lo != other.lo or span.hi != other.hi:
            return False
        if span.amplitude != other.amplitude or span.frequency != other.frequency:
            return False
        if span.amplitude != 0.0 and span.origin != other.origin:
            return False
        if not (_falls_at(span, other, span.lo) and _falls_at(span, other, span.hi)):
            return False
        if offset > 0:
            before, other_before = spans[first + offset - 1], spans[other_first + offset - 1]
            if not _falls_across(before, other_before, span, other):
                return False
    return True


@subroutine
def _sides_allow(sides: Sides, upper: int, lower: int, lo: float, hi: float) -> bool:
    """Whether the exchange also emits no more, and leaves the reserves as they are."""
    own, other = sides.terms[upper], sides.terms[lower]
    alike = own.exp_amplitude == other.exp_amplitude and own.exp_rate == other.exp_rate
    for row in range(sides.most_held.shape[1]):
        alike = alike and sides.most_held[upper, row] == sides.most_held[lower, row]
    return bool(alike and own.pmax == other.pmax and _falls_at(own, other, lo) and _falls_at(own, other, hi))


@subroutine
def _falls_at(span: Record, other: Record, output: float) -> bool:
    """Whether the difference's slope is at most zero, by more than rounding unless it is exactly so."""
    linear, curved = span.linear - other.linear, 2.0 * output * (span.quadratic - other.quadratic)
    return bool(linear + curved <= -1e-14 * (abs(linear) + abs(curved)))


@subroutine
def _falls_across(before: Record, other_before: Record, after: Record, other_after: Record) -> bool:
    """Whether the difference does not rise from the end of one span to the start of the next."""
    same_curves = _same_parabola(before, after) and _same_parabola(other_before, other_after)
    if same_curves:
        # Across a zone. The slope is linear, and it was checked on both sides.
        return True
    end, end_size = _difference(before, other_before, before.hi)
    start, start_size = _difference(after, other_after, after.lo)
    return start - end <= -1e-14 * (end_size + start_size)


@subroutine
def _same_parabola(span: Record, other: Record) -> bool:
    return bool(
        span.constant == other.constant and span.linear == other.linear and span.quadratic == other.quadratic
    )


@subroutine
def _difference(span: Record, other: Record, output: float) -> tuple[float, float]:
    constant, linear = span.constant - other.constant, (span.linear - other.linear) * output
    curved = (span.quadratic - other.quadratic) * output * output
    return constant + linear + curved, abs(constant) + abs(linear) + abs(curved)


@subroutine
def _lose_alike(search: Search, raw_losses: Floats, first: int, second: int) -> bool:
    if not search.state[0].given.lossy:
        return True
    if search.units[first].linear_loss != search.units[second].linear_loss:
        return False
    if raw_losses[first, first] != raw_losses[second, second]:
        return False
    for other in range(len(search.units)):
        same = raw_losses[first, other] == raw_losses[second, other]
        same = same and raw_losses[other, first] == raw_losses[other, second]
        if not same and other != first and other != second:
            return False
    return True
