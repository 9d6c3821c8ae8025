import signal
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.contrib.solver.solvers.scip.scip_direct import ScipDirect

import edmodel
import hybrid
from edmodel import InputError
from hybrid.algebraic import interfaces
from hybrid.algebraic.families import FAMILIES
from hybrid.algebraic.solvers import Answer, Ending, Solver

SINHA_3 = 8234.071730
SINHA_40 = 121412.535519
GAING_15 = 32704.450050


@pytest.mark.parametrize(
    ("solver", "method", "system", "optimum"),
    [
        ("scip", "milp", "gaing-15", GAING_15),
        ("scip_persistent", "miqp", "gaing-15", GAING_15),
        ("appsi_highs", "milp", "sinha-3", SINHA_3),
        ("appsi_highs", "miqp", "gaing-15", GAING_15),
        ("HiGHS", "miqp", "gaing-15", GAING_15),
    ],
)
def test_other_solvers(solver, method, system, optimum):
    result = hybrid.solve(edmodel.load(system), method, gap=1e-6, solver=solver)
    assert result.status == "optimal"
    assert result.lower_bound <= optimum + 1e-6
    assert result.cost == pytest.approx(optimum, rel=1e-6)


def test_a_solver_that_takes_a_miqp_gets_it_whole(monkeypatch):
    seen, solve = [], Solver.solve

    def spy(self, model, *arguments, **options):
        seen.append(model.cost.expr.polynomial_degree())
        return solve(self, model, *arguments, **options)

    monkeypatch.setattr(Solver, "solve", spy)
    result = hybrid.solve(edmodel.load("gaing-15"), "miqp", gap=1e-6, solver="scip_direct")
    assert (result.status, seen) == ("optimal", [2])


@pytest.mark.parametrize(
    ("method", "solver", "message"),
    [
        ("miqp", "hihgs", "no solver 'hihgs'; did you mean 'highs'"),
        ("miqp", "", "no solver ''"),
        ("miqp", 3, "by its name"),
        ("scip", "highs", "HiGHS cannot solve the nonlinear model"),
    ],
)
def test_unusable_solvers_are_refused(method, solver, message, capfd):
    with pytest.raises(InputError, match=message):
        hybrid.solve(edmodel.load("sinha-3"), method, solver=solver)
    assert capfd.readouterr().out == ""


def test_without_the_extra_the_message_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(ScipDirect, "available", lambda _: False)
    with pytest.raises(InputError, match=r'pip install "\.\[scip\]"'):
        hybrid.solve(edmodel.load("sinha-3"), "scip")


def test_a_solver_that_is_not_known_to_be_global_proves_nothing(monkeypatch):
    monkeypatch.setitem(FAMILIES, "highs", replace(FAMILIES["highs"], proves=False))
    result = hybrid.solve(edmodel.load("gaing-6", without="losses"), "miqp", gap=1e-3)
    assert (result.status, result.lower_bound) == ("feasible", None)
    assert hybrid.solve(edmodel.load("gaing-6", demand=9000), "miqp").status == "unknown"


def test_threads_can_solve_side_by_side():
    problem = edmodel.load("gaing-15")
    with ThreadPoolExecutor(3) as pool:
        costs = list(
            pool.map(lambda method: hybrid.solve(problem, method, 1e-6).cost, ["miqp", "milp", "scip"])
        )
    assert costs == pytest.approx([GAING_15] * 3, rel=1e-6)


@pytest.mark.parametrize("method", ["miqp", "milp", "scip"])
def test_no_time_gives_no_answer(method):
    result = hybrid.solve(edmodel.load("sinha-3"), method, time_limit=0)
    assert (result.status, result.message) == ("unknown", "stopped at the time limit")


@pytest.mark.parametrize("method", ["milp", "scip"])
def test_the_time_limit_returns_the_best_so_far(method):
    result = hybrid.solve(edmodel.load("sinha-40"), method, time_limit=1.5)
    assert (result.status, result.message) == ("feasible", "stopped at the time limit")
    assert result.lower_bound <= SINHA_40 <= result.cost + 1e-6


def test_ctrl_c_inside_highs_stops_it_and_keeps_the_best_so_far(monkeypatch):
    rounds, stop = [], interfaces._StoppableHighs._stop_if_asked

    def press_in_the_second_round(self, event):
        if rounds:
            signal.raise_signal(signal.SIGINT)
        stop(self, event)

    monkeypatch.setattr(interfaces._StoppableHighs, "_stop_if_asked", press_in_the_second_round)
    result = hybrid.solve(edmodel.load("sinha-40"), "milp", progress=rounds.append)
    assert (result.status, result.interrupted, result.message, len(rounds)) == (
        "feasible",
        True,
        "interrupted",
        2,
    )
    assert result.lower_bound <= SINHA_40 <= result.cost


def test_ctrl_c_inside_scip_stops_it_and_keeps_the_best_so_far(monkeypatch, capfd):
    import pyscipopt

    create = ScipDirect._create_solver_model

    def press_at_the_first_solution(self, *arguments):
        created = create(self, *arguments)
        events = [pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND]
        pressed = []

        def press(*_):
            if not pressed:
                pressed.append(signal.raise_signal(signal.SIGINT))

        created[0].attachEventHandlerCallback(press, events)
        return created

    monkeypatch.setattr(ScipDirect, "_create_solver_model", press_at_the_first_solution)
    result = hybrid.solve(edmodel.load("sinha-40"), "scip")
    assert (result.status, result.interrupted) == ("feasible", True)
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize(("method", "interface"), [("miqp", Highs), ("milp", Highs), ("scip", ScipDirect)])
def test_a_crash_is_reported_as_a_failure(monkeypatch, method, interface):
    def crash(*_, **__):
        raise RuntimeError("out of\nmemory")

    monkeypatch.setattr(interface, "solve", crash)
    result = hybrid.solve(edmodel.load("sinha-3"), method)
    assert (result.status, result.lower_bound) == ("unknown", None)
    assert result.message.endswith("failed: out of memory")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda _: Answer(Ending.FAILED, detail="it ended with 'error'"), "it ended with 'error'"),
        (lambda _: Answer(Ending.INFEASIBLE), "it called a feasible model infeasible"),
        (lambda _: Answer(Ending.SOLVED), "it gave no solution"),
        (lambda answer: replace(answer, bound=1e6), "its bound 1000000.0 is above a feasible cost"),
    ],
)
def test_a_wrong_answer_in_a_later_round_is_a_failure_and_loses_nothing(monkeypatch, spoil, message):
    answers, solve = [], Solver.solve

    def unreliable(*arguments, **options):
        answers.append(solve(*arguments, **options))
        return answers[0] if len(answers) == 1 else spoil(answers[-1])

    monkeypatch.setattr(Solver, "solve", unreliable)
    result = hybrid.solve(edmodel.load("sinha-3"), "milp")
    assert (result.status, result.message) == ("feasible", f"HiGHS failed: {message}")
    assert result.lower_bound == answers[0].bound


def test_a_verdict_of_infeasibility_is_checked_without_presolve(monkeypatch):
    solve = Solver.solve

    def faulty_presolve(*arguments, careful):
        return solve(*arguments, careful=careful) if careful else Answer(Ending.INFEASIBLE)

    monkeypatch.setattr(Solver, "solve", faulty_presolve)
    assert hybrid.solve(edmodel.load("gaing-6"), "miqp", gap=1e-7).status == "optimal"
