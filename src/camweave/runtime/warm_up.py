"""A made-up walk past a camera, to have the inner loops compiled or loaded before it matters."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from camweave.core.records import Detections, Frame
from camweave.runtime.camera import CameraChain
from camweave.runtime.pipeline import Pipeline
from camweave.site.settings.site import SiteSettings
from camweave.site.site import Site

_LOOKING_DOWN_THE_ROOM = {
    "K": [[200, 0, 80], [0, 200, 60], [0, 0, 1]],
    "R": [[1, 0, 0], [0, -0.28, -0.96], [0, 0.96, -0.28]],
    "t": [0, 2.88, 0.84],
}


def stage_set() -> Site:
    """Two overlapping cameras, and one without calibration."""
    calibrated = {"calibration": _LOOKING_DOWN_THE_ROOM}
    cameras = {"a": calibrated, "b": calibrated, "c": {}}
    return Site(Path(), SiteSettings.model_validate({"cameras": cameras, "detector": "foreground"}))


def walk(camera: str) -> Iterator[Frame]:
    # Tiled, as a blank picture would be reported as a covered camera.
    floor = 140 + 40 * ((np.indices((120, 160)) // 10).sum(0) % 2)
    for number in range(1, 60):
        image = np.repeat(floor[..., None], 3, axis=2).astype(np.uint8)
        if number > 15:
            image[38:84, 2 * number : 2 * number + 14] = 200, 40, 20
        yield Frame(camera, number, number / 5, (160, 120), image)


def warm_up() -> None:
    """Run every stage."""
    site = stage_set()
    pipeline = Pipeline(site, "foreground", "colour")
    for frames in zip(*map(walk, site.settings.cameras), strict=True):
        pipeline.push(frames)
    pipeline.flush()


def warm_up_camera(foreground: bool) -> None:
    """Without `foreground` the boxes are given, which leaves that detector's loops unloaded."""
    chain = CameraChain(stage_set(), "a", "foreground", "colour", itertools.count(1))
    for frame in walk("a"):
        boxes = Detections(np.array([[2.0 * frame.number, 38, 14, 46]]), np.array([0.9]))
        chain.push(frame if foreground else replace(frame, detections=boxes))
