"""Memory and speed while 100,000 brief visitors (or the argument) pass through the pipeline."""

import itertools
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np

from camweave.core.records import Detections, Frame
from camweave.io.results.journal import Journal
from camweave.runtime.pipeline import Pipeline
from camweave.site.settings.site import SiteSettings
from camweave.site.site import Site
from common import resident_megabytes, write_table

SIZE, BOX = (3840, 2160), (30, 80)
VISITORS, FPS, AT_ONCE, PARTS = 100_000, 4, 5, 5


def seconds_of_visitors(rng):
    """Each second's frames: strangers appear anywhere, walk a step and are gone."""
    numbers = itertools.count(1)
    while True:
        starts, steps = rng.uniform(0.1, 0.9, (AT_ONCE, 2)) * SIZE, rng.normal(0, 5, (AT_ONCE, 2))
        embeddings, frames = rng.normal(size=(AT_ONCE, 32)), []
        for step, number in zip(range(FPS), numbers, strict=False):
            boxes = np.hstack([starts + step * steps, np.tile(BOX, (AT_ONCE, 1))])
            found = Detections(boxes, np.full(AT_ONCE, 0.9), rng.normal(embeddings, 0.3))
            frames.append(Frame("door", number, number / FPS, SIZE, None, found))
        yield frames


def parts(visitors, journal):
    settings = SiteSettings.model_validate({"cameras": {"door": {"image_size": SIZE}}})
    pipeline, passages = Pipeline(Site(Path(), settings), "foreground", "colour"), 0
    seconds, length = seconds_of_visitors(np.random.default_rng(0)), visitors // PARTS // AT_ONCE
    for part in range(1, PARTS + 1):
        start = time.process_time()
        for frame in itertools.chain.from_iterable(itertools.islice(seconds, length)):
            for step in pipeline.push([frame]):
                journal.add_verdicts(step.verdicts)
                journal.add_update(step.update)
                passages += sum(verdict.final and verdict.person > 0 for verdict in step.verdicts)
        each = 1000 * (time.process_time() - start) / (length * FPS)
        yield part * length * AT_ONCE, passages, resident_megabytes(), f"{each:.1f}"


def main(visitors=VISITORS):
    header = ["visitors", "final passages", "memory (MB)", "CPU ms a frame"]
    with tempfile.TemporaryDirectory() as folder, closing(Journal(Path(folder))) as journal:
        write_table("visitors.parts", header, parts(visitors, journal), visitors == VISITORS)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
