"""Unmixing one frame: which pixels of a box are its own person's, so that only they describe them.

Each box has a topic of its own, learned by EM from this frame alone. So no tracks are needed, and
a track's mistake cannot confirm itself.
"""

import math

import numpy as np

from camweave.core.records import Bools, Detections, Floats, Image, Ints
from camweave.estimation.compiled import compiled
from camweave.stages.unmix.parameters import DEFAULTS, OwnershipParameters, UnmixParameters
from camweave.stages.unmix.pixels.scene import RecentScene
from camweave.stages.unmix.pixels.words import BANDS, COLOURS, colours

_ROWS, _COLUMNS = 32, 10  # samples of a box


class BoxUnmixer:
    """Takes a camera's examined frames in order, all of one size."""

    def __init__(self, parameters: UnmixParameters = DEFAULTS) -> None:
        self._p, self._scene = parameters.ownership, RecentScene(parameters.scene)
        self._odds = np.geomspace(*self._p.foreground_odds, 256)  # of a person, by the evidence

    def ownership(self, image: Image, detections: Detections) -> Floats:
        """(n, rows, columns) the chance that each cell of a grid over a box shows its person."""
        boxes, p = np.require(detections.boxes, float, ["C", "W"]), self._p
        if detections.mask is None:
            foreground = self._scene.changes(image, detections)
        else:
            foreground = (detections.mask > 0) * np.uint8(255)
        shrunk = foreground.shape[1] / image.shape[1], foreground.shape[0] / image.shape[0]
        evidence = _sample(foreground[..., None], boxes * (*shrunk, *shrunk))[..., 0]
        seen = colours(_sample(np.require(image, np.uint8, ["C", "W"]), boxes))
        rivals = detections.scores >= p.rival_score
        return _ownership(seen, self._odds.take(evidence), boxes, rivals, p)


@compiled()
def _sample(picture: Image, boxes: Floats) -> Image:
    """(n, rows, columns, channels) the pixel in the middle of each cell; edges repeat outwards."""
    height, width, channels = picture.shape
    samples = np.empty((len(boxes), _ROWS, _COLUMNS, channels), np.uint8)
    for n in range(len(boxes)):
        for row in range(_ROWS):
            y = boxes[n, 1] + boxes[n, 3] * (row + 0.5) / _ROWS
            for column in range(_COLUMNS):
                x = boxes[n, 0] + boxes[n, 2] * (column + 0.5) / _COLUMNS
                v, u = int(min(max(y, 0), height - 1)), int(min(max(x, 0), width - 1))
                for channel in range(channels):
                    samples[n, row, column, channel] = picture[v, u, channel]
    return samples


@compiled()
def _ownership(
    seen: Ints, odds: Floats, boxes: Floats, rivals: Bools, p: OwnershipParameters
) -> Floats:
    """From each sample's colour, and the prior odds that it is not background."""
    own, background = np.empty(seen.shape), np.empty(seen.shape)
    topics = np.ones((2, len(boxes), BANDS, COLOURS))  # of the people, and of their backgrounds
    for step in range(p.steps + 1):
        if step:
            _learn(topics[0], seen, own, p.smoothing)
            _learn(topics[1], seen, background, p.smoothing)
        for j in range(len(boxes)):
            for row in range(_ROWS):
                for column in range(_COLUMNS):
                    colour = topics[1, j, row * BANDS // _ROWS, seen[j, row, column]]
                    background[j, row, column] = colour / odds[j, row, column]
            own[j], others = 0, np.zeros((_ROWS, _COLUMNS))
            _add_claims(own[j], seen[j], boxes[j], boxes[j], topics[0, j], 1.0, p)
            for k in range(len(boxes)):
                if k != j and rivals[k]:
                    nearer = boxes[k, 1] + boxes[k, 3] > boxes[j, 1] + boxes[j, 3]
                    weight = p.nearer_odds if nearer else 1 / p.nearer_odds
                    _add_claims(others, seen[j], boxes[j], boxes[k], topics[0, k], weight, p)
            totals = own[j] + others + background[j]
            own[j] /= totals
            background[j] /= totals
    return own


@compiled()
def _learn(topics: Floats, seen: Ints, weights: Floats, smoothing: float) -> None:
    """Set (n, BANDS, COLOURS) each colour's probability in each band, from weighted samples."""
    topics[:] = smoothing / COLOURS
    for j in range(len(seen)):
        for row in range(_ROWS):
            for column in range(_COLUMNS):
                topics[j, row * BANDS // _ROWS, seen[j, row, column]] += weights[j, row, column]
        for band in range(BANDS):
            topics[j, band] /= topics[j, band].sum()


@compiled()
def _add_claims(
    claims: Floats,
    seen: Ints,
    box: Floats,
    person: Floats,
    topic: Floats,
    weight: float,
    p: OwnershipParameters,
) -> None:
    """Add how well the `person` of a box explains the place and colour of each sample of `box`."""
    for column in range(_COLUMNS):
        aside = (box[0] + box[2] * (column + 0.5) / _COLUMNS - person[0]) / person[2] - 0.5
        if not abs(aside) < 0.5:
            continue
        head = weight * math.exp(-0.5 * (aside / p.head_sigma) ** 2)
        body = weight * math.exp(-0.5 * (aside / p.body_sigma) ** 2)
        for row in range(_ROWS):
            down = (box[1] + box[3] * (row + 0.5) / _ROWS - person[1]) / person[3]
            if 0 <= down < 1:
                colour = topic[int(down * BANDS), seen[row, column]]
                claims[row, column] += (head if down < p.head_height else body) * colour
