import json
import os
import re
import signal
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_DOWN, ROUND_HALF_EVEN, Decimal

import pytest

import edmodel
import hybrid
from edmodel import InputError, Losses, Problem, Unit
from hybrid.analysis.auditing import audit, solves
from hybrid.analysis.auditing.misreadings import misreadings_of
from hybrid.reports.audit_tables import audit_report
from tests.systems import awkward_systems

SMOOTH = edmodel.load("chiang-10", without="valve-points")
SINHA = edmodel.load("sinha-3")


def text_of(result):
    return " ".join(result.findings)


def printed_solution(problem, decimals=5):
    result = hybrid.solve(problem)
    return f"{result.cost:.4f}", " ".join(f"{output:.{decimals}f}" for output in result.dispatch)


@pytest.mark.parametrize(
    ("cost", "verdict"),
    [
        ("623.8090", "optimal"),
        ("623.8091", "optimal"),
        ("623.8092", "optimal"),
        ("623.81", "optimal"),
        ("624", "optimal"),
        ("623,809", "optimal"),
        ("623.8089", "impossible"),
        ("623.8079", "impossible"),
        ("622", "impossible"),
        ("-623.81", "impossible"),
        ("623.8093", "suboptimal"),
        ("625", "suboptimal"),
    ],
)
def test_verdicts_allow_for_rounding_and_no_more(cost, verdict):
    result = audit(SMOOTH, cost)
    assert result.verdict == verdict
    assert result.refuted == (verdict == "impossible")
    assert result.lower_bound <= result.best_cost == pytest.approx(623.809154, abs=1e-6)
    assert (result.recomputed_cost, result.dispatch_feasible, result.cost_matches) == (None, None, None)


@pytest.mark.parametrize(
    ("cost", "verdict"),
    [("121412.5354", "impossible"), ("121412.535519", "optimal"), ("121412.5357", "suboptimal")],
)
def test_digits_finer_than_the_default_gap_are_judged(cost, verdict):
    assert audit(edmodel.load("sinha-40"), cost).verdict == verdict


def test_no_printing_of_a_true_optimum_is_accused():
    for position, (problem, optimum) in enumerate(awkward_systems()):
        if optimum is None:
            assert audit(problem, "1000").verdict == "impossible"
            continue
        result = hybrid.solve(problem)
        assert result.cost == pytest.approx(optimum, rel=1e-6, abs=1e-4)
        claims = [(result.cost, result.dispatch)]
        for rounding in (ROUND_HALF_EVEN, ROUND_DOWN, ROUND_CEILING):
            place = Decimal(1).scaleb(-(position % 7))
            cost, *outputs = (
                Decimal(value).quantize(place, rounding) for value in (result.cost, *result.dispatch)
            )
            claims.append((f"{cost:,.8f}", " ".join(map(str, outputs))))
        for cost, dispatch in claims:
            judged = audit(problem, cost, dispatch)
            assert (judged.verdict, judged.dispatch_feasible, judged.cost_matches) == ("optimal", True, True)


def test_a_suboptimal_cost_comes_with_the_better_dispatch():
    result = audit(SINHA, 8241.83)
    better = edmodel.evaluate(SINHA, result.best_dispatch)
    assert better.feasible
    assert better.cost == result.best_cost < 8241.82
    assert "7.76 $/h above the proven optimum of 8234.071730" in text_of(result)


def test_negative_costs_are_judged_like_any_other():
    problem = Problem([Unit.single_fuel(0, 100, linear=-2.5)], 50.1)
    verdicts = [audit(problem, cost).verdict for cost in ("-125.27", "-125.2", "-125.3", "-125.23")]
    assert verdicts == ["impossible", "optimal", "optimal", "suboptimal"]


def test_no_cost_is_possible_on_an_infeasible_system():
    result = audit(SINHA.modified(demand=1300), "12000", "600 400 200")
    assert (result.verdict, result.lower_bound, result.best_cost) == ("impossible", None, None)
    assert result.dispatch_feasible is False
    assert "no dispatch meets the constraints" in result.findings[0]
    json.dumps(result.to_dict(), allow_nan=False)


