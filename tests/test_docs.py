"""The manual runs as written: each page's blocks in order, in an empty folder.

`python` blocks share one namespace. `sh` blocks hold `edhybrid` commands, which must exit with 0 unless they
end in `# exits N`. A block after `<!-- file: NAME -->` is written to that file. Other blocks are not run.
"""

import re
import shlex
import sys
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

from hybrid.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


def parsed(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def run_page(page):
    namespace = {"__name__": "__main__"}
    file_name = None
    for token in parsed(page):
        if token.type == "fence":
            first_line = token.map[0] + 2
            if file_name:
                Path(file_name).parent.mkdir(parents=True, exist_ok=True)
                Path(file_name).write_text(token.content, encoding="utf-8")
            elif token.info == "python":
                # The padding makes a traceback point at the page's own line.
                exec(compile("\n" * (first_line - 1) + token.content, page, "exec"), namespace)
            elif token.info == "sh":
                run_commands(token.content, f"{page.name}, the block at line {first_line}")
        marker = re.fullmatch(r"\s*<!-- file: (\S+) -->\s*", token.content)
        file_name = marker[1] if marker and token.type == "html_block" else None


def run_commands(block, place):
    for line in block.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if not words:
            continue
        plain = words[0] == "edhybrid" and not {"|", ">", "<", "&&", ";"} & set(words)
        assert plain, f"{place}: only plain edhybrid commands can be run, not {line}"
        stated = re.search(r"# exits (\d+)\s*$", line)
        code = main(words[1:])
        assert code == (int(stated[1]) if stated else 0), f"{place}: exit code {code} from {line}"


def anchors(page):
    tokens = parsed(page)
    titles = [tokens[index + 1].content for index, token in enumerate(tokens) if token.type == "heading_open"]
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def broken_links(page):
    inline = [child for token in parsed(page) for child in token.children or []]
    broken = []
    for link in filter(None, (token.attrGet("href") or token.attrGet("src") for token in inline)):
        url = urlsplit(link)
        if url.scheme:
            continue
        target = page.parent / unquote(url.path) if url.path else page
        section = unquote(url.fragment) if target.suffix == ".md" else ""
        if not target.exists() or (section and section not in anchors(target)):
            broken.append(link)
    return broken


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield tmp_path
    # Another page may write a module of the same name.
    for script in tmp_path.glob("*.py"):
        sys.modules.pop(script.stem, None)


@each_page
def test_the_page_runs(page, empty_folder):
    run_page(page)


@each_page
def test_relative_links_resolve(page):
    assert broken_links(page) == []


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("```sh\nedhybrid solve no-such-system\n```", "exit code 2"),
        ("```sh\nedhybrid list  # exits 1\n```", "exit code 0"),
        ("```sh\npip install edhybrid\n```", "only plain edhybrid commands"),
        ("```python\nx = 1\n```\n```python\nassert x == 2, 'stale'\n```", "stale"),
        (
            "<!-- file: a.txt -->\n```text\nold\n```\n```python\nassert 0, open('a.txt').read()\n```",
            "old",
        ),
    ],
)
def test_a_wrong_page_fails(text, complaint, empty_folder, tmp_path_factory):
    page = tmp_path_factory.mktemp("docs") / "page.md"
    page.write_text(text)
    with pytest.raises(AssertionError, match=complaint):
        run_page(page)


def test_a_broken_link_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# Exit codes\n[a](#exit-codes) [b](page.md#limits) ![c](gone.png) [d](https://example.org)"
    )
    assert broken_links(page) == ["page.md#limits", "gone.png"]
