"""Whether people look as large as a camera's calibration says that they should.

Many wrong calibrations describe some camera: one in feet, or with its position for `t`. Only
people, whose size is known, give them away.
"""

import numpy as np

from camweave.core.records import CameraTracks, Floats
from camweave.estimation.boxes import sizes_of
from camweave.site.camera_model import CameraModel, View
from camweave.site.masking import counting_bounds
from camweave.site.vertical import with_vertical

_SAMPLES = 25
# Children, and a vertical that is guessed from a homography, stay well within this factor.
_DOUBTFUL_FACTOR = 2.0
_EDGES = np.array([(0.5, 1), (0.5, 0), (0, 0.5), (1, 0.5)])
_HEIGHT, _RADIUS = 1.75, 0.25
_BODY = np.array(
    [(_RADIUS * x, _RADIUS * y, z) for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1)) for z in (0, 1.0)]
) * (1, 1, _HEIGHT)


class StatureCheck:
    """Judges once, from the first whole boxes that move: those that do not may be things."""

    def __init__(self) -> None:
        self._ratios: list[float] = []
        self.doubt: str | None = None
        self._sampled: dict[int, Floats] = {}  # where each track's centre then was

    def watch(self, view: View, tracks: CameraTracks) -> str | None:
        """Gives the doubt, at the frame that raises it."""
        if view.model is None or len(self._ratios) >= _SAMPLES:
            return None
        boxes, (low, high) = tracks.boxes, counting_bounds(view)
        centres, ids = boxes[:, :2] + boxes[:, 2:] / 2, tracks.ids.tolist()
        before = np.reshape(
            [self._sampled.get(*each) for each in zip(ids, centres, strict=True)], (-1, 2)
        )
        moved = np.linalg.norm(centres - before, axis=1) > sizes_of(boxes) / 2
        self._sampled = dict(zip(ids, np.where(moved[:, None], centres, before), strict=True))
        whole = ((boxes[:, :2] > low) & (boxes[:, :2] + boxes[:, 2:] < high)).all(1)
        if (useful := moved & whole & (tracks.scores > 0)).any():
            self._ratios += _size_ratios(
                with_vertical(view.model, view.size), boxes[useful]
            ).tolist()
        if len(self._ratios) >= _SAMPLES and (finding := _finding(np.array(self._ratios))):
            self.doubt = (
                f"{view.name}: by its calibration {finding}, so its floor positions are wrong. "
                "It must be in metres, with x_cam = R x_map + t, and for pictures of `image_size`"
            )
            return self.doubt
        return None


def _size_ratios(model: CameraModel, boxes: Floats) -> Floats:
    """Each box's diagonal over that of a person who stands there; NaN if none can."""
    eye = model.position
    if eye is not None and eye[2] < _HEIGHT:
        # Middles are near so low a camera's horizon. The feet are at the edge that is nearest.
        edges = boxes[:, None, :2] + boxes[:, None, 2:] * _EDGES
        grounds = model.to_floor(edges.reshape(-1, 2)).reshape(len(boxes), -1, 2)
        distances = np.nan_to_num(np.linalg.norm(grounds - eye[:2], axis=2), nan=np.inf)
        spots = grounds[np.arange(len(boxes)), distances.argmin(1)]
    else:
        spots = model.to_floor(boxes[:, :2] + boxes[:, 2:] / 2, _HEIGHT / 2)
    bodies = np.insert(spots, 2, 0, axis=1)[:, None] + _BODY
    pixels = model.to_pixels(bodies.reshape(-1, 3)).reshape(len(boxes), -1, 2)
    ratios: Floats = np.hypot(*boxes[:, 2:].T) / np.hypot(*np.ptp(pixels, axis=1).T)
    return ratios


def _finding(ratios: Floats) -> str | None:
    if np.isnan(ratios).mean() > 0.75:
        return "people walk where there is no floor"
    low, usual, high = np.nanpercentile(ratios, (25, 50, 75))
    if low > _DOUBTFUL_FACTOR or high < 1 / _DOUBTFUL_FACTOR:
        return f"people are about {usual * _HEIGHT:.2g} m tall"
    return None
