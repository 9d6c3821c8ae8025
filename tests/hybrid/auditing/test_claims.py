import csv
import os
import signal

import openpyxl
import pytest

import edmodel
import hybrid
import instances
from edmodel import InputError, InputWarning
from hybrid.analysis.auditing import audit_claims, solves
from hybrid.analysis.auditing.claims_file import read_claims
from hybrid.reports.audit_tables import claims_markdown, claims_report, totals, write_claims


@pytest.fixture
def table(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "claims.csv").write_bytes(text.encode(encoding))
        return tmp_path / "claims.csv"

    return write


def outcomes(path, problem=None):
    return [(row.audit.verdict, row.audit.cost_matches) for row in audit_claims(path, problem)]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("system,cost,dispatch\nsinha-3,8234.07,300.27 400 149.73\nsinha-3,8233.5,\n", "utf-8"),
        (
            "System,Cost ($/h),Dispatch\r\n,$/h,MW\r\n"
            'sinha-3,"8,234.07","300.27, 400, 149.73"\r\nSinha-3,8233.5\r\n',
            "utf-8-sig",
        ),
        (
            "My claims\n\nsystem;cost;dispatch\nsinha-3;8234,07;300,27 400 149,73\n;;\nsinha-3;8233,5;-\n",
            "utf-16",
        ),
        ("cost\tP3\tP1\tP2\tsystem\n8234.07\t149.73\t300.27\t400\tsinha-3\n8233.5\t\t\t\tsinha-3\n", "utf-8"),
    ],
)
def test_tables_are_read_as_people_save_them(table, text, encoding):
    assert outcomes(table(text, encoding)) == [("optimal", True), ("impossible", None)]


def test_in_a_single_column_a_comma_belongs_to_the_cost(table):
    path = table("Cost ($/h)\n8,234.07\n8234,07\n8 234.07\n")
    assert outcomes(path, edmodel.load("sinha-3")) == [("optimal", None)] * 3


def test_a_workbook_is_read(tmp_path):
    book = openpyxl.Workbook()
    for row in (["system", "demand", "cost"], ["sinha-13", 2520, 24169.92], ["sinha-13", None, 17963.83]):
        book.active.append(row)
    book.save(tmp_path / "claims.xlsx")
    assert outcomes(tmp_path / "claims.xlsx") == [("optimal", None)] * 2


def test_options_may_be_flags_or_columns(table):
    path = table(
        "system,options,demand,without,valve origin,copies,cost\n"
        "chiang-10,--without valve-points --demand=2400,,,,,481.7226\n"
        "chiang-10,,2400,valve points,,,481.7226\n"
        "chiang-10,,,,unit,,623.8223\n"
        "sinha-40,,,,,2,242794.73\n"
    )
    assert outcomes(path) == [("optimal", None)] * 4


def test_files_are_found_beside_the_table_and_a_default_system_serves_the_rest(table, tmp_path):
    (tmp_path / "mine.json").write_bytes(instances.path("sinha-3").read_bytes())
    (tmp_path / "outputs.txt").write_text("300.27\n400\n149.73")
    path = table("system,cost,dispatch\nmine.json,8234.07,outputs.txt\n,17963.83,\n")
    assert outcomes(path, edmodel.load("sinha-13")) == [("optimal", True), ("optimal", None)]


def test_missing_constraints_leave_only_what_the_bound_decides(table):
    path = table(
        "system,missing,cost\n"
        "sinha-3,constraints,8200\nsinha-3,constraints,8234.07\nsinha-3,constraints,8300\nprivate-57,data,1\n"
    )
    assert [verdict for verdict, _ in outcomes(path)] == [
        "impossible",
        "optimal",
        "not comparable",
        "not comparable",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("system,price\nsinha-3,1\n", "no row names a column 'cost'"),
        ("system,cost\n", "no claim under the header"),
        ("system,cost,cost\nsinha-3,1,2\n", "two columns named 'cost'"),
        ("system,cost\nsinha-3,8234\nsinha-3,cheap\n", "row 3: the cost 'cheap' is not a number"),
        ("system,cost\nsinha-3,\n", "row 2: it has no cost"),
        ("system,cost\nsinha-3,8,234.07\n", "row 2: it has more cells than the header"),
        ("system,cost\nsinha3,8234\n", "row 2: sinha3: .*did you mean 'sinha-3'"),
        ("method,cost\nDE,8234\n", "row 2: it names no system"),
        ("system,cost,options\nsinha-3,8234,--demnd 900\n", "did you mean '--demand'"),
        ("system,cost,options\nsinha-3,8234,900\n", "must be flags"),
        ("system,cost,options\nsinha-3,8234,--demand\n", "row 2: --demand"),
        ("system,cost,options,demand\nsinha-3,8234,--demand 900,800\n", "--demand is given twice"),
        ("system,cost,copies\nsinha-3,8234,1.5\n", "whole number"),
        ("system,cost,dispatch\nsinha-3,8234,300 400\n", "row 2: the dispatch: it has 2 numbers for 3 units"),
        ("system,cost,dispatch,P1\nsinha-3,8234,300 400 150,300\n", "keep one of them"),
        ("system,cost,quoted\nsinha-3,8234,maybe\n", "quoted must be yes or no"),
        ("system,cost,missing\nsinha-3,8234,zones\n", "constraints, data"),
    ],
)
def test_a_bad_table_is_refused_before_any_solve(table, monkeypatch, text, message):
    monkeypatch.delattr(solves, "solve")
    with pytest.raises(InputError, match=message):
        audit_claims(table(text))


