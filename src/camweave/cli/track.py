"""`camweave track`: the whole job in one process, as fast as the machine allows."""

import os
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import takewhile
from pathlib import Path
from typing import Any

import click
import cv2

from camweave.cli import options
from camweave.cli.stopping import stop_on_signal
from camweave.core.records import Frame
from camweave.core.rounds import rounds
from camweave.io.inputs.floor_plan import load_floor_plan
from camweave.io.inputs.sites import load_site
from camweave.io.inputs.sources import Recording, open_frames
from camweave.io.models.choices import load_choices, resolve_detector
from camweave.io.progress import progress
from camweave.io.results.files import LEARNING, LINKS, new_journal_folder
from camweave.io.results.journal import Journal
from camweave.io.results.learning import write_learning
from camweave.io.results.links import write_links
from camweave.io.results.tape import FileTape
from camweave.runtime.pipeline import Pipeline, Step
from camweave.site.doubts import review
from camweave.site.paths import bag_of, is_bag
from camweave.site.write import write_site
from camweave.tools.report.finish import finish_run
from camweave.tools.report.second_pass import as_corrected, require_recording
from camweave.tools.report.video import write_video


@click.command()
@click.argument("site_path", metavar="SITE", type=options.PATH)
@click.option("--out", type=options.PATH, required=True, help="The folder for the results.")
@options.bag
@options.methods
@options.causal
@click.option("--video", is_flag=True, help="Also write the annotated pictures as video.mp4.")
@click.option("--masks", type=options.PATH, help="A folder for per-person masks, as PNG files.")
@click.option("--jobs", type=click.IntRange(min=1), help="Cameras at once. Default: all cores.")
def command(
    site_path: Path,
    out: Path,
    bag: Path | None,
    causal: bool,
    video: bool,
    masks: Path | None,
    jobs: int | None,
    **flags: Any,
) -> None:
    """Track people offline. SITE is a site file, or just a video, an image folder or a bag."""
    cv2.setNumThreads(1)
    with stop_on_signal() as stop:
        recording = open_frames(load_site(site_path, options.overrides(flags)), bag, stop)
        site = recording.site
        doubts = review(site)
        if site.settings.floor_plan:
            load_floor_plan(site.settings.floor_plan)  # the report needs it: fail now, not then
        if video:
            require_recording(site, bag)
        if masks:
            from camweave.io.results.masks import prepare_masks, write_masks  # slow to import

            prepare_masks(masks, site, from_bag=bool(recording.topics))

        def frames(doing: str, source: Recording = recording) -> Iterable[Frame]:
            return progress(takewhile(lambda _: not stop.is_set(), source), source.total, doing)

        with_bag = bool(bag_of(site.path, bag))
        models = load_choices(resolve_detector(site, site.settings.cameras, with_bag))
        folder = new_journal_folder(out)
        if is_bag(site.path):
            write_site(site, out)
        with (
            closing(Journal(folder)) as journal,
            closing(FileTape(folder)) as tape,
            ThreadPoolExecutor(jobs or os.cpu_count()) as pool,
        ):
            pipeline = Pipeline(site, *models, causal, None if causal else tape)
            for batch in rounds(frames("tracking"), lambda f: f.camera):
                _record(journal, pipeline.push(batch, pool))
                _record_again(journal, pipeline.look_back())
            _record_again(journal, pipeline.look_back(last_chance=True))
            health = pipeline.health()
            _record(journal, pipeline.flush())
        write_links(folder / LINKS, pipeline.identity.identifier.links())
        write_learning(folder / LEARNING, pipeline.learning.history.steps)
        finish_run(site, folder, health, causal, doubts + pipeline.warnings())
        if video and not stop.is_set():
            write_video(site, out, frames("drawing", as_corrected(recording, out, bag)))
        if masks and not stop.is_set():
            write_masks(masks, frames("cutting masks"), out)
    click.echo(f"Results are in {out}", err=True)


def _record(journal: Journal, steps: Iterable[Step]) -> None:
    for step in steps:
        journal.add_verdicts(step.verdicts)
        journal.add_update(step.update)


def _record_again(journal: Journal, steps: Iterable[Step] | None) -> None:
    if steps is not None:
        journal.clear()
        _record(journal, steps)
