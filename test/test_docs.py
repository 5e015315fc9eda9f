"""The manual's tables of figures are written by the benchmarks, and its links lead somewhere."""

import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
COMMON = runpy.run_path(ROOT / "benchmarks" / "common.py")
PAGES = pytest.mark.parametrize("page", COMMON["PAGES"], ids=lambda p: str(p.relative_to(ROOT)))


@PAGES
def test_every_table_of_figures_has_rows_and_a_script(page):
    for script, table in re.findall(r"<!-- table: (\w+)\S* -->\n(.*?)<!--", page.read_text(), re.S):
        assert (ROOT / "benchmarks" / f"{script}.py").exists()
        assert len(table.splitlines()) > 2


@PAGES
def test_every_link_leads_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


@pytest.fixture
def page(tmp_path, monkeypatch):
    path = tmp_path / "page.md"
    path.write_text("Before\n<!-- table: a.b -->\n| old |\n<!-- end -->\nAfter\n")
    monkeypatch.setitem(COMMON["write_table"].__globals__, "PAGES", [path])
    return path


def test_a_benchmark_replaces_its_table_and_nothing_else(page):
    COMMON["write_table"]("a.b", ["x"], iter([[1]]))
    expected = "Before\n<!-- table: a.b -->\n| x |\n| --- |\n| 1 |\n<!-- end -->\nAfter\n"
    assert page.read_text() == expected


@pytest.mark.parametrize(("name", "rows"), [("a.b", []), ("a.c", [[1]])], ids=["empty", "unknown"])
def test_a_table_with_no_rows_or_no_page_fails(page, name, rows):
    with pytest.raises(SystemExit, match=name):
        COMMON["write_table"](name, ["x"], rows)
    assert "| old |" in page.read_text()
