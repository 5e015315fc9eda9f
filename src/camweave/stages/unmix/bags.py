"""From sampled boxes to the model's input."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from camweave.core.records import Floats, Image, Ints
from camweave.stages.unmix.background import Background
from camweave.stages.unmix.model import Bags, Model
from camweave.stages.unmix.words import CENTRE, WORDS, colours, histograms, sample_indices, words

PIXELS = 300.0
"""What a whole box counts for: neighbouring samples are far from independent."""
SHARE_PRIOR = 0.01
_WORD_PRIOR = 10 * PIXELS
# Words that together make up this share of a batch are left out; they are most of the vocabulary.
_RARE = 0.001


@dataclass(frozen=True, eq=False)
class Patches:
    """All that unmixing keeps of a frame."""

    boxes: Floats  # (n, 4)
    pixels: Image  # (n, *GRID, 3)

    @staticmethod
    def cut(image: Image, boxes: Floats) -> "Patches":
        return Patches(boxes, image[sample_indices(boxes, image.shape)])


class Batch:
    """The boxes of some frames as words, and the model over them. It needs at least one box."""

    def __init__(self, frames: Sequence[Patches], background: Background) -> None:
        boxes = np.concatenate([frame.boxes for frame in frames])
        pixels = np.concatenate([frame.pixels for frame in frames])
        sizes = [len(frame.boxes) for frame in frames]
        self.rows = np.split(np.arange(len(boxes)), np.cumsum(sizes)[:-1])
        """Each frame's rows among the boxes."""
        self.words = words(colours(pixels))
        self.changed = background.changed(pixels, sample_indices(boxes, background.shape))
        counts = histograms(self.words, self.changed * (PIXELS * CENTRE))
        totals = counts.sum(0, dtype=np.float64) + 1e-9
        self.vocabulary = _common(totals)
        """The word in each of the model's columns."""
        bags = Bags(
            counts.take(self.vocabulary, axis=1),
            background.distributions(boxes).take(self.vocabulary, axis=1),
            boxes,
            np.repeat(np.arange(len(frames)), sizes),
        )
        usual = totals[self.vocabulary] / totals.sum()
        self.model = Model(bags, _WORD_PRIOR * (usual + 1 / len(usual)) / 2, SHARE_PRIOR)

    def in_all_words(self, values: Floats) -> Floats:
        """Spread (n, vocabulary) values over (n, WORDS), with zeros for the words left out."""
        spread = np.zeros((len(values), WORDS), values.dtype)
        spread[:, self.vocabulary] = values
        return spread


def _common(totals: Floats) -> Ints:
    order = np.argsort(totals, kind="stable")
    return np.sort(order[np.cumsum(totals[order]) > _RARE * totals.sum()])
