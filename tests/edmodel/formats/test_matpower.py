import logging
import re

import numpy as np
import pytest

import edmodel
from tests.systems import DATA

CASE = (DATA / "inputs" / "case4.m").read_text()
FIRST_COST = "2 0 0 3 0.0011 8.45 319"


@pytest.fixture
def case(read):
    return lambda text: read(text, "case.m", demand=None)


def test_a_case(case, caplog):
    with caplog.at_level(logging.INFO, "edhybrid"):
        problem = case(CASE)
    assert (problem.name, problem.demand, len(problem.units)) == ("case4", 760, 4)
    assert problem.units[0] == edmodel.Unit.single_fuel(
        76, 258, constant=319, linear=8.45, quadratic=0.0011, name="gen 1"
    )
    assert "network is ignored" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        CASE.replace("mpc", "s"),
        CASE + "save('case.mat', 'mpc');\ndisp(mpc.gen)\nresults = runopf(mpc);\nmpc\n",
        CASE.replace(";\n\t", "; "),
        CASE.replace(";\n", "\r\n"),
        CASE.replace(FIRST_COST, "2, 0, 0, 3, ... it's long\n 0.0011, 8.45, 319"),
        CASE.replace(FIRST_COST, "2 0 0 4 0 0.0011 8.45 319 0 0"),
        CASE.replace("2 0 0 3 0 1 0;", "2 0 0 4 1 1 1 1;"),
        CASE.replace("2 0 0 3 0 1 0;", "2 0 0 3 0 1 0;\n" * 6),
        CASE.replace("135", "135/sqrt(3)").replace("50 -50", "Inf -Inf"),
        CASE + "%{\nmpc.gen = [];\n%}\n% mpc.bus(:, 3) = 0;\nmpc.bus_name = {'50% [a'; 'it''s'};\nend\n",
        CASE
        + "define_constants;\nz = mpc.baseMVA / 4;\nmpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [3 4]) / z;\n",
    ],
)
def test_other_spellings_give_the_same_problem(case, text):
    assert case(text) == case(CASE)


def test_an_isolated_bus_takes_its_load_and_generators_with_it(case):
    problem = case(CASE.replace("2 1 260", "2 4 260").replace("1 0 0 50", "2 0 0 50", 1))
    assert (problem.demand, [unit.name for unit in problem.units]) == (500, ["gen 2", "gen 3", "gen 4"])


@pytest.mark.parametrize(
    "outputs", [(0, 100, 200, 300), (76, 100, 200, 258), (0, 76, 258, 400), (90, 100, 200, 250)]
)
def test_piecewise_linear_costs(case, outputs):
    costs = (500, 900, 2500, 2900)
    points = " ".join(f"{x} {y}" for x, y in zip(outputs, costs, strict=True))
    unit = case(CASE.replace(FIRST_COST, f"1 0 0 4 {points}")).units[0]
    for output in np.linspace(76, 258, 15):
        piece = np.clip(np.searchsorted(outputs, output) - 1, 0, 2)
        line = np.polyfit(outputs[piece : piece + 2], costs[piece : piece + 2], 1)
        cost = edmodel.evaluate(edmodel.Problem([unit], output), [output]).cost
        assert cost == pytest.approx(np.polyval(line, output))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            CASE.replace(FIRST_COST, "2 0 0 4 1e-6 0.0011 8.45 319"),
            "line 19: generator 1: its cost has a cubic",
        ),
        (CASE.replace(FIRST_COST, "2 0 0 2 0.0011 8.45 319"), "NCOST"),
        (CASE.replace(FIRST_COST, "3 0 0 3 0.0011 8.45 319"), "cost model 3"),
        (CASE.replace(FIRST_COST, "1 0 0 2 100 5 50 9"), "rising"),
        (CASE.replace(FIRST_COST + ";", ""), "4 rows for 5 generators"),
        (CASE + "mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;", "line 25: the code"),
        (CASE + "if 1, mpc.gen(1, 9) = 5; end", "code"),
        (CASE + "mpc = scale_load(2, mpc);", "code"),
        (CASE + "adjust_case", "code"),
        (CASE + "load('case.mat');", "code"),
        (CASE + "if 0, return; end\nmpc.gen(1, 9) = 5;", "code"),
        (CASE + "mpc.gen = [1 0 0 0 0 1 100 1 9 0];", "code"),
        (CASE + "x = evalc('mpc.gen(1, 9) = 5');", "code"),
        (CASE.replace("];\nmpc.gen =", "] / 1000;\nmpc.gen ="), "rescale"),
        (CASE.replace("mpc.gencost", "return\nmpc.gencost"), "no mpc.gencost"),
        (CASE + "mpc.A = sparse(1, 1, 1);", "user-defined"),
        (CASE.replace("'2'", "'1'"), "version 1"),
        ("function [baseMVA, bus, gen, branch] = old\nbus = [1];", "version 1"),
        (CASE[: CASE.index("mpc.gencost")], "no mpc.gencost"),
        (CASE[:-4], "never closes"),
        (CASE.replace("258", "Inf"), "line 9, column 9 (PMAX)"),
        (CASE.replace("258", "200 + 58"), "columns"),
        (CASE.replace("500", "5*100"), "column 3 (PD): '5*100' is not a number"),
    ],
)
def test_what_cannot_be_represented_is_named(refusal, text, words):
    assert words in refusal(text, "case.m")


def test_the_constraints_that_are_left_out_are_known(case):
    branch = "mpc.branch = [1 2 0.01 0.1 0 {} 0 0 0 0 1];\n"
    bare = re.sub(r"mpc.branch = \[[^\]]*\];", "", CASE)
    assert case(bare + branch.format("0.0")).omitted == ()
    assert case(bare + branch.format(250)).omitted == ("line limits",)
    assert case(bare + "mpc.reserves.req = 150;").omitted == ("reserves",)
