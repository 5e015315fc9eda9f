import runpy
from pathlib import Path

from camweave.core import limits

DOCS = Path(__file__).parents[3] / "docs"


def test_the_reference_page_is_current():
    script = runpy.run_path(str(DOCS / "site_file.py"))
    assert script["PAGE"].read_text("utf-8") == script["page"](), "run python docs/site_file.py"


def test_the_manual_states_every_limit():
    section = (DOCS / "cameras.md").read_text("utf-8").split("## Limits")[1]
    for name, value in vars(limits).items():
        assert not name.isupper() or f" {value:,} " in section, name
