"""The end of a run, offline or live: from its journal to the result files and the report."""

from pathlib import Path

from camweave.io.results.files import Health, remove_journal, write_results
from camweave.site.site import Site
from camweave.tools.report.page import write_report


def finish_run(site: Site, journal: Path, health: Health, causal: bool) -> None:
    """Everything is written beside the folder `journal`, which is then removed."""
    write_results(journal, list(site.settings.cameras), health, causal)
    remove_journal(journal)
    write_report(site, journal.parent)
