"""What the columns of a table of boxes mean, from their names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from camweave.core.records import Floats
from camweave.io.inputs.tables.reader import column_name

Form = Literal["size", "corners", "centre"]

MOT = ("frame", "id", "left", "top", "width", "height", "score")
YOLO = ("frame", "class", "cx", "cy", "width", "height", "score")

# Of each column's names, the earlier wins: MOTChallenge has both `bb_left` and a world `x`.
_FRAME_FROM_0 = ("frameindex", "frameidx")
_IMAGE = ("imageid", "image", "imagename", "filename", "file")
_FRAME = ("frame", "frameid", "framenumber", "framenum", "frameno", *_FRAME_FROM_0, *_IMAGE)
_LEFT = ("left", "bbleft", "bboxleft", "x1", "xmin", "xtl", "bboxx", "x")
_TOP = ("top", "bbtop", "bboxtop", "y1", "ymin", "ytl", "bboxy", "y")
_WIDTH = ("width", "bbwidth", "bboxwidth", "w", "bboxw")
_HEIGHT = ("height", "bbheight", "bboxheight", "h", "bboxh")
_RIGHT = ("right", "bbright", "x2", "xmax", "xbr")
_BOTTOM = ("bottom", "bbbottom", "y2", "ymax", "ybr")
_CENTRE_X = ("cx", "xc", "xcenter", "centerx", "xcentre", "centrex")
_CENTRE_Y = ("cy", "yc", "ycenter", "centery", "ycentre", "centrey")
_SCORE = ("score", "conf", "confidence", "probability")
_CLASS = ("classname", "categoryname", "label", "class", "category", "classid", "categoryid", "cls")
# Corners come first, as beside them `width` and `height` may be the picture's.
_FORMS: dict[Form, tuple[tuple[str, ...], ...]] = {
    "corners": (_LEFT, _TOP, _RIGHT, _BOTTOM),
    "centre": (_CENTRE_X, _CENTRE_Y, _WIDTH, _HEIGHT),
    "size": (_LEFT, _TOP, _WIDTH, _HEIGHT),
}


@dataclass(frozen=True)
class Columns:
    """Positions from 0."""

    frame: int
    box: tuple[int, ...]
    form: Form
    score: int | None
    label: int | None
    first_feature: int | None
    from_zero: bool
    vague: bool  # the box is at `x` and `y`, which some mean as its centre

    def boxes(self, values: Floats) -> Floats:
        """(n, 4) left, top, width and height, from the (n, 4) values of the `box` columns."""
        return to_boxes(values, self.form)


def to_boxes(values: Floats, form: Form) -> Floats:
    first, second = values[:, :2], values[:, 2:]
    with np.errstate(invalid="ignore", over="ignore"):
        if form == "corners":
            return np.hstack([first, second - first])
        return np.hstack([first - second / 2, second]) if form == "centre" else values


def listed(names: Sequence[str], width: int) -> Columns:
    """The columns of rows that are `width` long. Raises ValueError unless they hold a box."""
    found = named({column_name(name): n for n, name in enumerate(names[:width])})
    if found is None:
        raise ValueError(f"{width} columns; each row must be {', '.join(names)}")
    return found


def named(header: Mapping[str, int]) -> Columns | None:
    """None if the header does not tell. Raises ValueError if it names only part of a box."""
    plain = {name.replace("_", ""): position for name, position in header.items()}

    def find(names: Sequence[str]) -> int | None:
        return next((plain[name] for name in names if name in plain), None)

    for form, sides in _FORMS.items():
        box = tuple(position for names in sides if (position := find(names)) is not None)
        if len(box) == 4:
            # YOLOv5 has the class as a number, and again as `name`.
            score, label = find(_SCORE), find(("name", *_CLASS) if "class" in plain else _CLASS)
            frame = find(_FRAME)
            if frame is None and 0 in (*box, score, label):
                raise ValueError("no column is called `frame`")
            from_zero = frame is not None and frame == find(_FRAME_FROM_0)
            vague = form == "size" and box[0] == plain.get("x")
            return Columns(frame or 0, box, form, score, label, plain.get("f0"), from_zero, vague)
    if other := sorted(plain.keys() & {*_RIGHT, *_BOTTOM, *_CENTRE_X, *_CENTRE_Y}):
        raise ValueError(
            f"has a column {other[0]!r}, but no whole box: that is left, top, right and bottom; "
            "left, top, width and height; or cx, cy, width and height"
        )
    return None
