"""Compile the inner loops into Numba's cache now, rather than while the first person walks by."""

from camweave.chains.rehearsal import stage_set, walk
from camweave.pipeline import Pipeline


def warm_up() -> None:
    site = stage_set()
    pipeline = Pipeline(site)
    for frames in zip(*map(walk, site.settings.cameras), strict=True):
        pipeline.push(frames)
    pipeline.flush()


if __name__ == "__main__":
    warm_up()
