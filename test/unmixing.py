"""Pictures of two-coloured blocks, for the tests of unmixing."""

import itertools

import numpy as np

from camweave.core.records import CameraTracks
from camweave.site.settings.unmix import UnmixSettings
from camweave.stages.unmix.batch import BatchTracker

SIZE = 200, 80
RED, GREEN, BLUE, YELLOW = (40, 40, 200), (50, 160, 50), (190, 90, 40), (40, 200, 210)
JEANS = 90, 60, 40


def box_at(left):
    return [left, 15.0, 20.0, 50.0]


def picture(lefts, rng):
    """People by shirt colour, all in jeans; later ones stand in front."""
    image = np.full((*SIZE[::-1], 3), 140.0)
    for shirt, left in lefts.items():
        columns = slice(int(left), int(left) + 20)
        image[15:43, columns], image[43:65, columns] = shirt, JEANS
    return (image + rng.normal(0, 3, image.shape)).astype(np.uint8)


def tracks_of(frame, boxes, ids=None, scores=None):
    """At 10 Hz. Each box's feature is its row."""
    n = len(boxes)
    return CameraTracks(
        *("cam", frame, frame / 10, SIZE),
        ids=np.array(range(n) if ids is None else ids, np.int64),
        boxes=np.array(boxes, float).reshape(n, 4),
        scores=np.array([0.9] * n if scores is None else scores),
        sources=np.arange(n),
        features=np.arange(n, dtype=float)[:, None],
        feature_weights=np.ones(n),
    )


def scattered(shirts, rng):
    """Everyone somewhere new, and clear of the others."""
    lefts = 36 * rng.permutation(5) + rng.integers(4, 16, 5)
    return dict(zip(shirts, lefts.tolist(), strict=False))


def batch_tracker(**settings):
    settings = UnmixSettings(**{"max_people": 8, **settings})
    return BatchTracker(settings, itertools.count(2**62), np.random.default_rng(0))
