"""Memory and speed over a simulated day of the pipeline and its journal.

To fit in minutes, the building is open for the first two minutes of each hour. Between those
its four cameras send an empty frame every minute, so that every time-out runs its course.
"""

import itertools
import tempfile
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from camweave.core.records import Detections
from camweave.io.results.journal import Journal
from camweave.runtime.pipeline import Pipeline
from camweave.tools.simulate.simulation import Simulation
from common import resident_megabytes, write_table

BUSY_SECONDS, QUIET_INTERVAL = 120, 60


def hours(journal):
    simulation = Simulation("building")
    site = simulation.site()
    pipeline, frames = Pipeline(site, "foreground", "colour"), simulation.frames(pictures=False)
    instants = zip(*[frames] * len(site.views), strict=True)
    numbers, people = itertools.count(1), set()
    for hour in range(24):
        busy = list(itertools.islice(instants, simulation.instants(BUSY_SECONDS)))
        empty = [replace(frame, detections=Detections.none()) for frame in busy[-1]]
        shift = hour * (3600 - BUSY_SECONDS)
        quiet = range(QUIET_INTERVAL, 3600 - BUSY_SECONDS, QUIET_INTERVAL)
        batches = [(batch, shift) for batch in busy] + [(empty, shift + s) for s in quiet]
        start = time.process_time()
        for (batch, lead), number in zip(batches, numbers, strict=False):
            for step in pipeline.push(
                [replace(f, number=number, time=f.time + lead) for f in batch]
            ):
                journal.add_verdicts(step.verdicts)
                journal.add_update(step.update)
                people.update(verdict.person for verdict in step.verdicts if verdict.final)
        each = 1000 * (time.process_time() - start) / len(batches)
        if hour % 4 == 3 or not hour:
            yield hour + 1, len(people - {0}), resident_megabytes(), f"{each:.1f}"


def main():
    with tempfile.TemporaryDirectory() as folder, closing(Journal(Path(folder))) as journal:
        write_table(
            "day.hours", ["hour", "people so far", "memory (MB)", "ms an instant"], hours(journal)
        )


if __name__ == "__main__":
    main()