def stop_early(monkeypatch, **fields):
    """Stand in for a search that meets its time limit."""
    result = hybrid.Result(
        status="feasible" if "cost" in fields else "unknown",
        method="exact",
        seconds=0,
        objective=fields.get("cost"),
        **fields,
    )
    monkeypatch.setattr(solves, "solve", lambda *_, **__: result)


@pytest.mark.parametrize(
    ("cost", "verdict"),
    [("8199.8", "impossible"), ("8199.9", "undecided"), ("8234", "undecided"), ("8250.1", "undecided"),
     ("8250.2", "suboptimal"), ("8.2e3", "optimal")],
)  # fmt: skip
def test_an_open_gap_decides_only_what_lies_outside_it(monkeypatch, cost, verdict):
    stop_early(monkeypatch, lower_bound=8200.0, cost=8250.0, dispatch=(0.0, 0.0, 0.0))
    assert audit(SINHA, cost).verdict == verdict


def test_the_printed_dispatch_counts_when_the_search_has_none(monkeypatch):
    stop_early(monkeypatch)
    assert audit(SINHA, "9000").verdict == "undecided"
    result = audit(SINHA, "9000", "300.2669 400 149.7331")
    assert (result.verdict, result.best_dispatch) == ("suboptimal", (300.2669, 400, 149.7331))


def test_explanations_stop_when_their_solves_do_not_close(monkeypatch):
    limits = []

    def slow_solve(problem, method, gap, seconds, **_):
        limits.append(seconds)
        return hybrid.Result(status="unknown", method=method, seconds=seconds, lower_bound=15000.0)

    monkeypatch.setattr(solves, "solve", slow_solve)
    assert audit(edmodel.load("gaing-6"), "14000").verdict == "impossible"
    assert limits == [60, 2, 2, 2]


def test_ctrl_c_gives_the_verdict_so_far(monkeypatch):
    def interrupted_solve(*arguments, **options):
        os.kill(os.getpid(), signal.SIGINT)
        return hybrid.solve(*arguments, **options)

    monkeypatch.setattr(solves, "solve", interrupted_solve)
    result = audit(SINHA, "100")
    assert result.interrupted
    assert result.verdict in ("impossible", "undecided")


def test_each_broken_limit_ramp_and_zone_is_named():
    result = audit(edmodel.load("gaing-6"), "15449.9", "447.50 150.25 266.00 151.00 165.50 87.13")
    assert result.dispatch_feasible is False
    for finding in (
        "Unit 2 at 150.25 MW is 9.75 MW inside its prohibited zone from 140 to 160.",
        "Unit 3 at 266 MW is 1 MW above the 265 that it can ramp up to.",
        "Unit 4 at 151 MW is 1 MW above its pmax of 150.",
    ):
        assert finding in result.findings


def test_a_shortfall_is_priced_against_the_claimed_saving():
    problem = Problem([Unit.single_fuel(0, 100, linear=10), Unit.single_fuel(0, 100, linear=20)], 150)
    assert "worth 10.00 $/h: it buys all of the claimed saving" in text_of(
        audit(problem, "1990", "100.0 49.5")
    )
    assert "worth 10.00 $/h: it buys 25% of the claimed saving of 40.00" in text_of(
        audit(problem, 1960, "100 49.5")
    )


@pytest.mark.parametrize(
    ("system", "name"),
    [
        ("chiang-10", "the unit valve origin"),
        ("sinha-13", "a valve amplitude of 150 on unit 3"),
        ("sinha-3", "valve points ignored"),
        ("gaing-15", "ramps ignored"),
        ("gaing-15", "the CEC 2011 scale of B0 and B00"),
        ("gaing-15", "B00 dropped"),
        ("gaing-6", "B00 = 0.056 MW"),
        ("gaing-6", "B00 divided by 100"),
        ("gaing-6", "losses ignored"),
        ("jasper-3", "B00 dropped"),
    ],
)
def test_a_result_computed_under_a_misreading_is_traced_to_it(system, name):
    problem = edmodel.load(system)
    reading = next(reading for reading in misreadings_of(problem) if reading.name == name)
    cost, dispatch = printed_solution(reading.apply(problem))
    for result in (audit(problem, cost), audit(problem, cost, dispatch)):
        assert result.verdict == "impossible"
        assert result.misreadings[0] == name


