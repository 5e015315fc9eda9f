"""What befalls a camera's whole picture: light, faults of the stream, and tampering."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from camweave.core.records import Floats, Image

_KNOCK_PIXELS = 6.0, 3.0
_SHAKE_PIXELS = 1.5
_BLOCK_PIXELS = 16

Effect = Callable[[Image, float, np.random.Generator], Image]
"""A picture, the seconds since the event began and randomness, to the picture as it arrives."""


class Event(NamedTuple):
    kind: str  # a key of `KINDS`
    start: float  # seconds from the first frame
    seconds: float


class Events:
    """One camera's events. `shift` is how far they moved the latest picture, in pixels."""

    def __init__(self, events: Sequence[Event], rng: np.random.Generator) -> None:
        self._events, self._rng = events, rng
        self._last: Image | None = None
        self.shift: Floats = np.zeros(2)

    def apply(self, image: Image, time: float) -> Image:
        self.shift = np.zeros(2)
        for kind, start, seconds in self._events:
            if not start <= time < start + seconds:
                continue
            if kind == "freeze":
                image = image if self._last is None else self._last
            elif kind in ("knock", "shake"):
                shake = self._rng.normal(0, _SHAKE_PIXELS, 2)
                self.shift += shake if kind == "shake" else _KNOCK_PIXELS
            else:
                changed = _EFFECTS[kind](image, time - start, self._rng)
                image = np.clip(changed, 0, 255).astype(np.uint8)
        if self.shift.any():
            matrix = np.column_stack([np.eye(2), self.shift])
            image = cv2.warpAffine(image, matrix, image.shape[1::-1], borderMode=cv2.BORDER_REFLECT)
        self._last = image
        return image


def _lamp(image: Image, centre: tuple[float, float], reach: float) -> Floats:
    """(height, width, 1) light that falls from 1 with distance, in shares of the picture."""
    down, across = (np.linspace(0, 1, side, dtype=np.float32) for side in image.shape[:2])
    distances = (across - centre[0]) ** 2 + (down[:, None] - centre[1]) ** 2
    light: Floats = np.exp(-distances / reach**2)[..., None]
    return light


def _noise(image: Image, deviation: float, rng: np.random.Generator) -> Floats:
    return deviation * rng.standard_normal((*image.shape[:2], 1), np.float32)


def _light_switch(image: Image, since: float, rng: np.random.Generator) -> Image:
    """One warm lamp is left on, and exposure takes a second to make up some of the loss."""
    light = (0.12 + 0.5 * _lamp(image, (0.8, 0.4), 0.4)) * (0.7, 0.9, 1.1)
    return np.asarray(image * light * (1 + 0.6 * min(since, 1.0)))


def _drift(image: Image, since: float, rng: np.random.Generator) -> Image:
    """Exposure and white balance hunt, through a tone curve that no gain undoes."""
    swing = np.sin(1.2 * since)
    gains = 1 + swing * np.array([-0.25, 0.1, 0.3])
    return np.asarray(255 * (image / 255) ** (1 - 0.3 * swing) * gains)


def _blank(image: Image, since: float, rng: np.random.Generator) -> Image:
    return np.zeros_like(image)


def _corrupt(image: Image, since: float, rng: np.random.Generator) -> Image:
    """From some row on, a decoder smears the last good row and tints it by blocks."""
    height, width = image.shape[:2]
    row = int(rng.uniform(0.2, 0.7) * height)
    tints = rng.normal(0, 30, (height // _BLOCK_PIXELS + 1, width // _BLOCK_PIXELS + 1, 3))
    tints = tints.repeat(_BLOCK_PIXELS, 0).repeat(_BLOCK_PIXELS, 1)
    return np.vstack([image[:row], image[row] + tints[row:height, :width]])


def _night(image: Image, since: float, rng: np.random.Generator) -> Image:
    """Infrared: grey, with dyes that look otherwise, lit from the camera, and noisy."""
    grey = (image @ np.array([-0.2, 0.3, 0.9]))[..., None] + 20
    lit = grey * (0.25 + 0.9 * _lamp(image, (0.5, 0.6), 0.5)) + _noise(image, 3, rng)
    return np.dstack([lit] * 3)


def _text(image: Image, since: float, rng: np.random.Generator) -> Image:
    """A clock with hundredths, in the lower left corner."""
    height, written = len(image), image.copy()
    words, origin = f"09:41:{since % 60:05.2f}", (height // 20, height - height // 12)
    for level, thickness in ((0, 4), (255, 2)):
        font = cv2.FONT_HERSHEY_SIMPLEX
        cv2.putText(written, words, origin, font, height / 320, (level,) * 3, thickness)
    return written


def _cover(image: Image, since: float, rng: np.random.Generator) -> Image:
    """A cloth is drawn over the lens in half a second, and lets a glow through."""
    cloth = (30 + 50 * _lamp(image, (0.3, 0.3), 0.6)) * (0.6, 0.7, 1.0) + _noise(image, 2, rng)
    hidden = np.clip(8 * (2.4 * since - np.linspace(0, 1, image.shape[1])), 0, 1)[:, None]
    return hidden * cloth + (1 - hidden) * image


_EFFECTS: dict[str, Effect] = {
    "light switch": _light_switch,
    "drift": _drift,
    "blank": _blank,
    "corrupt": _corrupt,
    "night": _night,
    "text": _text,
    "cover": _cover,
}
KINDS = *_EFFECTS, "freeze", "shake", "knock"
