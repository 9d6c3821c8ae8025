"""--network, against a DC optimal power flow that has the buses' angles as variables."""

import numpy as np
import pytest
from scipy.optimize import linprog

import edmodel


def case_text(buses, generators, branches):
    """A bus is (number, type, load, shunt), a generator (bus, status, pmax, price), and a branch
    (from, to, x, rating, tap, shift, status).
    """
    tables = {
        "bus": [
            (number, kind, load, 0, shunt, 0, 1, 1, 0, 230, 1, 1.1, 0.9)
            for number, kind, load, shunt in buses
        ],
        "gen": [(bus, 0, 0, 0, 0, 1, 100, status, pmax, 0) for bus, status, pmax, _ in generators],
        "gencost": [(2, 0, 0, 2, price, 0) for *_, price in generators],
        "branch": [(a, b, 0, x, 0, rating, 0, 0, *rest, -30, 30) for a, b, x, rating, *rest in branches],
    }
    matrices = (
        f"mpc.{name} = [\n{';'.join(' '.join(map(str, row)) for row in rows)}\n];\n"
        for name, rows in tables.items()
    )
    return "function mpc = made_up\nmpc.version = '2';\nmpc.baseMVA = 50;\n" + "".join(matrices)


def random_network(seed):
    rng = np.random.default_rng(seed)
    numbers = rng.permutation(90)[:7] + 1
    buses = [
        (n, rng.choice([1, 4], p=[0.95, 0.05]), rng.integers(5, 60), rng.choice([0, 3])) for n in numbers
    ]
    generators = [(rng.choice(numbers), int(rng.random() < 0.9), 200, rng.uniform(10, 50)) for _ in range(9)]
    branches = [
        (
            *rng.choice(numbers, 2, replace=False),
            rng.uniform(0.02, 0.3),
            rng.choice([0, 30, 60]),
            rng.choice([0, 0.9, 1.1]),
            rng.choice([0, 0, -3, 4]),
            int(rng.random() < 0.85),
        )
        for _ in range(8)
    ]
    return buses, generators, branches


def cost_by_angles(buses, generators, branches, scale):
    buses = [bus for bus in buses if bus[1] != 4]
    at = {bus[0]: index for index, bus in enumerate(buses)}
    generators = [each for each in generators if each[1] and each[0] in at]
    branches = [each for each in branches if each[-1] and each[0] in at and each[1] in at]
    first_flow, first_angle = len(generators), len(generators) + len(branches)
    rows = np.zeros((len(buses) + len(branches), first_angle + len(buses)))
    sides = [scale * load + shunt for _, _, load, shunt in buses]
    for index, (bus, *_) in enumerate(generators):
        rows[at[bus], index] = 1
    for index, (start, end, x, _, tap, shift, _) in enumerate(branches):
        rows[[at[start], at[end]], first_flow + index] = -1, 1
        columns = [first_flow + index, first_angle + at[start], first_angle + at[end]]
        rows[len(buses) + index, columns] = -x * (tap or 1) / 50, 1, -1
        sides.append(np.radians(shift))
    bounds = [(0, each[2]) for each in generators]
    bounds += [(-each[3], each[3]) if each[3] else (None, None) for each in branches] + [(None, None)] * len(
        buses
    )
    prices = [each[3] for each in generators] + [0] * (len(branches) + len(buses))
    return linprog(prices, A_eq=rows, b_eq=sides, bounds=bounds).fun


def cost_by_constraints(problem):
    rows = [np.multiply(sign, own.weights) for own in problem.constraints for sign in (1, -1)]
    sides = [side for own in problem.constraints for side in (own.max, -own.min)]
    return linprog(
        [unit.segments[0].linear for unit in problem.units],
        rows or None,
        sides or None,
        [[1] * len(problem.units)],
        [problem.demand],
        [(unit.pmin, unit.pmax) for unit in problem.units],
    ).fun


def test_random_networks_at_their_own_demand_and_another(write):
    solved = islands = 0
    for seed in range(60):
        buses, *rest = network = random_network(seed)
        problem = edmodel.load(write(case_text(*network), "case.m"), network=True)
        load, shunts = np.sum([bus[2:] for bus in buses if bus[1] != 4], axis=0)
        assert (problem.demand, problem.left_out) == (load + shunts, ())
        for scale in (1, 0.6):
            expected = cost_by_angles(buses, *rest, scale)
            found = cost_by_constraints(problem.modified(demand=scale * load + shunts))
            assert found == (expected and pytest.approx(expected, rel=1e-9))
            solved += expected is not None
            islands += expected is not None and any("island" in own.name for own in problem.constraints)
    assert solved > 40
    assert islands > 5


TWO_BUSES = [(1, 3, 0, 0), (2, 1, 80, 0)], [(1, 1, 100, 10), (2, 1, 100, 30)]
CASE = case_text(*TWO_BUSES, [(1, 2, 0.1, 0, 0, 0, 0), (1, 2, 0.1, 50, 0, 0, 1)])


def test_a_limit_is_named_by_its_row_and_buses(write):
    problem = edmodel.load(write(CASE, "case.m"), network=True)
    assert problem.constraints == (edmodel.Constraint([1, 0], min=-50, max=50, name="branch 2, bus 1 to 2"),)
    assert edmodel.load(write(CASE, "case.m")).left_out == ("line limits",)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (CASE, {"copies": 2}, "cannot be copied"),
        (CASE + "mpc.branch(:, 6) = 10;", {}, "may rescale or change"),
        (CASE + "mpc.dcline = [1 2 1];", {}, "DC lines"),
        (CASE.replace("mpc.baseMVA = 50;", ""), {}, "no mpc.baseMVA"),
        (case_text(*TWO_BUSES, [(1, 2, 0, 50, 0, 0, 1)]), {}, "branch 1 has no reactance"),
        (case_text(*TWO_BUSES, [(1, 3, 0.1, 50, 0, 0, 1)]), {}, "there is no bus 3"),
        (case_text(*TWO_BUSES, [(1, 2, x, 50, 0, 0, 1) for x in (0.1, -0.1)]), {}, "reactances cancel"),
        ("pmin,pmax,linear,demand\n0,9,1,5", {}, "--network does not apply"),
    ],
)
def test_refusals(write, text, options, words):
    with pytest.raises(edmodel.InputError, match=words):
        edmodel.load(write(text, "case.m"), network=True, **options)
