import csv

from markdown_it import MarkdownIt

from hybrid.reports.table import Table

NAME = "=<b>a_1 | *x*\x1b\n& 5%"
TABLE = Table(("Name", "MW"), [(NAME, 1.25), ("b", None)], "<>", "A <title>", "A $note$")


def test_text_is_aligned_and_has_no_control_characters():
    assert TABLE.text("  ").split("\n") == ["  Name" + " " * 18 + "MW", "  =<b>a_1 | *x* & 5%  1.25", "  b"]


def test_cells_stay_text_in_markdown_and_html():
    for page in (MarkdownIt().enable("table").render(TABLE.markdown()), TABLE.html()):
        assert "<td>=&lt;b&gt;a_1 | *x* &amp; 5%</td>" in page
    assert "<h3>A &lt;title&gt;</h3>" in TABLE.html()


def test_cells_stay_text_in_latex():
    assert r"=\textless{}b\textgreater{}a\_1 \textbar{} {*}x{*} \& 5\% & 1.25 \\" in TABLE.latex()
    assert r"A \$note\$" in TABLE.latex()


def test_csv_keeps_numbers_and_runs_no_formula(tmp_path):
    TABLE.write_csv(tmp_path / "table.csv")
    with (tmp_path / "table.csv").open(newline="", encoding="utf-8") as file:
        assert list(csv.reader(file)) == [["Name", "MW"], [f"'{NAME}", "1.25"], ["b", ""]]
