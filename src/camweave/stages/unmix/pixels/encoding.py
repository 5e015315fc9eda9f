"""From the boxes of many frames to the model's corpus."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from camweave.core.records import Floats, Image
from camweave.stages.unmix.lda.model import Corpus, SpatialLda
from camweave.stages.unmix.parameters import LdaParameters
from camweave.stages.unmix.pixels.background import BackgroundPlate
from camweave.stages.unmix.pixels.words import WORDS, bags_of_words, colours, sample_indices


@dataclass(frozen=True, eq=False)
class Patches:
    """All that unmixing needs of a frame."""

    boxes: Floats  # (n, 4)
    pixels: Image  # (n, *GRID, 3)

    @staticmethod
    def cut(image: Image, boxes: Floats) -> "Patches":
        return Patches(boxes, image[sample_indices(boxes, image.shape)])


class EncodedBatch:
    """The boxes of some frames as words, and the model over them. It needs at least one box."""

    def __init__(self, frames: Sequence[Patches], plate: BackgroundPlate, p: LdaParameters) -> None:
        self.boxes = np.concatenate([frame.boxes for frame in frames])
        pixels = np.concatenate([frame.pixels for frame in frames])
        sizes = [len(frame.boxes) for frame in frames]
        self.rows = np.split(np.arange(len(self.boxes)), np.cumsum(sizes)[:-1])
        """Each frame's rows among the boxes."""
        self.colours = colours(pixels)
        self.foreground = plate.foreground(pixels, sample_indices(self.boxes, plate.shape))
        counts = bags_of_words(self.colours, self.foreground, p)
        totals = counts.sum(0, dtype=np.float64) + 1e-9
        order = np.argsort(totals, kind="stable")
        self._vocabulary = np.sort(order[np.cumsum(totals[order]) > p.rare_share * totals.sum()])
        corpus = Corpus(
            counts.take(self._vocabulary, axis=1),
            plate.distributions(self.boxes).take(self._vocabulary, axis=1),
            self.boxes,
            np.repeat(np.arange(len(frames)), sizes),
        )
        usual = totals[self._vocabulary] / totals.sum()
        self.model = SpatialLda(corpus, p.word_prior * (usual + 1 / len(usual)) / 2, p)

    def in_all_words(self, values: Floats) -> Floats:
        """Spread (n, the model's words) values over (n, WORDS), with zeros for those left out."""
        spread = np.zeros((len(values), WORDS), values.dtype)
        spread[:, self._vocabulary] = values
        return spread
