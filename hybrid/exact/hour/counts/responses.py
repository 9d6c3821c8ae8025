"""The units' cheapest responses to one price, with each group's count within its limits."""

import math

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import Table
from edmodel.compiled.kernels import kernel, subroutine
from hybrid.exact.hour.records import record

# A unit's pieces are `first` up to `end`. It supplies gain·P − bend·P², and responds on the piece `chosen`,
# or with a `share` on the piece `following`. Moving there costs `rate` a level.
MEMBER = record(floats="gain bend rate share", ints="group first end chosen following")

# The rows of a mix, which gives each unit's means over some responses.
OUTPUT, SQUARE, CORNER, CORNER_SQUARE, LEVEL, COST = MIX_ROWS = range(6)


@kernel
def respond(
    pieces: Table,
    members: Table,
    limits: Ints,
    price: float,
    prohibitive: float,
    priced: Table,
    multipliers: Floats,
    mix: Floats,
    least: Floats,
) -> int:
    """Fill the last four arguments, and return the work.

    `least` is each unit's minimum of cost − price·supply + multiplier·level. It is computed from the
    multipliers, so no bound rests on how they were found.
    """
    work = len(pieces)
    multipliers[:] = 0.0  # Each holds its group's count until it is found.
    for unit in range(len(members)):
        _price_pieces(pieces, priced, members, unit, price)
        multipliers[members[unit].group] += pieces[members[unit].chosen].level
    for group in range(len(limits)):
        count = int(multipliers[group])
        missing = min(max(count, limits[group, 0]), limits[group, 1]) - count
        multipliers[group] = 0.0
        if missing != 0:
            multipliers[group] = _meet_count(pieces, priced, members, group, missing, prohibitive)
            work += len(members) * (4 + abs(missing)) // 16
    mix[:] = 0.0
    for unit in range(len(members)):
        member = members[unit]
        for index, share in ((member.chosen, 1.0 - member.share), (member.following, member.share)):
            piece, output = pieces[index], priced[index].output
            step = output - piece.lo
            mix[OUTPUT, unit] += share * output
            mix[SQUARE, unit] += share * output * output
            mix[CORNER, unit] += share * piece.corner
            mix[CORNER_SQUARE, unit] += share * piece.corner * piece.corner
            mix[LEVEL, unit] += share * piece.level
            mix[COST, unit] += share * (piece.cost + step * (piece.slope + piece.quadratic * step))
        least[unit] = math.inf
        for index in range(member.first, member.end):
            value = priced[index].least + multipliers[member.group] * pieces[index].level
            least[unit] = min(least[unit], value)
    return work


@subroutine
def _price_pieces(pieces: Table, priced: Table, members: Table, unit: int, price: float) -> None:
    member = members[unit]
    member.chosen, member.following, member.share = member.first, member.first, 0.0
    for index in range(member.first, member.end):
        piece, own = pieces[index], priced[index]
        own.cost = piece.cost - price * piece.lo * (member.gain - member.bend * piece.lo)
        own.slope = piece.slope - price * (member.gain - 2.0 * member.bend * piece.lo)
        own.quadratic = piece.quadratic + price * member.bend
        width = piece.hi - piece.lo
        if own.quadratic > 0.0:
            step = min(max(-0.5 * own.slope / own.quadratic, 0.0), width)
        else:
            step = width if own.slope + own.quadratic * width < 0.0 else 0.0
        own.least = own.cost + step * (own.slope + own.quadratic * step)
        own.output = piece.hi if step == width else min(piece.lo + step, piece.hi)
        if own.least < priced[member.chosen].least:
            member.chosen = index


@subroutine
def _meet_count(
    pieces: Table, priced: Table, members: Table, group: int, missing: int, prohibitive: float
) -> float:
    """Move the units that do it cheapest by `missing` levels in all. The last rate is the multiplier."""
    direction, left, rate = (1 if missing > 0 else -1), abs(missing), 0.0
    for unit in range(len(members)):
        members[unit].rate = math.inf
        if members[unit].group == group:
            _find_move(pieces, priced, members, unit, direction)
    while left > 0:
        cheapest = 0
        for unit in range(len(members)):
            if members[unit].rate < members[cheapest].rate:
                cheapest = unit
        member = members[cheapest]
        if member.rate == math.inf:
            return -direction * (rate + prohibitive)
        rate = max(member.rate, 0.0)
        levels = abs(pieces[member.following].level - pieces[member.chosen].level)
        if levels > left:
            member.share = left / levels
        else:
            member.chosen = member.following
            _find_move(pieces, priced, members, cheapest, direction)
        left -= levels
    return -direction * rate


@subroutine
def _find_move(pieces: Table, priced: Table, members: Table, unit: int, direction: int) -> None:
    member = members[unit]
    member.rate = math.inf
    for index in range(member.first, member.end):
        levels = direction * (pieces[index].level - pieces[member.chosen].level)
        extra = priced[index].least - priced[member.chosen].least
        if levels > 0 and extra < member.rate * levels:
            member.rate, member.following = extra / levels, index
