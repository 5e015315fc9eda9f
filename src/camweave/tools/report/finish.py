"""The end of a run, offline or live: from its journal to the result files and the report."""

from collections.abc import Sequence
from pathlib import Path

from camweave.io.results.files import Health, remove_journal, write_results, write_warnings
from camweave.site.site import Site
from camweave.tools.report.page import write_report


def finish_run(
    site: Site, journal: Path, health: Health, causal: bool, warnings: Sequence[str] = ()
) -> None:
    """Everything is written beside the folder `journal`, which is then removed."""
    write_results(journal, list(site.settings.cameras), health, causal)
    write_warnings(journal.parent, warnings)
    remove_journal(journal)
    write_report(site, journal.parent)
