import base64
import csv
import json
from html.parser import HTMLParser
from itertools import pairwise

import pytest
from markdown_it import MarkdownIt

import edmodel
from hybrid.comparing import compare
from hybrid.reports import study_plots
from hybrid.reports.study_text import latex
from tests.hybrid.comparison.algorithms import flaky

SYSTEM = "../<script>x</script> $\\bad{$"
METHOD = '=a_b & 5% | [c](d) *e* "f" #1'


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts, self.links = set(), [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.texts.append(text.strip())


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    methods = {METHOD: flaky, "de": "de", "exact": "exact", "_idle": lambda *_: None}
    return folder, compare({SYSTEM: "gaing-6"}, methods, runs=6, evaluations=300, out=folder)


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_files_stay_in_the_folder(written):
    folder, study = written
    assert {path.relative_to(folder).as_posix() for path in folder.rglob("*.*")} == {
        *("study.json", ".study.lock", "journal.jsonl", "runs.csv", "dispatches.csv", "report.html"),
        *("summary.md", "summary.tex", "summary.json"),
        *(
            f"figures/script-x-script-bad-{kind}.{suffix}"
            for kind in ("convergence", "distribution")
            for suffix in ("png", "pdf")
        ),
    }
    assert json.loads((folder / "summary.json").read_text()) == study.to_dict()


def test_the_csv_files_hold_every_run_exactly(written):
    folder, study = written
    runs, dispatches = rows_of(folder / "runs.csv"), rows_of(folder / "dispatches.csv")
    assert {row["status"] for row in runs} == {"feasible", "infeasible", "failed"}
    assert runs[0]["method"] == dispatches[0]["method"] == f"'{METHOD}"
    problem = edmodel.load("gaing-6")
    for run, row, outputs in zip(study.runs, runs, dispatches, strict=True):
        assert (row["seed"], row["message"]) == (str(run.seed or ""), run.message)
        if run.cost is None:
            assert row["cost"] == outputs["P6"] == ""
        else:
            dispatch = [float(outputs[f"P{unit}"]) for unit in range(1, 7)]
            assert edmodel.evaluate(problem, dispatch).cost == float(row["cost"]) == run.cost


def test_the_report_is_self_contained_and_names_stay_text(written):
    folder, study = written
    page = Page((folder / "report.html").read_text("utf-8"))
    assert "script" not in page.tags
    assert {SYSTEM, METHOD, study.versions["numpy"][0]} <= set(page.texts)
    assert {str(run.seed) for run in study.runs if run.seed} <= set(page.texts)
    assert any("population=50" in text for text in page.texts)
    assert any('raise ValueError("bad luck")' in text for text in page.texts)
    images = [link.removeprefix("data:image/png;base64,") for link in page.links if not link.startswith("#")]
    assert [base64.b64decode(image)[:4] for image in images] == [b"\x89PNG"] * 2


def test_names_stay_text_in_markdown(written):
    folder, study = written
    page = Page(MarkdownIt().enable("table").render((folder / "summary.md").read_text("utf-8")))
    assert {SYSTEM, METHOD, "_idle", f"{study.methods['de'].mean:.4f}"} <= set(page.texts)
    assert not page.tags & {"script", "a", "em"}


def test_names_stay_text_in_latex(written):
    text = (written[0] / "summary.tex").read_text("ascii")
    assert r"=a\_b \& 5\% \textbar{} {[}c{]}(d) {*}e{*} \texttt{\char34}f\texttt{\char34} \#1 & " in text
    assert r"\textless{}/script\textgreater{} \$\textbackslash{}bad\{\$" in text


def test_long_latex_tables_are_split_and_lose_no_row():
    text = latex(compare("sinha-3", {f"ε-{number}": "exact" for number in range(10)}))
    assert text.count("Pairwise tests, continued") == 1
    assert text.count(r"& \ensuremath{\varepsilon}-") == 45


def test_methods_with_discounted_evaluations_are_marked():
    study = compare("sinha-3", "de,de+polish,de-vns,gm,exact", runs=1, evaluations=100)
    assert [name for name, own in study.methods.items() if own.discounts] == ["de+polish", "de-vns", "gm"]
    assert "the polish reads the coefficients" in " ".join(str(study).split())
    assert "de-vns †" in str(study)
    assert "de †" not in str(study)
    assert r"de-vns \dag{} & " in latex(study)


def test_the_terminal_leads_with_the_result_and_leaves_the_tests_to_the_report(written):
    text = str(compare("sinha-13", "de,exact,proof=exact", runs=8, evaluations=100))
    lead = "sinha-13: exact and proof share the lowest mean, 17963.8292 $/h. Every other method is"
    assert text.startswith(lead)
    assert "Holm" not in text
    assert "Not shown to be worse: de." in str(compare("sinha-13", "de,exact", runs=3, evaluations=100))
    assert "Holm p" in (written[0] / "summary.md").read_text("utf-8")


def test_equal_costs_get_an_axis_whose_labels_fit():
    figure = study_plots.draw_distribution(
        compare("gaing-6", "de,exact", runs=3, evaluations=9000), "gaing-6"
    )
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in figure.axes[0].get_xticklabels()]
    assert len(boxes) > 1
    assert not any(left.overlaps(right) for left, right in pairwise(boxes))
