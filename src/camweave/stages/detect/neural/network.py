"""One run of an ONNX detection network: a picture in, people's boxes out."""

import math

import cv2
import numpy as np

from camweave.core.errors import InputError
from camweave.core.records import Floats, Image, Network, Size
from camweave.site.settings.detect import DetectSettings
from camweave.stages.detect.neural.exports.layouts import Tables, fractions, tables_of
from camweave.stages.detect.neural.exports.metadata import check_task, person_classes
from camweave.stages.detect.neural.exports.probe import LayoutProbe
from camweave.stages.detect.parameters import DEFAULTS, ScanParameters

_PADDING_GREY = 114
_PROBE_SIZE = 256, 192  # multiples of every stride


class PersonNetwork:
    """Pads a picture, right and below, to a size that the network takes. It never scales one."""

    def __init__(
        self,
        network: Network,
        settings: DetectSettings,
        params: ScanParameters = DEFAULTS.neural.scan,
    ) -> None:
        rows, columns = network.input_shape[2:]
        self.fixed_size: Size | None = (columns, rows) if rows and columns else None
        """The only size that the network takes, if there is one: pictures must fit in it."""
        self._network, self._min_score = network, params.min_score
        check_task(network)
        probe = LayoutProbe(network, self.fixed_size or _PROBE_SIZE)
        self._layout, self._stride = probe.layout(settings.layout), probe.stride()
        self._people = person_classes(network, self._layout.classes, settings.person_class)

    def candidates(self, image: Image) -> tuple[Floats, Floats]:
        """(n, 4) boxes in the picture's pixels and their scores, with no overlaps suppressed."""
        size = self.fixed_size or self._padded_size(image)
        tables = tables_of(self._network.run(self._input(image, size)))
        try:
            return self._read(tables, size)
        except ValueError as error:
            cause = f"read as {self._layout.name} it gives {error}, so it has another layout"
            raise InputError(f"{self._network.name}: {cause}; see detect.layout") from error

    def _read(self, tables: Tables, size: Size) -> tuple[Floats, Floats]:
        """Checks what a blank picture cannot show, since a list is empty for one."""
        scores = self._layout.scores(tables, self._people)
        rows = np.flatnonzero(scores >= self._min_score)
        boxes, scores = self._layout.boxes(tables, rows, size), scores[rows].astype(float)
        if not fractions(scores):
            raise ValueError("scores above 1")
        likely = boxes[scores > 0.5]
        if self._layout.name == "end2end" and len(likely) and (likely[:, 2:].min(1) < 1).all():
            raise ValueError("boxes of no size")
        return boxes, scores

    def _padded_size(self, image: Image) -> Size:
        sides = image.shape[1::-1]
        if self._layout.name in ("end2end", "rtdetr"):
            # These pick the best few hundred cells, and fail on a picture that has fewer.
            sides = tuple(map(max, sides, _PROBE_SIZE))
        width, height = (math.ceil(side / self._stride) * self._stride for side in sides)
        return width, height

    def _input(self, image: Image, size: Size) -> Floats:
        wanted = self._layout.normalisation
        below, right = size[1] - image.shape[0], size[0] - image.shape[1]
        grey = (_PADDING_GREY,) * 3
        padded = cv2.copyMakeBorder(image, 0, below, 0, right, cv2.BORDER_CONSTANT, value=grey)
        channels = cv2.split(padded)[:: -1 if wanted.rgb else 1]
        planes = np.empty((1, 3, size[1], size[0]), np.float32)
        for plane, channel, mean, spread in zip(
            planes[0], channels, wanted.mean, wanted.spread, strict=True
        ):
            plane[:] = channel
            plane -= mean
            plane *= 1 / spread
        return planes
