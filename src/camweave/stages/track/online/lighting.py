"""The light in a camera's picture, as far as it bears on tracking."""

import math

from camweave.core.records import Image

_STEP = 0.5  # in the logarithm of the picture's brightness
_DARK_LEVEL = 26.0  # of 255
_BLACK = 4.0  # added before the logarithm, as noise rules below it
_MEMORY_SECONDS = 2.0
_SAMPLES = 24  # across and down


class Lighting:
    """Counts the sudden changes of light, after which nobody looks as they did."""

    def __init__(self) -> None:
        self.changes = 0
        self._level = math.nan

    @property
    def dark(self) -> bool:
        return self._level < math.log(_DARK_LEVEL + _BLACK)

    def update(self, image: Image, seconds: float) -> None:
        down, across = (side // _SAMPLES + 1 for side in image.shape[:2])
        level = math.log(image[::down, ::across].mean() + _BLACK)
        if abs(level - self._level) < _STEP:
            self._level += min(seconds / _MEMORY_SECONDS, 1.0) * (level - self._level)
        else:
            self.changes, self._level = self.changes + 1, level
