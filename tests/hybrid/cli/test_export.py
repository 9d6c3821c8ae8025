import json

import highspy
import pyscipopt
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

import edmodel
import hybrid
from edmodel.formulations import milp_model
from hybrid.cli import main


def optimum_in_highs(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 1e-9)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


def optimum_in_scip(path):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.setParam("limits/gap", 1e-7)
    scip.optimize()
    return scip.getObjVal()


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("system", ["sinha-3", "chiang-10", "gaing-6"])
def test_highs_reads_the_milp_and_gets_its_objective(tmp_path, capsys, system, suffix):
    path = tmp_path / f"model.{suffix}"
    assert main(["export", system, str(path)]) == 0
    expected = (
        SolverFactory("highs").solve(milp_model(edmodel.load(system)), rel_gap=1e-9).incumbent_objective
    )
    assert optimum_in_highs(path) == pytest.approx(expected, rel=1e-8)
    assert "lower bound" in capsys.readouterr().err
    assert "output(1)" in path.read_text()


@pytest.mark.parametrize("suffix", ["lp", "MPS"])
def test_highs_reads_the_qp(tmp_path, suffix):
    path = tmp_path / f"model.{suffix}"
    assert main(["export", "sinha-13", str(path), "--method", "miqp", "--without", "valve-points"]) == 0
    expected = hybrid.solve(edmodel.load("sinha-13", without="valve-points")).cost
    assert optimum_in_highs(path) == pytest.approx(expected, rel=1e-8)


def test_a_refined_milp_has_the_true_optimum(tmp_path):
    assert main(["export", "sinha-3", str(tmp_path / "model.lp"), "--gap", "1e-7"]) == 0
    assert optimum_in_highs(tmp_path / "model.lp") == pytest.approx(8234.071730, rel=1e-7)


@pytest.mark.parametrize(
    ("system", "method", "name", "optimum"),
    [
        ("sinha-3", "scip", "model.nl", 8234.071730),
        ("gaing-6", "miqp", "model.nl", 15449.899525),
        ("gaing-6", "miqp", "model.lp", 15449.899525),
        ("gaing-6", "miqp", "model.mps", 15449.899525),
    ],
)
def test_scip_reads_the_nonlinear_models(tmp_path, system, method, name, optimum):
    assert main(["export", system, str(tmp_path / name), "--method", method]) == 0
    assert [file.name for file in tmp_path.iterdir()] == [name]
    assert optimum_in_scip(tmp_path / name) == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_highs_reads_a_day(tmp_path, suffix):
    path = tmp_path / f"day.{suffix}"
    assert main(["export", "soroudi-4", str(path), "--method", "miqp"]) == 0
    assert optimum_in_highs(path) == pytest.approx(647964.46, rel=1e-8)
    assert "output(4_24)" in path.read_text()


def test_a_refined_milp_honours_emissions_and_keeps_their_unit(tmp_path, capsys):
    path = tmp_path / "model.lp"
    flags = ["--without", "losses", "--minimize", "emission"]
    assert main(["export", "abido-6", str(path), *flags, "--gap", "1e-5"]) == 0
    assert "0.194203 ton/h" in capsys.readouterr().err
    assert optimum_in_highs(path) == pytest.approx(0.194203, rel=2e-5)
    assert main(["export", "abido-6", str(path.with_suffix(".nl")), *flags, "--method", "miqp"]) == 0
    assert optimum_in_scip(path.with_suffix(".nl")) == pytest.approx(0.194203, rel=1e-4)


def test_json(tmp_path, capsys):
    assert main(["export", "chiang-10", str(tmp_path / "m.lp"), "--method", "miqp", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["format"], printed["method"], printed["binaries"]) == ("lp", "miqp", 29)


@pytest.mark.parametrize(
    ("name", "flags", "message"),
    [
        ("model.txt", [], "must end in .lp, .mps or .nl"),
        ("model.lp", ["--method", "scip"], "write an .nl file"),
        ("model.lp", ["--method", "exact"], "exact"),
        ("model.lp", ["--method", "miqp", "--gap", "1e-6"], "nothing to refine"),
        ("model.lp", ["--gap", "-1"], "the gap must be"),
    ],
)
def test_a_refusal_leaves_the_old_file(tmp_path, capsys, name, flags, message):
    (tmp_path / name).write_text("old")
    assert main(["export", "sinha-3", str(tmp_path / name), *flags]) == 2
    assert message in capsys.readouterr().err
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
