"""The Python API: load a site, push frames or boxes, get people."""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from camweave.core import limits
from camweave.core.errors import InputError
from camweave.core.records import Detections, Frame, Image, Person, Verdict
from camweave.core.text import quoted, suggestion
from camweave.io.models.choices import lacks_network, load_choices, warn_of_no_network
from camweave.runtime.pipeline import Pipeline, Step
from camweave.site.site import Site


class Tracker:
    """Follows people through one site. `on_revision` hears when a passage changes person."""

    def __init__(self, site: Site, on_revision: Callable[[Verdict], None] | None = None) -> None:
        self._site, self._on_revision = site, on_revision
        self._pipeline = Pipeline(site, *load_choices(site))
        self._warning_due = lacks_network(site)
        self._counts: Counter[str] = Counter()

    def push(
        self,
        camera: str,
        time: float,
        image: "Image | None" = None,
        *,
        boxes: "ArrayLike | None" = None,
        scores: "ArrayLike | None" = None,
        features: "ArrayLike | None" = None,
    ) -> list[Person]:
        """Take one camera's frame, and give everyone who is now in view at the site.

        `time` is in seconds, and rises across all cameras. `image` is (height, width, 3) BGR
        bytes. `boxes`, (n, 4) left, top, width and height in pixels, replace the detector; their
        `scores` are (n,) from 0 to 1, and their `features` (n, d).
        """
        cameras = self._site.settings.cameras
        if camera not in cameras:
            raise InputError(f"there is no camera {quoted(camera)}{suggestion(camera, cameras)}")
        if not math.isfinite(time):
            raise InputError(f"{camera}: the time is {time}")
        if image is None and boxes is None:
            raise InputError(f"{camera}: give an image, boxes or both")
        if image is not None and (
            image.shape[2:] != (3,) or image.dtype != np.uint8 or not image.size
        ):
            raise InputError(f"{camera}: the image is {image.shape} {image.dtype}, not BGR bytes")
        size = self._site.views[camera].size if image is None else (image.shape[1], image.shape[0])
        detections = None if boxes is None else _detections(camera, boxes, scores, features)
        if detections is None and self._warning_due:  # whoever brings boxes needs no network
            self._warning_due = False
            warn_of_no_network()
        self._counts[camera] += 1
        time += cameras[camera].clock_offset
        frame = Frame(camera, self._counts[camera], time, size, image, detections)
        self._tell(self._pipeline.push([frame]))
        return self._pipeline.people()

    def finish(self) -> None:
        """End every track, and make the last revisions."""
        self._tell(self._pipeline.flush())

    def _tell(self, steps: list[Step]) -> None:
        for verdict in (verdict for step in steps for verdict in step.verdicts):
            if self._on_revision and verdict.revises:
                self._on_revision(verdict)


def _detections(
    camera: str, boxes: ArrayLike, scores: "ArrayLike | None", features: "ArrayLike | None"
) -> Detections:
    rows = np.array(boxes, float)
    if not rows.size:
        return Detections.none()
    weights = np.ones(len(rows)) if scores is None else np.array(scores, float)
    embeddings = None if features is None else np.array(features, float)
    if rows.shape[1:] != (4,) or len(rows) > limits.BOXES_A_FRAME:
        raise InputError(
            f"{camera}: boxes are {rows.shape}, not (n, 4) with n to {limits.BOXES_A_FRAME}"
        )
    if weights.shape != (len(rows),) or (
        embeddings is not None and embeddings.shape[:-1] != (len(rows),)
    ):
        raise InputError(f"{camera}: scores and features need one row for each box")
    return Detections(rows, weights, embeddings)
