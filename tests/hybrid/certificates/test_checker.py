import ast
import copy
import json
from dataclasses import fields, make_dataclass, replace
from pathlib import Path

import numpy as np
import pytest

import edmodel
import hybrid
from benchmarks.families import near_twins
from edmodel import Emission, Losses, Problem, Unit
from hybrid.certificates.curves import Curve
from hybrid.certificates.identity import heading
from hybrid.certificates.spans import Span
from tests.systems import DATA


def proof_of(problem):
    return hybrid.solve(problem, certificate=True).certificate


@pytest.fixture(scope="module")
def sinha():
    problem = edmodel.load("sinha-3")
    return problem, proof_of(problem)


def reason(problem, certificate):
    verification = hybrid.verify(problem, certificate)
    assert (verification.valid, verification.lower_bound, verification.infeasible) == (False, None, False)
    return verification.reason


def positions(certificate, kind):
    found = [number for number, step in enumerate(certificate["steps"]) if step["step"] == kind]
    assert found
    return found


@pytest.mark.parametrize("system", ["sinha-3", "sinha-40", "chiang-10", "gaing-15", "jasper-3"])
def test_a_bound_just_above_the_optimum_is_rejected(system):
    problem = edmodel.load(system)
    result = hybrid.solve(problem, certificate=True)
    assert "claim" in reason(problem, {**result.certificate, "lower_bound": result.cost * (1 + 1e-12)})


def test_a_feasible_problem_cannot_be_called_infeasible(sinha):
    problem, certificate = sinha
    assert "claim" in reason(problem, {**certificate, "lower_bound": None})


def test_a_lower_claim_is_valid(sinha):
    problem, certificate = sinha
    assert hybrid.verify(problem, {**certificate, "lower_bound": 8000}).lower_bound == 8000


@pytest.mark.parametrize("kind", ["leaf", "split"])
def test_each_dropped_leaf_or_split_is_rejected(sinha, kind):
    problem, certificate = sinha
    for number in positions(certificate, kind):
        steps = certificate["steps"][:number] + certificate["steps"][number + 1 :]
        assert reason(problem, {**certificate, "steps": steps})
    assert "do not cover" in reason(problem, {**certificate, "steps": []})


def test_cutting_off_the_optimum_is_rejected(sinha):
    problem, certificate = sinha
    cut = {"step": "cut", "unit": 1, "span": 0, "at": 399.0, "keep": "below"}  # The optimum has 400 MW.
    first, *rest = certificate["steps"]
    assert "step 2 cuts off" in reason(problem, {**certificate, "steps": [first, cut, *rest]})
    assert "step 1 cuts off" in reason(problem, {**certificate, "steps": [cut, first, *rest]})


def with_orders(certificate, *pairs):
    orders = [{"step": "order", "upper": upper, "lower": lower} for upper, lower in pairs]
    return {**certificate, "steps": orders + certificate["steps"]}


def test_false_orderings_are_rejected(sinha):
    problem, certificate = sinha
    assert "unit 3 need run no lower than unit 1" in reason(problem, with_orders(certificate, (2, 0)))

    twins = near_twins("sinha-13", 1, 0)
    reversed_order = copy.deepcopy(proof_of(twins))
    step = reversed_order["steps"][positions(reversed_order, "order")[0]]
    step["upper"], step["lower"] = step["lower"], step["upper"]
    assert "nothing shows" in reason(twins, reversed_order)


def test_a_cycle_of_orderings_is_rejected():
    # The optimum runs one twin alone, and a cycle would force them to be equal.
    problem = Problem([Unit.single_fuel(0, 100, linear=10, quadratic=-0.02)] * 2, 80)
    assert "cycle" in reason(problem, with_orders(proof_of(problem), (0, 1), (1, 0)))


def test_twins_with_different_losses_cannot_be_ordered():
    problem = Problem([Unit.single_fuel(0, 100, linear=10)] * 2, 80, losses=Losses(np.diag([1e-4, 2e-4])))
    assert "nothing shows" in reason(problem, with_orders(proof_of(problem), (0, 1)))


def test_a_false_split_of_the_losses_is_rejected():
    problem = edmodel.load("gaing-6")
    certificate = proof_of(problem)
    assert "not positive definite" in reason(
        problem, {**certificate, "diagonal_under": problem.losses.B.diagonal().tolist()}
    )
    del certificate["steps"][0]["tangent"]
    assert "tangent" in reason(problem, certificate)


def test_another_system_or_demand_is_rejected(sinha):
    problem, certificate = sinha
    assert "for a demand of 850 MW, not 851 MW" in reason(problem.modified(demand=851), certificate)
    assert "for 3 units" in reason(edmodel.load("sinha-13"), certificate)
    assert "other units" in reason(problem.modified(without="valve-points"), certificate)


@pytest.mark.parametrize("change", [{"demand": 800}, {"without": "valve-points"}])
def test_a_forged_heading_does_not_help(sinha, change):
    problem, certificate = sinha
    cheaper = problem.modified(**change)
    assert "claim" in reason(cheaper, {**certificate, **heading(cheaper)})


