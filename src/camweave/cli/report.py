"""`camweave report`: the page, the zones' counts and the video, from result files alone."""

from pathlib import Path

import click

from camweave.cli import options
from camweave.core.errors import InputError
from camweave.io.inputs.sites import load_site
from camweave.io.inputs.sources import open_frames
from camweave.io.progress import progress
from camweave.site.paths import bag_of
from camweave.tools.evaluate.scores import score
from camweave.tools.report.page import write_report
from camweave.tools.report.second_pass import as_corrected, require_recording
from camweave.tools.report.thumbnails import cut_thumbnails
from camweave.tools.report.video import write_video


@click.command()
@click.argument("site_path", metavar="SITE", type=options.PATH)
@click.argument("run", type=options.PATH)
@options.bag
@click.option("--truth", "case", type=options.PATH, metavar="CASE", help="Add scores against it.")
@click.option("--thumbnails", is_flag=True, help="Put a picture of each passage into the page.")
@click.option("--video", is_flag=True, help="Also write video.mp4.")
def command(
    site_path: Path, run: Path, bag: Path | None, case: Path | None, thumbnails: bool, video: bool
) -> None:
    """Write report.html again from the result files in the folder RUN, and count zones anew."""
    site, pictures = load_site(site_path), None
    if not (run / "passages.csv").is_file():
        raise InputError(f"{run}: holds no results: there is no passages.csv")
    scores = score(case, run) if case else None
    if thumbnails or video or bag_of(site.path, bag):
        require_recording(site, bag)
        recording = as_corrected(open_frames(site, bag), run, bag)
        site = recording.site
    try:
        if thumbnails:
            pictures = cut_thumbnails(run, progress(recording, recording.total, "thumbnails"))
        write_report(site, run, scores, pictures)
        if video:
            write_video(site, run, progress(recording, recording.total, "video"))
    except OSError as error:
        raise InputError(f"{run}: cannot hold the report: {error.strerror}") from None
    click.echo(f"The report is {run / 'report.html'}", err=True)
