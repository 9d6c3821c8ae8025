import json
from dataclasses import replace
from itertools import pairwise

import pytest

import edmodel
import hybrid
import instances
from edmodel import Problem, Unit
from hybrid.analysis.auditing import audit, audit_claims, solves
from hybrid.reports.audit_tables import audit_report, write_claims

# The cheap unit can follow the demand only to 80 MW in hour 2, so the optimum is 2200 + 400.
UNITS = [Unit.single_fuel(0, 100, linear=10, ramp_up=30, ramp_down=30), Unit.single_fuel(0, 100, linear=20)]
DAY = Problem(UNITS, [50, 100, 90])
TEN = edmodel.load("attaviriyanupap-10")


def text_of(result):
    return " ".join(result.findings)


@pytest.fixture
def searches(monkeypatch):
    """Stand in for a day's search, whose bracket narrows until the audit has had enough."""
    steps = [(1020000.0, 1000000.0), (1018000.0, 1012000.0), (1017000.0, 1014500.0), (1016200.0, 1015300.0)]
    stops = []

    def search(problem, request):
        best, bound = next((step for step in steps if request.enough(*step)), steps[-1])
        stops.append(best)
        dispatch = ((0.0,) * 10,) * 24
        found = {"cost": best, "objective": best, "lower_bound": bound, "dispatch": dispatch}
        return hybrid.Result(status="feasible", method="exact", seconds=0, **found)

    monkeypatch.setattr(solves, "run_request", search)
    monkeypatch.setattr(solves.Solves, "auxiliary", lambda *_: None)
    monkeypatch.setattr(solves, "_LEAST_SECONDS", 0)
    return stops


@pytest.mark.parametrize(
    ("cost", "verdict", "stop"),
    [
        ("1030000", "suboptimal", 1018000),
        ("1017500", "suboptimal", 1017000),
        ("1016201", "undecided", 1016200),
        ("1015299", "undecided", 1016200),
        ("1015298", "impossible", 1016200),
        ("1005000", "impossible", 1018000),
        ("1.02e6", "optimal", 1018000),
    ],
)
def test_a_search_stops_once_its_bracket_proves_a_verdict(searches, cost, verdict, stop):
    result = audit(TEN, cost)
    assert (result.verdict, searches) == (verdict, [stop])
    assert "proven optimum" not in text_of(result)
    assert "the optimum;" not in text_of(result)


def test_claims_on_one_day_share_one_search(searches, tmp_path):
    (tmp_path / "claims.csv").write_text("cost,copies\n1030000,\n1017500,1\n1005000,\n")
    verdicts = [row.audit.verdict for row in audit_claims(tmp_path / "claims.csv", TEN)]
    assert (verdicts, searches) == (["suboptimal", "suboptimal", "impossible"], [1017000])


def test_the_published_schedule_is_over_in_its_last_hour_only(searches):
    result = audit(
        TEN.modified(reserve="5%"), "1016276", instances.LEDGER.with_name("van-hoorebeeck-2019.csv")
    )
    assert (result.dispatch_feasible, result.cost_matches) == (False, True)
    assert [finding for finding in result.findings if "hour" in finding] == [
        "In hour 24, the outputs sum to 1184.017 MW, 0.017 MW above the demand of 1184 MW."
    ]


@pytest.mark.parametrize(
    ("cost", "verdict"), [("2599.5", "impossible"), ("2600", "optimal"), ("2600.5", "suboptimal")]
)
def test_a_day_that_closes_gets_every_verdict(cost, verdict):
    result = audit(DAY, cost, [[50, 0], [80, 20], [90, 0]])
    assert (result.verdict, result.dispatch_feasible, result.mismatch) == (verdict, True, (0, 0, 0))
    document = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert document == result.to_dict()
    assert document["best_dispatch"][1] == pytest.approx([80, 20])
    assert ("2  80.000  20.000" in audit_report(DAY, result)) == (verdict == "suboptimal")


def test_a_schedule_that_ignores_the_ramps_is_traced_to_that():
    result = audit(DAY, "2400", "Hour P1 P2\n1 50 0\n2 100 0\n3 90 0")
    assert (result.verdict, result.dispatch_feasible, result.misreadings) == (
        "impossible",
        False,
        ("ramps ignored",),
    )
    assert "In hour 2, unit 1 at 100 MW is 20 MW above the 80 that it can ramp up to." in result.findings
    assert "breaks the ramps of unit 1 in hour 2" in result.summary


def test_a_ramp_that_only_the_rounding_breaks_is_no_fault():
    assert audit(DAY, "2600", "49.999 0.001\n80.001 19.999\n90 0").dispatch_feasible
    assert not audit(DAY, "2600", "49.999 0.001\n80.002 19.998\n90 0").dispatch_feasible


def test_steps_that_break_a_ramp_only_together_are_named():
    outputs = ["10.11", "40.13", "70.15"]
    assert all(float(b) - float(a) <= 30.0201 for a, b in pairwise(outputs))
    result = audit(Problem(UNITS, [50.11, 80.13, 110.15]), "3603.9", [[output, "40"] for output in outputs])
    assert "breaks the ramps of unit 1 in hour 3" in result.summary


def test_a_short_reserve_names_its_hour():
    # In hour 3 the units hold 10 and 100 MW, and at best 30 and 80.
    result = audit(replace(DAY, reserve=[0, 0, 110.5]), "2600", "50.00 0\n80.00 20\n89.99 0.01")
    assert (result.verdict, result.dispatch_feasible) == ("impossible", False)
    assert "In hour 3, the reserve is 0.5 MW short of 110.5 MW." in result.findings


def test_a_table_of_claims_takes_a_days_options_and_schedules(tmp_path):
    edmodel.save(DAY, tmp_path / "day.json")
    (tmp_path / "best.txt").write_text("P1 50 80 90\nP2 0 20 0")
    (tmp_path / "light.csv").write_text("50\n60\n70\n")
    (tmp_path / "claims.csv").write_text(
        "system,options,reserve,cost,dispatch\nday.json,,,2600,best.txt\nday.json,--without ramps,5%,2400,\n"
        "day.json,--profile light.csv,,1800,\n"
    )
    audited = audit_claims(tmp_path / "claims.csv")
    assert [row.audit.verdict for row in audited] == ["optimal"] * 3
    write_claims(audited, tmp_path / "judged.csv", published=False)
    assert "0.0; 0.0; 0.0" in (tmp_path / "judged.csv").read_text()