@pytest.mark.parametrize(
    ("linear", "constant", "name"), [(0, 1, "B0 dropped"), (100, 1, "B0 multiplied by 100")]
)
def test_loss_terms_are_traced_on_any_system(linear, constant, name):
    problem = replace(
        SINHA, losses=Losses([[1e-5, 0, 0], [0, 2e-5, 0], [0, 0, 3e-5]], [1e-4, 2e-4, 3e-4], 0.5)
    )
    misread = replace(problem, losses=Losses(problem.losses.B, problem.losses.B0 * linear, 0.5 * constant))
    result = audit(problem, *printed_solution(misread))
    assert (result.dispatch_feasible, result.cost_matches, result.misreadings) == (False, True, (name,))


@pytest.mark.parametrize(
    ("system", "demand", "cost", "name"),
    [
        ("sinha-13", None, "17960.3661", "a valve amplitude of 150 on unit 3"),
        ("sinha-13", 2520, "24164.0508", "a valve amplitude of 150 on unit 3"),
        ("gaing-15", None, "32692.3973", "the CEC 2011 scale of B0 and B00"),
        ("gaing-15", None, "32697.899", "B00 = 0.0055 MW"),
        ("gaing-6", None, "15443.075", "B00 = 0.056 MW"),
        ("gaing-6", None, "15444.187", "the CEC 2011 copy of the data"),
    ],
)
def test_the_variants_have_the_optima_in_the_notes_of_their_systems(system, demand, cost, name):
    problem = edmodel.load(system, demand=demand)
    assert cost in problem.notes
    assert audit(replace(problem, name="a copy"), cost).misreadings == (name,)


def test_a_variant_is_not_offered_for_other_data_of_the_same_name():
    assert "CEC" not in text_of(audit(edmodel.load("gaing-6", demand=1264), "15444.187"))
    assert "amplitude" not in text_of(audit(replace(SINHA, name="sinha-13"), "8200"))


def test_swapped_rows_are_found():
    assert "swapping the outputs of units 1 and 3" in text_of(
        audit(SINHA, "8234.07", "149.7331 400 300.2669")
    )


def test_an_ambiguous_cost_says_how_it_was_read():
    result = audit(edmodel.load("sinha-13"), "17.964")
    assert (result.verdict, result.claimed_cost) == ("optimal", 17964)
    assert "read as 17964, not 17.964" in text_of(result)


def test_an_optimum_that_rests_on_padding_says_so():
    assert audit(SMOOTH, "623.90").summary == "if its last zeros are padding"
    assert audit(SMOOTH, "623.80").summary == audit(SMOOTH, "623.9").summary == ""


@pytest.mark.parametrize(
    ("cost", "dispatch"),
    [("0", "0 0 0"), ("0e999", "0e999 1 2"), ("1e-400", "1e-400 1 2"), ("1e15", "1e15 -1e15 0")],
)
def test_extreme_figures_get_an_answer(cost, dispatch):
    result = audit(SINHA, cost, dispatch)
    assert result.refuted
    json.dumps(result.to_dict(), allow_nan=False)


def test_bad_arguments_are_named():
    with pytest.raises(InputError, match="needs a Problem"):
        audit("sinha-3", "8234")
    with pytest.raises(InputError, match="time limit"):
        audit(SINHA, "8234", time_limit=-1)


