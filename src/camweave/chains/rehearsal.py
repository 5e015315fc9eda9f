"""A made-up walk past a camera, to have the inner loops compiled or loaded before it matters."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from camweave.chains.camera import CameraChain
from camweave.records import Frame
from camweave.settings.site import SiteSettings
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
    for number in range(1, 60):
        image = np.full((120, 160, 3), 160, np.uint8)
        if number > 15:
            image[38:84, 2 * number : 2 * number + 14] = 200, 40, 20
        yield Frame(camera, number, number / 5, (160, 120), image)


def rehearse_camera() -> None:
    chain = CameraChain(stage_set(), "a", "foreground", "colour", itertools.count(1))
    for frame in walk("a"):
        chain.push(frame)