def test_names_and_notes_do_not_matter(sinha):
    problem, certificate = sinha
    assert hybrid.verify(replace(problem, name="mine", notes=None), certificate).valid


@pytest.mark.parametrize(
    "step",
    [
        {"step": "price", "multiplier": float("nan")},
        {"step": "price", "multiplier": float("inf")},
        {"step": "price", "multiplier": "9"},
        {"step": "split", "unit": -1, "span": 0, "at": 1.0, "keep": "below"},
        {"step": "split", "unit": 3, "span": 0, "at": 1.0, "keep": "below"},
        {"step": "split", "unit": 0, "span": 0, "at": float("nan"), "keep": "below"},
        {"step": "leaf", "trust": "me"},
        {"step": "trust me"},
        7,
    ],
)
def test_malformed_steps_are_named(sinha, step):
    problem, certificate = sinha
    assert "malformed: step 1" in reason(problem, {**certificate, "steps": [step, *certificate["steps"]]})


def test_no_random_damage_proves_a_false_bound(sinha):
    problem, certificate = sinha
    rng = np.random.default_rng(0)
    for _ in range(150):
        damaged = {**copy.deepcopy(certificate), "lower_bound": 8234.08}
        for number in rng.integers(len(damaged["steps"]), size=3):
            step = damaged["steps"][number]
            if step["step"] == "price":
                step["multiplier"] = float(rng.choice([1e300, -1e300, 0, 1e-300, rng.normal(10, 10)]))
            elif step["step"] != "leaf":
                step.update(
                    span=int(rng.integers(3)), at=[None, -1e300, rng.uniform(0, 600)][rng.integers(3)]
                )
        assert reason(problem, damaged)


@pytest.mark.parametrize(
    ("system", "bound"), [("sinha-3", 8234.0717), ("chiang-10", 623.8265), ("jasper-3", 10097.5752)]
)
def test_stored_certificates_of_format_1_still_verify(system, bound):
    verification = hybrid.verify(edmodel.load(system), DATA / "certificates" / f"{system}.json")
    assert verification.lower_bound == pytest.approx(bound, abs=1e-4)


def test_a_written_certificate_reads_back(sinha, tmp_path):
    problem, certificate = sinha
    hybrid.write_certificate(certificate, tmp_path / "proof.json")
    text = (tmp_path / "proof.json").read_text()
    assert json.loads(text) == certificate
    (tmp_path / "proof.json").write_text(text, encoding="utf-16")
    assert hybrid.verify(problem, tmp_path / "proof.json").valid


SOLVERS_OWN = [f"edmodel.{name}" for name in ("arrays", "constraints", "evaluation", "problem", "symmetry")]


def test_the_checker_imports_nothing_of_the_solvers():
    for file in Path(hybrid.certificates.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert not node.module.startswith("hybrid.") or node.module.startswith("hybrid.certificates")
                assert node.module not in SOLVERS_OWN
                assert not node.module.startswith("edmodel.compiled")


def test_a_bound_over_part_of_a_range_is_not_reused_for_the_whole():
    # The first half's minima, at three prices, lie on a line far above those of the second half.
    problem = Problem([Unit.single_fuel(0, 100, linear=10), Unit.single_fuel(0, 100, linear=1)], 100)
    split = {"step": "split", "unit": 0, "span": 0, "at": 50.0, "keep": "above"}
    prices = [{"step": "price", "multiplier": price} for price in (0.5, 2.0, 1.5, 1.0)]
    steps = [split, *prices, {"step": "leaf"}, prices[-1], {"step": "leaf"}]
    assert "leaf at step 8" in reason(problem, {**heading(problem), "lower_bound": 500.0, "steps": steps})


def extended(record, value):
    """A copy with one more field, as a later release might add it."""
    kind = make_dataclass("Later", [("heat", float, 0.0)], bases=(type(record),), frozen=True, kw_only=True)
    return kind(**{each.name: getattr(record, each.name) for each in fields(record) if each.init}, heat=value)


@pytest.mark.parametrize("part", ["problem", "unit", "segment", "emission"])
def test_a_field_that_the_checker_does_not_know_is_rejected(sinha, part):
    problem, certificate = sinha
    *others, last = problem.units

    def changed(value):
        if part == "problem":
            return extended(problem, value)
        units = {
            "unit": extended(last, value),
            "segment": replace(last, segments=[extended(last.segments[0], value)]),
            "emission": replace(last, emission=extended(Emission(), value)),
        }
        return replace(problem, units=[*others, units[part]])

    assert hybrid.verify(changed(0.0), certificate).valid
    assert reason(changed(1.0), certificate) == "the checker does not know this problem's heat"


def test_a_new_field_of_a_curve_forbids_an_ordering():
    curve = Curve((Span(0.0, 9.0, 1.0, 2.0, 3.0, 0.0, 0.0, 0.0),), Emission(), 0.0, ())
    later = extended(curve, 1.0)
    assert later.may_run_above(replace(later))
    assert not later.may_run_above(replace(later, heat=2.0))
