"""The foreground under a rectangle: how much of it there is, and of which colours."""

import math

import cv2
import numpy as np

from camweave.core.records import Floats, Image, Size
from camweave.estimation.compiled import Records, inner, kernel
from camweave.stages.track.model import appearance

GRID = 7  # a region's foreground is sampled on a grid of this side, one bit for each cell
BINS = 64  # four levels each of blue, green and red
HISTOGRAM_SIZE = 2 * BINS  # a histogram for the upper half and one for the lower
SAMPLES = 16  # across and down, for a histogram
_LONGEST_SIDE = 480


def colour_labels(mask: Image, image: "Image | None") -> Image:
    """The mask, with 1 + the colour's bin where it is set."""
    if (shrink := _LONGEST_SIDE / max(mask.shape)) < 1:
        size = tuple(max(round(side * shrink), 1) for side in mask.shape[::-1])
        mask = cv2.resize(mask.astype(np.uint8), size, interpolation=cv2.INTER_NEAREST)
    labels: Image = (mask != 0).view(np.uint8)
    if image is not None:
        pixels = np.ascontiguousarray(image).view()
        pixels.flags.writeable = False  # one compiled form, whoever owns the picture
        _paint(labels, pixels)
    return labels


def describe_regions(regions: Records, labels: Image, size: Size) -> Floats:
    """Fill in the regions' `occupancy`, and give their (n, HISTOGRAM_SIZE) embeddings."""
    embeddings = np.zeros((len(regions), HISTOGRAM_SIZE), np.float32)
    _describe(regions, labels, labels.shape[1] / size[0], embeddings)
    return embeddings


@inner
def label_at(labels: Image, scale: float, box: Floats, across: float, down: float) -> int:
    """The label at a point given in shares of a box. `scale` is label pixels for each pixel."""
    x, y = scale * (box[0] + across * box[2]), scale * (box[1] + down * box[3])
    return (
        int(labels[int(y), int(x)]) if 0 <= x < labels.shape[1] and 0 <= y < labels.shape[0] else 0
    )


@inner
def measure_histogram(embedding: Floats, labels: Image, scale: float, box: Floats) -> float:
    """Write the square root of the foreground's histogram, and give its share of the box."""
    count = 0
    appearance.forget(embedding)
    for row in range(SAMPLES):
        for column in range(SAMPLES):
            label = label_at(labels, scale, box, (column + 0.5) / SAMPLES, (row + 0.5) / SAMPLES)
            if label:
                embedding[BINS * (2 * row // SAMPLES) + label - 1] += 1
                count += 1
    for index in range(HISTOGRAM_SIZE):
        embedding[index] = math.sqrt(embedding[index] / max(count, 1))
    return count / SAMPLES**2


@kernel
def _paint(labels: Image, image: Image) -> None:
    down, across = image.shape[0] / labels.shape[0], image.shape[1] / labels.shape[1]
    for y in range(labels.shape[0]):
        for x in range(labels.shape[1]):
            if labels[y, x]:
                pixel = image[int((y + 0.5) * down), int((x + 0.5) * across)]
                labels[y, x] = 1 + (pixel[0] >> 6) + 4 * (pixel[1] >> 6) + 16 * (pixel[2] >> 6)


@kernel
def _describe(regions: Records, labels: Image, scale: float, embeddings: Floats) -> None:
    for index in range(len(regions)):
        region = regions[index]
        measure_histogram(embeddings[index], labels, scale, region.box)
        for cell in range(GRID * GRID):
            across, down = (cell % GRID + 0.5) / GRID, (cell // GRID + 0.5) / GRID
            if label_at(labels, scale, region.box, across, down):
                region.occupancy |= 1 << cell
