"""The ledger, against verdicts on its claims that were computed apart from this package."""

import json
import re
from collections import Counter
from pathlib import Path

import pytest

import instances
from hybrid.analysis.auditing import audit_published
from hybrid.reports.audit_tables import claims_markdown, totals


@pytest.fixture(scope="module")
def ledger():
    return audit_published()


def rows_of(ledger, paper, table, **fields):
    return [
        row.audit
        for row in ledger
        if paper in row.claim.paper
        and row.claim.table == str(table)
        and all(getattr(row.claim, name) == value for name, value in fields.items())
    ]


@pytest.mark.parametrize(
    ("paper", "table", "cost", "verdict", "feasible", "matches", "phrases"),
    [
        ("khoa", 1, "8,234.0717", "optimal", True, True, []),
        ("egssoa", 8, "121 412.5355", "optimal", None, None, []),
        ("egssoa", 9, "121 412.535519", "optimal", True, True, []),
        ("naila", 1, "623.809154", "optimal", True, True, []),
        ("egssoa", 10, "242 795.3327", "suboptimal", None, None, ["0.603 $/h above"]),
        ("naila", 9, "481.734808", "suboptimal", True, True, ["0.00433 $/h above"]),
        ("egssoa", 4, "623.8229", "suboptimal", True, True, ["0.000583 $/h above"]),
        ("egssoa", 4, "623.8230", "optimal", True, True, []),
        ("weo", 2, "623.8240", "suboptimal", False, True, ["0.00168 $/h above"]),
        ("naila", 5, "481.7217", "not comparable", None, None, ["2399.99 MW"]),
        ("naila", 5, "526.1300", "not comparable", None, None, ["2499.80 MW"]),
        ("naila", 5, "574.2600", "not comparable", None, None, ["2599.80 MW"]),
        ("naila", 5, "623.8089", "not comparable", None, None, ["2699.99 MW"]),
        ("egssoa", 5, "623.8086", "optimal", True, True, ["0.000554 $/h below", "within its rounding"]),
        ("khoa", 7, "12,295.1278", "not comparable", None, None, ["misprint"]),
        ("egssoa", 4, "623.8266", "optimal", True, True, []),
        ("egssoa", 4, "624.5201", "suboptimal", True, True, []),
        ("weo", 1, "623.8079", "impossible", False, True, ["0.003 MW short"]),
        ("weo", 2, "623.8238", "impossible", False, True, ["0.0123 MW short"]),
        ("egssoa", 6, "32 680.1038", "impossible", False, True, ["2.87 MW short", "buys all"]),
        ("egssoa", 6, "32 540.0900", "impossible", False, True, ["1.22 MW short", "buys all"]),
        ("jasper", 3, "32548.249", "impossible", False, True,
         ["Unit 2 at", "Unit 5 at", "Unit 7 at", "ramp up", "0.48", "With ramps ignored", "below that too"]),
        ("jasper", 1, "9922.814", "impossible", False, False,
         ["With B0 and B00 dropped", "absolute value, the dispatch gives the claimed cost to within 0.98"]),
        ("jasper", 4, "122333.153", "suboptimal", True, False, ["costs 128254.46"]),
        ("khoa", 6, "121,415.4881", "suboptimal", False, False, ["168.7998 MW from unit 5 to unit 11"]),
        ("khoa", 6, "121,415.2346", "suboptimal", False, False, ["168.8003 MW from unit 6 to unit 11"]),
        ("khoa", 3, "17,985.4638", "suboptimal", False, False, ["sum to 1869.58"]),
        ("egssoa", 9, "121 487.765035", "not comparable", True, True, ["not below the bound"]),
    ],
)  # fmt: skip
def test_known_verdicts(ledger, paper, table, cost, verdict, feasible, matches, phrases):
    audit = rows_of(ledger, paper, table, cost=cost)[0]
    assert (audit.verdict, audit.dispatch_feasible, audit.cost_matches) == (verdict, feasible, matches)
    for phrase in phrases:
        assert phrase in " ".join(audit.findings)


