"""The light in a camera's picture, as far as it bears on tracking."""

import math

from camweave.core.records import Image
from camweave.stages.track.parameters import BrightnessParameters

_BLACK = 4.0  # added before the logarithm, as noise rules below it
_SAMPLES = 24  # across and down


class Lighting:
    """Counts the sudden changes of light, after which nobody looks as they did."""

    def __init__(self, parameters: BrightnessParameters) -> None:
        self._parameters = parameters
        self.changes = 0
        self._level = math.nan

    @property
    def dark(self) -> bool:
        return self._level < math.log(self._parameters.dark_level + _BLACK)

    def update(self, image: Image, seconds: float) -> None:
        tuning = self._parameters
        down, across = (side // _SAMPLES + 1 for side in image.shape[:2])
        level = math.log(image[::down, ::across].mean() + _BLACK)
        if abs(level - self._level) < tuning.step:
            self._level += min(seconds / tuning.memory_seconds, 1.0) * (level - self._level)
        else:
            self.changes, self._level = self.changes + 1, level
