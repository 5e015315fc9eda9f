"""The scene without its people, from the parts of sampled frames that no box covers."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from camweave.core.records import Bools, Floats, Image, Ints
from camweave.stages.unmix.words import GRID, WORDS, colours, histograms, sample_indices, words

_SAMPLES = 24
_LONGEST_SIDE = 960
# A sample this many pictures old gives way, so that the scene follows the light.
_EXPIRY = 3000
# A box's flanks, as a share of its width, count towards each pixel's median. They are mostly
# background, and without them loose boxes would leave nothing of a busy spot.
_FLANK = np.array([0.2, 0.0])
_NEIGHBOURS = np.ones((3, 3), np.uint8)
_CHANGE = 14  # grey levels, in any channel
_UNKNOWN = 999  # further than _CHANGE from every grey level
_FLOOR = 0.02  # the share of a window's background that may be any word


def reduced(image: Image) -> tuple[Image, int]:
    """Every n-th pixel of a large picture, and n."""
    stride = -(-max(image.shape[:2]) // _LONGEST_SIDE)
    return image[::stride, ::stride], stride


@dataclass(frozen=True, eq=False)
class _Sample:
    rank: int
    number: int
    image: Image
    boxes: Floats


class Background:
    """Each pixel's usual colour, and each window's distribution of words (section 5.1)."""

    def __init__(self, images: Image, boxes: Sequence[Floats]) -> None:
        """From (samples, height, width, 3) pictures, and the boxes in each."""
        self._colours = np.stack([colours(image) for image in images])
        self._free = ~np.stack([_covered(images[0], each, 0 * _FLANK) for each in boxes])
        covered = np.stack([_covered(images[0], each, _FLANK) for each in boxes])
        plate = np.stack([_median(images[:, y], covered[:, y]) for y in range(images.shape[1])])
        # Anything within the range of a pixel's neighbours will do: cameras shake.
        self._low = cv2.erode(plate, _NEIGHBOURS) - _CHANGE
        self._high = cv2.dilate(np.where(plate == _UNKNOWN, -plate, plate), _NEIGHBOURS) + _CHANGE

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self._low.shape)

    def changed(self, pixels: Image, where: tuple[Ints, Ints] | tuple[slice, slice]) -> Bools:
        """Which pixels, taken at `where`, are not the empty scene's. All, where that is unknown."""
        differs = (pixels < self._low[where]) | (pixels > self._high[where])
        changed: Bools = differs[..., 0] | differs[..., 1] | differs[..., 2]
        return changed

    def distributions(self, boxes: Floats) -> Floats:
        """(n, WORDS) how often each word occurs in each box's window when nobody is there."""
        rows, columns = sample_indices(boxes, self.shape)
        counts = np.empty((len(boxes), WORDS), np.float32)
        for box, where in enumerate(zip(rows[:, 1::2], columns[:, :, ::2], strict=True)):
            window = (slice(None), *where)
            counts[box] = histograms(words(self._colours[window]), self._free[window]).sum(0)
        counts += _FLOOR * _SAMPLES * GRID[0] * GRID[1] / 4 / WORDS
        counts /= counts.sum(1, keepdims=True)
        return counts


class BackgroundSampler:
    """Keeps a few pictures, picked by their checksums so that their order does not matter."""

    def __init__(self) -> None:
        self._samples: list[_Sample] = []
        self._number = 0

    def push(self, image: Image, boxes: Floats) -> None:
        self._number += 1
        samples = [s for s in self._samples if s.number > self._number - _EXPIRY]
        rank = checksum(image)
        if len(samples) < _SAMPLES or rank < samples[-1].rank:
            samples.append(_Sample(rank, self._number, image.copy(), boxes))
            samples.sort(key=lambda sample: sample.rank)
        self._samples = samples[:_SAMPLES]

    def background(self) -> Background:
        images = np.stack([sample.image for sample in self._samples])
        return Background(images, [sample.boxes for sample in self._samples])


def checksum(image: Image) -> int:
    return zlib.crc32(image[::4].tobytes())


def _covered(image: Image, boxes: Floats, inset: Floats) -> Bools:
    covered = np.zeros(image.shape[:2], bool)
    low = boxes[:, :2] + inset * boxes[:, 2:]
    high = boxes[:, :2] + (1 - inset) * boxes[:, 2:]
    for left, top, right, bottom in np.hstack([low, high]).clip(0, 1e6).astype(int):
        covered[top:bottom, left:right] = True
    return covered


def _median(pixels: Image, covered: Bools) -> Image:
    """Over the uncovered samples. Too few of them may be a standing person whom a box missed."""
    free = (~covered).sum(0)
    ordered = np.sort(np.where(covered[..., None], np.int16(_UNKNOWN), pixels), axis=0)
    median: Image = ordered[free // 2, np.arange(len(free))]
    median[free < max(3, len(pixels) // 5)] = _UNKNOWN
    return median
