"""The scene without its people as it was a moment ago, for work on one frame at a time."""

import cv2
import numpy as np

from camweave.core.records import Detections, Image
from camweave.estimation.boxes import grown
from camweave.stages.unmix.parameters import RecentSceneParameters
from camweave.stages.unmix.pixels.background import uncovered


class RecentScene:
    """Each pixel of a thumbnail as last seen outside every box. It follows the light at once."""

    def __init__(self, parameters: RecentSceneParameters) -> None:
        self._p = parameters
        self._scene: Image = np.empty(0)
        self._ramp = np.interp(np.arange(256), parameters.change_levels, (0, 255)).astype(np.uint8)

    def changes(self, image: Image, detections: Detections) -> Image:
        """How surely each pixel of the thumbnail differs from the scene, to 255. Then learns."""
        p, (height, width) = self._p, image.shape[:2]
        scale = min(p.longest_side / max(width, height), 1.0)
        size = max(round(width * scale), 1), max(round(height * scale), 1)
        now = cv2.resize(image, size)
        people = grown(detections.boxes[detections.scores >= p.cover_score], p.cover_sizes)
        covered = (~uncovered(now.shape, people * scale)).view(np.uint8)
        if self._scene.shape != now.shape:  # behind whoever is there already, guess
            self._scene = cv2.inpaint(now, covered, 1, cv2.INPAINT_NS)
        blue, green, red = cv2.split(cv2.absdiff(now, self._scene))
        self._scene = cv2.copyTo(self._scene, covered, now)
        return cv2.LUT(cv2.max(cv2.max(blue, green), red), self._ramp)
