"""Units that limits, ramps and zones leave no output. Every method checks for them first."""

from edmodel.problem import Problem, arrays_of


def why_stuck(problem: Problem) -> str | None:
    """The reason, if some unit has no output at all that it may take.

    Only the first hour can be at fault: a unit that has an output there may keep it all day.
    """
    first = arrays_of(problem).spans.first
    stuck = first[1:] == first[:-1]
    if not stuck.any():
        return None
    index = int(stuck.argmax())
    unit = problem.units[index]
    lowest, highest = unit.ramp_window
    when = f" in {problem.hour_label(0)}" if problem.is_day else ""
    start = f"{problem.label(index)} has no output that it may take{when}"
    if highest < unit.pmin:
        return f"{start}: it can ramp up to {highest:.10g} MW, and its pmin is {unit.pmin:.10g} MW"
    if lowest > unit.pmax:
        return f"{start}: it can ramp down to {lowest:.10g} MW, and its pmax is {unit.pmax:.10g} MW"
    lo, hi = max(lowest, unit.pmin), min(highest, unit.pmax)
    return f"{start}: its prohibited zones cover all of {lo:.10g} to {hi:.10g} MW"