@pytest.mark.parametrize("dispatch", ["300.00 400.0000 149.7331", "300.0 400.0 149.7331"])
def test_an_output_rounded_to_a_whole_number_keeps_its_own_decimals(dispatch):
    result = audit(SINHA.modified(demand=849.737), "8229.26", dispatch)
    assert (result.verdict, result.dispatch_feasible, result.cost_matches) == ("optimal", True, True)


def test_a_shortfall_that_buys_nearly_all_of_the_saving_explains_it():
    dispatch = "447.5036 173.3181 263.4627 139.0651 165.4732 87.1346"
    result = audit(edmodel.load("gaing-6"), "15449.8860", dispatch)
    assert result.verdict == "impossible"
    assert re.search(r"it buys 9\d% of the claimed saving.*could hide the rest", text_of(result))
    assert "With " not in text_of(result)


@pytest.mark.parametrize(("system", "cost"), [("sinha-40", "121412.5325"), ("gaing-15", "32704.447")])
def test_a_cost_just_below_the_optimum_names_the_shortfall_and_no_misreading(system, cost):
    problem = edmodel.load(system)
    result = audit(problem, cost)
    assert (result.verdict, len(result.findings)) == ("impossible", 2)
    short = float(re.match(r"A shortfall of (\S+) MW would explain it.*tolerance", result.findings[1])[1])
    lighter, heavier = (
        hybrid.solve(problem.modified(demand=problem.demand - share * short)) for share in (1, 0.8)
    )
    assert lighter.cost <= float(cost) < heavier.cost


@pytest.mark.parametrize("cost", ["121000.5", "120500.5", "119265.5052"])
def test_no_distant_misreading_is_offered(cost):
    assert "valve points ignored" not in text_of(audit(edmodel.load("sinha-40"), cost))


def test_a_near_misreading_is_offered():
    result = audit(edmodel.load("gaing-15", without="ramps"), "32548.5859")
    assert "With B0 and B00 divided by 100, the claim is not ruled out" in text_of(result)


@pytest.mark.parametrize(("cost", "verdict"), [("12,295.1278", "impossible"), ("1214125.35", "suboptimal")])
def test_a_lost_or_doubled_digit_is_called_a_misprint(cost, verdict):
    result = audit(edmodel.load("sinha-40"), cost)
    assert (result.verdict, result.caveats, len(result.findings)) == (verdict, ("likely misprint",), 2)


def test_a_verdict_on_reconstructed_data_says_so():
    assert audit(edmodel.load("jasper-3"), "9922.814").caveats == ("reconstructed data",)
    assert audit(SINHA, "8000").caveats == ()


@pytest.mark.parametrize(
    ("cost", "verdict"), [("8200", "impossible"), ("8234.07", "optimal"), ("8300", "not comparable")]
)
def test_ignored_line_limits_reach_the_verdict(cost, verdict):
    problem = replace(SINHA, omitted=("line limits",))
    result = audit(problem, cost)
    assert (result.verdict, result.caveats) == (verdict, ("line limits ignored",))
    assert f"{verdict} (line limits ignored)" in audit_report(problem, result)


def test_a_stated_balance_tolerance_is_part_of_the_model():
    problem = Problem([Unit.single_fuel(0, 100, linear=10), Unit.single_fuel(0, 100, linear=20)], 150)
    judged = [audit(problem, cost, balance_tolerance=0.1) for cost in ("1997.5", "1998.00", "1999.5")]
    assert [result.verdict for result in judged] == ["impossible", "optimal", "suboptimal"]
    assert judged[2].best_dispatch == pytest.approx((100, 49.9))
    assert audit(problem, "1998.2", "100 49.91", balance_tolerance=0.1).dispatch_feasible
    assert not audit(problem, "1997.6", "100 49.88", balance_tolerance=0.1).dispatch_feasible


def test_a_tolerance_is_used_in_whichever_direction_is_cheaper():
    problem = Problem([Unit.single_fuel(0, 100, linear=-10)], 50)
    assert audit(problem, "-501", balance_tolerance=0.1).best_dispatch == pytest.approx((50.1,))
