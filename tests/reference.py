"""Two references that share no code with the solvers: SCIP on the model as stated, and plain sampling."""

import numpy as np
from pyscipopt import Model, exp, quicksum, sin

import edmodel


def scip_optimum(problem, extend=None):
    """The least objective to SCIP's tolerances, or None if the problem is infeasible.

    `extend` may add to the model, given it and its outputs by hour.
    """
    model = Model()
    model.hideOutput()
    model.setParams({"limits/gap": 1e-8, "numerics/feastol": 1e-8, "limits/time": 120})
    before, costs, emitted = [unit.previous for unit in problem.units], [], 0
    outputs = []
    schedule = []
    for hour in range(problem.hours):
        before = _add_hour(model, problem, hour, before, costs)
        schedule.append(before)
        outputs.append(before)
        _add_reserves(model, problem, hour, before)
        emitted += _emission(model, problem, before)
    _add_constraints(model, problem, schedule)
    _add_stores(model, problem, schedule)
    if problem.emission_cap is not None:
        model.addCons(emitted <= problem.emission_cap)
    if extend is not None:
        extend(model, outputs)
    priced = quicksum(costs) + problem.emission_price * emitted
    model.setObjective(emitted if problem.minimize == "emission" else priced)
    model.optimize()
    assert model.getStatus() in ("optimal", "gaplimit", "infeasible")
    return None if model.getStatus() == "infeasible" else model.getObjVal()


def _in_hour(figures, hour, default=None):
    return figures[hour] if isinstance(figures, tuple) else default if figures is None else figures


def _pmax(unit, hour):
    return _in_hour(unit.hourly_pmax, hour, unit.pmax)


def _add_constraints(model, problem, schedule):
    for own in problem.constraints:
        sums = [quicksum(w * p for w, p in zip(own.weights, outputs, strict=True)) for outputs in schedule]
        for hour, total in enumerate(sums if own.over == "hour" else [quicksum(sums)]):
            if own.min is not None:
                model.addCons(total >= _in_hour(own.min, hour))
            if own.max is not None:
                model.addCons(total <= _in_hour(own.max, hour))


def _add_stores(model, problem, schedule):
    for index, unit in enumerate(problem.units):
        if (store := unit.storage) is None:
            continue
        level = store.initial
        for outputs in schedule:
            taken, given, charging = model.addVar(), model.addVar(), model.addVar(vtype="B")
            model.addCons(outputs[index] == given - taken)
            model.addCons(taken <= max(-unit.pmin, 0) * charging)
            model.addCons(given <= max(unit.pmax, 0) * (1 - charging))
            before, level = level, model.addVar(lb=store.minimum, ub=store.capacity)
            model.addCons(
                level == before + store.charge_efficiency * taken - given / store.discharge_efficiency
            )
        model.addCons(level >= (store.initial if store.final is None else store.final))


def _add_hour(model, problem, hour, before, costs):
    outputs = []
    for unit, previous in zip(problem.units, before, strict=True):
        output = model.addVar(lb=_in_hour(unit.hourly_pmin, hour, unit.pmin), ub=_pmax(unit, hour))
        costs.append(_in_hour(unit.hourly_price, hour, 0) * output)
        if previous is not None and unit.ramp_up is not None:
            model.addCons(output <= previous + unit.ramp_up)
        if previous is not None and unit.ramp_down is not None:
            model.addCons(output >= previous - unit.ramp_down)
        for lo, hi in unit.zones:
            above = model.addVar(vtype="B")
            model.addCons(output <= lo + (unit.pmax - lo) * above)
            model.addCons(output >= unit.pmin + (hi - unit.pmin) * above)
        picks, parts = [], []
        for segment in unit.segments:
            # An unused segment has no output and a zero angle.
            pick, part, ripple = (
                model.addVar(vtype="B"),
                model.addVar(lb=min(segment.lo, 0), ub=max(segment.hi, 0)),
                model.addVar(),
            )
            model.addCons(part >= segment.lo * pick)
            model.addCons(part <= segment.hi * pick)
            if segment.valve_amplitude:
                origin = unit.pmin if problem.valve_origin == "unit" else segment.lo
                wave = segment.valve_amplitude * sin(segment.valve_frequency * (origin * pick - part))
                model.addCons(ripple >= wave)
                model.addCons(ripple >= -wave)
            cost = model.addVar(lb=None)
            parabola = segment.constant * pick + segment.linear * part + segment.quadratic * part * part
            model.addCons(cost >= parabola + ripple)
            picks.append(pick)
            parts.append(part)
            costs.append(cost)
        model.addCons(quicksum(picks) == 1)
        model.addCons(quicksum(parts) == output)
        outputs.append(output)
    loss = 0
    if problem.losses is not None:
        B, B0 = problem.losses.B.tolist(), problem.losses.B0.tolist()
        loss = problem.losses.B00 + quicksum(
            p * (B0[i] + quicksum(B[i][j] * q for j, q in enumerate(outputs))) for i, p in enumerate(outputs)
        )
    model.addCons(quicksum(outputs) == problem.demands[hour] + loss)
    return outputs


def _add_reserves(model, problem, hour, outputs):
    for asked, periods in ((problem.reserve, 1), (problem.quick_reserve, 6)):
        if asked is None:
            continue
        needed = asked[hour] if isinstance(asked, tuple) else asked
        shares = [model.addVar(ub=None if u.ramp_up is None else u.ramp_up / periods) for u in problem.units]
        for unit, output, share in zip(problem.units, outputs, shares, strict=True):
            model.addCons(share <= (_pmax(unit, hour) - output if unit.storage is None else 0))
        model.addCons(quicksum(shares) >= needed)


def _emission(model, problem, outputs):
    if not (problem.emission_price or problem.emission_cap is not None or problem.minimize == "emission"):
        return 0
    parts = [model.addVar(lb=None) for _ in outputs]
    for unit, p, part in zip(problem.units, outputs, parts, strict=True):
        own = unit.emission
        parabola = own.constant + own.linear * p + own.quadratic * p * p
        model.addCons(part >= parabola + own.exp_amplitude * exp(own.exp_rate * p))
    return quicksum(parts)


def _landmarks(problem, unit):
    """Outputs where optima tend to sit."""
    marks = [unit.pmin, unit.pmax, *np.ravel(unit.zones), *unit.ramp_window]
    for segment in unit.segments:
        marks += [segment.lo, segment.hi]
        if segment.has_valve_points:
            origin = unit.pmin if problem.valve_origin == "unit" else segment.lo
            marks += list(np.arange(origin, segment.hi, np.pi / abs(segment.valve_frequency)))
    return [mark for mark in marks if unit.pmin <= mark <= unit.pmax]


def sampled_costs(problem, rng, tries):
    """Objectives of feasible dispatches: most units on a landmark, and one solved from the balance."""
    marks = [_landmarks(problem, unit) for unit in problem.units]
    costs = []
    for _ in range(tries):
        outputs = np.array(
            [
                own[rng.integers(len(own))] if rng.random() < 0.8 else rng.uniform(unit.pmin, unit.pmax)
                for unit, own in zip(problem.units, marks, strict=True)
            ]
        )
        slack = rng.integers(len(outputs))
        for _ in range(20 if problem.losses else 1):
            loss = problem.losses.at(outputs) if problem.losses else 0.0
            outputs[slack] = np.clip(outputs[slack] + problem.demand + loss - outputs.sum(), -1e4, 1e4)
        evaluation = edmodel.evaluate(problem, outputs, tolerance=1e-11)
        if evaluation.feasible:
            costs.append(evaluation.objective)
    return costs