def test_the_quoted_columns_of_the_de_vns_40_unit_table_sum_to_about_10620(ledger):
    columns = rows_of(ledger, "jasper", 4, figure="best", quoted=True)
    assert [10500 + audit.mismatch for audit in columns] == pytest.approx([10620] * 4, abs=15)


def test_each_cost_of_the_weo_table_with_valve_points_is_judged_with_the_origin_that_gives_it(ledger):
    assert all(audit.cost_matches for audit in rows_of(ledger, "weo", 2))
    assert len(rows_of(ledger, "weo", 2, options="--valve-origin unit")) == 2


def test_the_totals_hold_no_verdict_on_reconstructed_data(ledger):
    reconstructed = [row for row in ledger if row.claim.system == "jasper-3"]
    assert Counter(row.audit.verdict for row in reconstructed)["impossible"] == 9
    assert {key: count for key, count in totals(reconstructed).items() if count} == {
        "claims": 15,
        "apart": 15,
    }


def test_second_hand_figures_get_no_verdict(ledger):
    context = [row.audit for row in ledger if "Spea" in row.claim.paper or row.claim.method == "TSMILP"]
    assert [(audit.verdict, audit.lower_bound) for audit in context] == [("not judged", None)] * 4


def test_claims_on_missing_data_are_listed_and_not_judged(ledger):
    audits = rows_of(ledger, "jasper", 2)
    assert len(audits) == 15
    assert {(audit.verdict, audit.lower_bound, audit.recomputed_cost) for audit in audits} == {
        ("not comparable", None, None)
    }


def test_every_result_table_is_there_and_every_paper_is_credited(ledger):
    tables = {}
    for row in (row for row in ledger if row.claim.table):
        tables.setdefault(row.claim.paper, Counter())[int(row.claim.table)] += 1
    assert {paper: sorted(counts) for paper, counts in tables.items()} == {
        "azizipanah-egssoa": [*range(4, 11)],
        "jasper-de-vns": [*range(1, 5)],
        "khoa-mvmos": [*range(1, 8)],
        "naila-sde": [*range(1, 13)],
        "venkadesh-weo": [1, 2],
    }
    assert json.loads(instances.PAPERS.read_text(encoding="utf-8")).keys() >= {
        row.claim.paper for row in ledger if row.audit.verdict != "not judged"
    }
    assert "undecided" not in {row.audit.verdict for row in ledger if row.claim.table}


def without_brackets_of_days(page):
    """Where a day's search stops depends on the last bits of the arithmetic. Its verdicts do not."""
    start, end = page.index("## van-hoorebeeck-2019"), page.index("## pedroso-goga")
    return (
        page[:start] + re.sub(r"best cost [\d.]+|[\d.]+(?= above| below)", "", page[start:end]) + page[end:]
    )


def test_the_docs_page_is_current(ledger):
    page = (Path(__file__).parents[3] / "docs" / "published.md").read_text(encoding="utf-8")
    assert without_brackets_of_days(page) == without_brackets_of_days(
        claims_markdown(ledger, published=True)
    ), "run: edhybrid audit --published --output docs/published.md"


def test_the_days_are_decided_by_brackets_that_hold_the_best_schedules_known(ledger):
    known = {
        "attaviriyanupap-10": 1016221.04,
        "attaviriyanupap-10-losses": 1037395.35,
        "panigrahi-5": 42984.48,
    }
    days = [row for row in ledger if row.claim.paper.startswith("van-hoorebeeck")]
    assert len(days) == 8
    for row in days:
        assert row.audit.verdict == ("valid bound" if row.claim.figure == "lower bound" else "suboptimal")
        assert row.audit.lower_bound <= known[row.claim.system]


def test_points_of_a_front_are_judged_with_their_papers_tolerance(ledger):
    audits = rows_of(ledger, "pedroso", "")
    assert {(audit.verdict, audit.caveats) for audit in audits} == {
        ("suboptimal", ("balance within 0.1 MW",))
    }
    # These are below the least costs with an exact balance, 600.11 and 606.00.
    assert (audits[0].claimed_cost, audits[6].claimed_cost) == (599.9026, 605.8149)
