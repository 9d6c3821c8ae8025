"""A unit's *window*: the range that ramps and running sums leave it in one hour, given its other hours."""

from edmodel.arrays import Floats
from edmodel.compiled.curves import Table
from edmodel.compiled.kernels import inlined, subroutine
from edmodel.compiled.terms import line_value
from metaheuristics.randomness import Random, below
from metaheuristics.repair.coupling import Coupling
from metaheuristics.repair.hour import clip
from metaheuristics.space import SearchSpace


def window_space(space: SearchSpace, coupling: Coupling) -> SearchSpace:
    """Whichever hour's windows are open, for trades between its units. Its demand means nothing."""
    return space._replace(units=coupling.windows)


@subroutine
def hour_space(space: SearchSpace, coupling: Coupling, hour: int) -> SearchSpace:
    """One hour as a problem of its own, within the open windows."""
    demand, count = coupling.demands[hour], space.unit_count
    return SearchSpace(coupling.windows, space.segments, space.spans, space.loss_matrix, demand, count, False)


@inlined
def open_windows(space: SearchSpace, windows: Table, outputs: Floats, hour: int) -> None:
    """Set the windows to what the ramps allow after the hour before."""
    n = space.unit_count
    units = space.units[hour * n : (hour + 1) * n]
    if hour == 0:
        for i in range(n):
            windows[i].lo, windows[i].hi = units[i].lo, units[i].hi
    else:
        before = outputs[(hour - 1) * n : hour * n]
        for i in range(n):
            windows[i].lo = clip(before[i] - units[i].ramp_down, units[i].lo, units[i].hi)
            windows[i].hi = clip(before[i] + units[i].ramp_up, units[i].lo, units[i].hi)
    if len(space.spans) > n:
        _trim_zones(space.spans, windows)


@subroutine
def _trim_zones(spans: Table, windows: Table) -> None:
    """With both ends of a window allowed, the nearest edge of a zone is always in it."""
    for i in range(len(windows)):
        window = windows[i]
        for row in range(window.first_span, window.last_span):
            zone_lo, zone_hi = spans[row].hi, spans[row + 1].lo
            window.lo = zone_hi if zone_lo < window.lo < zone_hi else window.lo
            window.hi = zone_lo if zone_lo < window.hi < zone_hi else window.hi


@subroutine
def narrow_by_running_sums(spans: Table, running: Table, windows: Table, outputs: Floats, hour: int) -> None:
    """Keep each sum safe, as far as the ramps allow. The hour before must have had its turn."""
    if running is None:
        return
    for constraint in range(len(running)):
        now = running[constraint, hour]
        if hour > 0:
            last = running[constraint, hour - 1]
            now.before = last.before + line_value(last, outputs[(hour - 1) * len(windows) + now.unit])
        window, end = windows[now.unit], (now.safe - now.before - now.right_intercept) / now.right_slope
        if end <= now.kink:
            end = (now.safe - now.before - now.left_intercept) / now.left_slope
        if now.right_slope > 0:
            window.hi = clip(end, window.lo, window.hi)
        else:
            window.lo = clip(end, window.lo, window.hi)
    _trim_zones(spans, windows)


@subroutine
def open_between_neighbours(space: SearchSpace, windows: Table, outputs: Floats, hour: int) -> None:
    """Set the windows to what the ramps allow between the hours before and after."""
    n = space.unit_count
    open_windows(space, windows, outputs, hour)
    if (hour + 1) * n < len(outputs):
        for i in range(n):
            window, after = windows[i], outputs[(hour + 1) * n + i]
            window.lo = max(window.lo, after - window.ramp_up)
            window.hi = max(window.lo, min(window.hi, after + window.ramp_down))
    _trim_zones(space.spans, windows)


@subroutine
def open_random_hour(space: SearchSpace, coupling: Coupling, outputs: Floats, random: Random) -> int:
    """Make `window_space` a random hour of this schedule. Returns where its outputs start."""
    hours, n, windows = len(coupling.demands), space.unit_count, coupling.windows
    if hours == 1:
        return 0
    hour = below(random, hours)
    open_between_neighbours(space, windows, outputs, hour)
    for i in range(n):
        windows[i].price = space.units[hour * n + i].price
    _hold_running_sums(coupling.running, windows, outputs, hour)
    return hour * n


@subroutine
def _hold_running_sums(running: Table, windows: Table, outputs: Floats, hour: int) -> None:
    """Any trade by such a unit would change the sums of all later hours."""
    if running is None:
        return
    for constraint in range(len(running)):
        i = running[constraint, hour].unit
        windows[i].lo = windows[i].hi = outputs[hour * len(windows) + i]
