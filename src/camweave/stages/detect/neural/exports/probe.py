"""Which layout a network has, from its metadata and its outputs for a blank picture.

Shapes coincide between families, so the values count too: probabilities lie from 0 to 1, classes
are whole numbers, a list is sorted by score, and decoded boxes spread over the picture.
"""

import logging

import numpy as np

from camweave.core.errors import InputError
from camweave.core.records import Floats, Network, Size
from camweave.stages.detect.neural.exports import layouts
from camweave.stages.detect.neural.exports.layouts import (
    NANODET_BINS,
    Layout,
    Strides,
    fractions,
    whole,
)
from camweave.stages.detect.neural.exports.metadata import class_names

log = logging.getLogger(__name__)

_P5, _P6, _P2, _TINY = (8, 16, 32), (8, 16, 32, 64), (4, 8, 16, 32), (16, 32)
_ANCHORS = 3  # boxes for each cell in YOLOv5 and YOLOv7


class LayoutProbe:
    """One run of a network on a blank picture of `size`."""

    def __init__(self, network: Network, size: Size) -> None:
        self._network, self._size, self._metadata = network, size, network.metadata
        self._outputs = network.run(np.zeros((1, 3, size[1], size[0]), np.float32))
        self._tables = layouts.tables_of(self._outputs)
        self._flat = any(output.ndim == 2 for output in self._outputs)
        # A segmentation network ends each row with a weight for each of its prototype masks.
        masks = [output.shape[1] for output in self._outputs if output.ndim == 4]
        self._masks = masks[0] if len(masks) == 1 else 0

    def layout(self, family: str) -> Layout:
        """The layout in a family that `detect.layout` names; `auto` finds the family."""
        if layout := self._fit(self._family() if family == "auto" else family):
            return layout
        if family != "auto":
            raise self._refusal(f"does not fit detect.layout: {family}", "Try `auto`")
        raise self._refusal(
            "not a known detector",
            "Known are YOLOv8 and later [1, 4 + classes, N]; YOLOv5, v6, v7 and YOLOX"
            " [1, N, 5 + classes]; end-to-end [1, N, 6]; RT-DETR and NanoDet. Export YOLOv7 with"
            " --grid and YOLOv6 without --end2end. If only N is unusual, set detect.layout",
        )

    def stride(self) -> int:
        """What the sides of an input must be multiples of. If nothing tells, the safer number."""
        sides = [side for table in self._tables for side in table.shape]
        known = {self._strides(side, anchors) for side in sides for anchors in (1, _ANCHORS)}
        return 32 if self._metadata.get("stride") == "32" or known & {_P5, _P2, _TINY} else 64

    def _family(self) -> str | None:
        if len(self._tables) != 1:
            return "nanodet"
        table = self._tables[0]
        rows, values = table.shape
        if self._flat:
            return self._list_family(table) if values == 7 else None
        if self._strides(values) and (values >= rows or not self._strides(rows)):
            return "yolov8"
        if values < 5:
            return None
        if not (self._strides(rows) or self._strides(rows, _ANCHORS)):
            return self._list_family(table)
        if values == 6 and _like_a_list(table):
            if self._says_end_to_end():
                return "end2end"
            raise self._refusal(
                "may be end-to-end or have one class",
                "Set detect.layout to end2end, or to yolov5, yolov6 or yolox",
            )
        return self._grid_family(table)

    def _grid_family(self, table: Floats) -> str:
        if self._strides(len(table), _ANCHORS):
            return "yolov5"
        if self._nanodet():
            return "nanodet"
        if not self._decoded(table):
            return "yolox"
        if table.shape[1] - 4 in (1, len(class_names(self._network))):  # no room for objectness
            return "yolov8"
        if (table[:, 4] == 1).all():  # YOLOv6 has no objectness, and fills its place with ones
            return "yolov6"
        return self._assume("yolox", "YOLOv6 1.0 (yolov6) and a transposed YOLOv8 (yolov8)")

    def _list_family(self, table: Floats) -> str | None:
        if not self._flat and table[:, :4].any() and fractions(table[:, :4]):
            if "task" in self._metadata:  # Ultralytics exported it
                return "rtdetr"
            advice = "If it is Ultralytics' RT-DETR, set detect.layout: rtdetr"
            raise self._refusal("its boxes are not in pixels", advice)
        extras = self._masks or self._metadata.get("task") == "pose"
        if not (table.shape[1] == 6 or extras or self._flat) or not self._fit("end2end"):
            return None
        if "task" in self._metadata or self._says_end_to_end():
            return "end2end"
        return self._assume("end2end", "networks that do not take RGB from 0 to 1")

    def _fit(self, family: str | None) -> Layout | None:
        """The family's layout, unless the outputs rule it out."""
        if family == "nanodet":
            return self._nanodet()
        if len(self._tables) != 1 or self._tables[0].shape[1] < 5:
            return None
        table = self._tables[0]
        rows, values = table.shape
        if self._flat:
            return layouts.end_to_end(flat=True) if (family, values) == ("end2end", 7) else None
        if family == "yolov8":
            transposed = rows > values and not self._strides(values)
            cells = table if transposed else table.T
            classes = cells.shape[1] - 4 - self._masks
            fits = classes > 0 and _in_pixels(cells) and fractions(cells[:, 4])
            return layouts.yolov8(classes, transposed) if fits else None
        if not fractions(table[:, 4]):
            return None
        listed = values > 5 and whole(table[:, 5])
        if family == "end2end":
            return layouts.end_to_end(flat=False) if listed and _in_pixels(table) else None
        if family == "rtdetr" and fractions(table[:, :4]):
            return layouts.rt_detr(None if listed and values == 6 else values - 4)
        return self._with_objectness(family, table)

    def _with_objectness(self, family: str | None, table: Floats) -> Layout | None:
        classes, strides = table.shape[1] - 5 - self._masks, self._strides(len(table))
        if classes < 1 or not fractions(table[:, 5]):
            return None
        if family == "yolox" and self._decoded(table):
            return layouts.yolox(classes, None)
        if family == "yolox" and strides:
            return layouts.yolox(classes, strides)
        # Undecoded offsets are of the order of one, so they do not reach across the picture.
        if family in ("yolov5", "yolov6") and not 0 < table[:, 0].max(initial=0) < 8:
            return layouts.yolov5(classes) if family == "yolov5" else layouts.yolov6(classes)
        return None

    def _nanodet(self) -> Layout | None:
        """Its classes are probabilities, and the bins of its sides are logits."""
        match self._tables:
            case [table] if (strides := self._strides(len(table))) in (_P5, _P6) and strides:
                scores = table[:, :-NANODET_BINS]
                # In a YOLO of this shape, all but the first four values are probabilities.
                if scores.size and fractions(scores) and not fractions(table[:, 4:]):
                    return layouts.nanodet(scores.shape[1], NANODET_BINS, strides, 0)
            case [first, second] if len(first) == len(second) and self._strides(len(first)) == _P5:
                scores, bins = (first, second) if fractions(first) else (second, first)
                if fractions(scores) and bins.shape[1] > 4 and bins.shape[1] % 4 == 0:
                    return layouts.nanodet(scores.shape[1], bins.shape[1], _P5, int(bins is first))
        return None

    def _strides(self, rows: int, anchors: int = 1) -> Strides | None:
        """Those of the grids that give so many rows."""
        for strides in (_P5, _P6, _P2, _TINY):
            if rows == anchors * len(layouts.grid(self._size, strides)):
                return strides
        return None

    def _decoded(self, table: Floats) -> bool:
        return bool(len(table) and np.median(table[:, 0]) > self._size[0] / 4)

    def _says_end_to_end(self) -> bool:
        metadata = self._metadata
        return metadata.get("end2end") == "True" or "'nms': True" in metadata.get("args", "")

    def _assume(self, family: str, alike: str) -> str:
        log.warning(
            "%s: read as %s, though %s write the same outputs; set detect.layout to settle it",
            self._network.name,
            family,
            alike,
        )
        return family

    def _refusal(self, cause: str, advice: str) -> InputError:
        found = ", ".join(str(list(output.shape)) for output in self._outputs)
        size = f"{self._size[0]}x{self._size[1]}"
        return InputError(
            f"{self._network.name}: {cause}: for a {size} picture its outputs are {found}. {advice}"
        )


def _like_a_list(table: Floats) -> bool:
    corners = (table[:, 2:4] >= table[:, :2]).all()
    return bool(corners and (np.diff(table[:, 4]) <= 0).all() and whole(table[:, 5]))


def _in_pixels(table: Floats) -> bool:
    """False if the boxes are fractions of the picture. A list may be all zeros."""
    return not 0 < table[:, :4].max(initial=0) < 2