def test_an_unknown_column_is_named(table):
    with pytest.warns(InputWarning, match="'dispach' was ignored; did you mean 'dispatch'"):
        audit_claims(table("system,cost,dispach\nsinha-3,8234,1 2 3\n"))


def test_a_problem_is_solved_once_and_ctrl_c_keeps_what_is_judged(table, monkeypatch):
    solved = []

    def solve(problem, *arguments, **options):
        solved.append(problem.name)
        if problem.name == "sinha-13":
            os.kill(os.getpid(), signal.SIGINT)
        return hybrid.solve(problem, *arguments, **options)

    monkeypatch.setattr(solves, "solve", solve)
    audited = audit_claims(
        table("system,cost\nsinha-3,8300\nsinha-3,8400\nsinha-13,18000\nsinha-40,122000\n")
    )
    assert solved == ["sinha-3", "sinha-13"]
    assert [row.audit.interrupted for row in audited] == [False, False, True]


def test_users_text_stays_text(table, tmp_path):
    audited = audit_claims(table("paper,method,system,cost\n<b>x</b>,=1+1|\x1b[2J*a*,sinha-3,8234.07\n"))
    assert "\x1b" not in claims_report(audited, published=False)
    page = claims_markdown(audited, published=False)
    assert "## &lt;b&gt;x&lt;/b&gt;" in page
    assert r"| =1+1\| \[2J\*a\* |" in page
    write_claims(audited, tmp_path / "out.csv", published=False)
    with (tmp_path / "out.csv").open(newline="") as file:
        (row,) = csv.DictReader(file)
    assert (row["method"][:5], row["verdict"]) == ("'=1+1", "optimal")


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


def test_a_cell_in_exponent_form_has_the_precision_that_it_shows(tmp_path):
    path = tmp_path / "claims.xlsx"
    book = workbook(path, Claims=[["system", "cost"], ["sinha-40", 121410], ["sinha-40", 121410]])
    book["Claims"]["B2"].number_format = "0.0000E+00"
    book.save(path)
    assert outcomes(path) == [("optimal", None), ("impossible", None)]


def test_a_sheet_of_claims_is_chosen_and_never_guessed(tmp_path):
    path, problem = tmp_path / "claims.xlsx", edmodel.load("sinha-3")
    workbook(path, Notes=[["mine"]], Swarm=[["cost"], [8300]])
    assert outcomes(path, problem) == [("suboptimal", None)]
    workbook(path, Swarm=[["cost"], [8300]], Annealing=[["cost"], [8000]])
    assert audit_claims(path, problem, sheet="annealing")[0].audit.verdict == "impossible"
    with pytest.raises(InputError, match=r"'Swarm', 'Annealing'.*--claims-sheet Swarm"):
        audit_claims(path, problem)


def test_a_printed_total_that_accounts_for_a_verdict_sets_it_apart(table):
    # The optimum is 481.722624, and rises by 0.43 $/h for each MW.
    rows = ("481.7217,2399.99", "481.7217,2400.00", "481.5,2399.99", "481.87,2399.80", "481.7269,2400.01")
    audited = audit_claims(
        table("cost,total\n" + "\n".join(rows)),
        edmodel.load("chiang-10", without="valve-points", demand=2400),
    )
    assert [(row.audit.verdict, row.audit.apart) for row in audited] == [
        ("not comparable", True),
        ("impossible", False),
        ("impossible", False),
        ("suboptimal", False),
        ("not comparable", True),
    ]
    assert {"impossible": 2, "suboptimal": 1, "not_comparable": 0, "apart": 2}.items() <= totals(
        audited
    ).items()


def test_doubtful_figures_are_listed_without_a_solve(table, monkeypatch):
    monkeypatch.delattr(solves, "solve")
    audited = audit_claims(table("system,cost,doubt\nsinha-3,823,misprint\nsinha-3,8000,Second-hand\n"))
    assert [(row.audit.verdict, row.audit.refuted) for row in audited] == [
        ("not comparable", False),
        ("not judged", False),
    ]
    assert "## Second-hand figures" in claims_markdown(audited, published=False)


def test_a_claimed_lower_bound_is_judged_as_one(table):
    path = table("figure,cost\n" + "".join(f"Lower bound,{cost}\n" for cost in (8000, 8234.08, 8234.09)))
    assert [verdict for verdict, _ in outcomes(path, edmodel.load("sinha-3"))] == [
        "valid bound",
        "valid bound",
        "impossible",
    ]


def test_a_row_carries_limits_and_hourly_files(tmp_path):
    (tmp_path / "my hours.csv").write_text("Hour,Load,P2,P3 price\n1,700,300,2\n2,800,350,-1\n")
    files = " ".join(f"--{flag} 'my hours.csv'" for flag in ("profile", "available", "prices"))
    options = f"{files} --limit 'P1 - P2 <= 90' --limit=-P3>=-190"
    (tmp_path / "claims.csv").write_text(f"system,options,day limit,cost\n,{options},P1 <= 800,1\n")
    (entry,) = read_claims(tmp_path / "claims.csv", None, edmodel.load("sinha-3"))
    hours = dict.fromkeys(("profile", "available", "prices"), tmp_path / "my hours.csv")
    limits = {"limit": ["P1 - P2 <= 90", "-P3>=-190"], "day_limit": "P1 <= 800"}
    assert entry.case.system == edmodel.load("sinha-3", **hours, **limits)
    assert entry.case.system.features == ("valve-points", "availability", "prices", "constraints")
