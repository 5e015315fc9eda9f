"""The scene without its people, from the parts of sampled frames that no box covers."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from camweave.core.records import Bools, Floats, Image, Ints
from camweave.stages.unmix.parameters import PlateParameters
from camweave.stages.unmix.pixels.words import GRID, WORDS, colours, histograms, sample_indices

_NEIGHBOURS = np.ones((3, 3), np.uint8)
_UNKNOWN = 999  # far from every grey level


@dataclass(frozen=True, eq=False)
class ReducedFrame:
    """Every `stride`-th pixel of a picture, and its boxes at that scale."""

    image: Image
    boxes: Floats  # (n, 4)
    stride: int
    checksum: int


class BackgroundPlate:
    """Each pixel's median colour, and each box's distribution of words (section 5.1)."""

    def __init__(self, samples: Sequence[ReducedFrame], p: PlateParameters) -> None:
        images = np.stack([sample.image for sample in samples])
        self.shape = images.shape[1:]
        self._colours = np.stack([colours(image) for image in images])
        self._free = np.stack([uncovered(self.shape, sample.boxes) for sample in samples])
        self._smoothing = p.smoothing * p.samples * GRID[0] * GRID[1] / 4 / WORDS
        free = np.stack([uncovered(self.shape, sample.boxes, p.flank) for sample in samples])
        plate = np.stack([_median(images[:, y], free[:, y], p) for y in range(self.shape[0])])
        # Anything within the range of a pixel's neighbours will do: cameras shake.
        self._low = cv2.erode(plate, _NEIGHBOURS) - p.foreground_levels
        plate[plate == _UNKNOWN] = -_UNKNOWN
        self._high = cv2.dilate(plate, _NEIGHBOURS) + p.foreground_levels

    def foreground(self, pixels: Image, where: tuple[Ints, Ints] | tuple[slice, slice]) -> Bools:
        """Which pixels, taken at `where`, are not the plate's. All, where that is unknown."""
        return any_channel((pixels < self._low[where]) | (pixels > self._high[where]))

    def distributions(self, boxes: Floats) -> Floats:
        """(n, WORDS) how often each word occurs in each box when nobody is there."""
        rows, columns = sample_indices(boxes, self.shape)
        counts = np.empty((len(boxes), WORDS), np.float32)
        for box, where in enumerate(zip(rows[:, 1::2], columns[:, :, ::2], strict=True)):
            window = (slice(None), *where)
            counts[box] = histograms(self._colours[window], self._free[window]).sum(0)
        counts += self._smoothing
        counts /= counts.sum(1, keepdims=True)
        return counts


class BackgroundSampler:
    """Keeps a few pictures, picked by their checksums so that their order does not matter."""

    def __init__(self, parameters: PlateParameters) -> None:
        self._p, self._pushed = parameters, 0
        self._samples: list[tuple[ReducedFrame, int]] = []  # each with its count of pushes

    def push(self, image: Image, boxes: Floats) -> ReducedFrame:
        """Take a frame, and give it at the plate's scale, as a view of `image`."""
        stride = -(-max(image.shape[:2]) // self._p.longest_side)
        image = image[::stride, ::stride]
        frame = ReducedFrame(image, boxes / stride, stride, zlib.crc32(image[::4].tobytes()))
        self._pushed += 1
        samples = [s for s in self._samples if s[1] > self._pushed - self._p.expiry_frames]
        if len(samples) < self._p.samples or frame.checksum < samples[-1][0].checksum:
            samples.append((replace(frame, image=image.copy()), self._pushed))
            samples.sort(key=lambda sample: sample[0].checksum)
        self._samples = samples[: self._p.samples]
        return frame

    def plate(self) -> BackgroundPlate:
        return BackgroundPlate([frame for frame, _ in self._samples], self._p)


def any_channel(differs: Bools) -> Bools:
    """`any` over the last axis of (..., 3), which NumPy does several times slower."""
    result: Bools = differs[..., 0] | differs[..., 1] | differs[..., 2]
    return result


def uncovered(shape: tuple[int, ...], boxes: Floats, flank: float = 0.0) -> Bools:
    """(height, width) the pixels outside every box, or within `flank` widths of its sides."""
    free, inset = np.ones(shape[:2], bool), np.array([flank, 0])
    low = boxes[:, :2] + inset * boxes[:, 2:]
    high = boxes[:, :2] + (1 - inset) * boxes[:, 2:]
    for left, top, right, bottom in np.hstack([low, high]).clip(0, 1e6).astype(int).tolist():
        free[top:bottom, left:right] = False
    return free


def _median(pixels: Image, free: Bools, p: PlateParameters) -> Image:
    """(width, 3) over the `free` ones of (samples, width, 3) pixels, if there are enough."""
    count = free.sum(0)
    ordered = np.sort(np.where(free[..., None], pixels.astype(np.int16), _UNKNOWN), axis=0)
    median: Image = ordered[count // 2, np.arange(len(count))]
    median[count < p.least_samples] = _UNKNOWN
    return median
