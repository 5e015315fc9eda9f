"""A place's cameras, seen as instruments that measure upright people.

Each edge of a box is a plane through the camera that touches the person. The distance from the
person to that plane is linear in their position and height, and a detector's error in it is about
the same number of metres at any range. Floor noise that is long along the ray, and large far away,
follows without a linearisation.

Edges are ordered left, right, top, bottom. Floor positions count from the place's `origin`.
"""

from collections.abc import Callable, Sequence

import numpy as np

from camweave.core.records import Bools, Floats, Ints, Size
from camweave.site.camera_model import CameraModel, Lens, View
from camweave.site.masking import looked_at
from camweave.stages.fuse.cameras.outlines import project_people

EDGE_AXES = np.array([0, 0, 1, 1])
INWARD = np.array([1.0, -1.0, 1.0, -1.0])
# How far the body reaches from its axis where each edge touches it, in metres, and how far from
# the end of the body that is, as a share of its height.
_REACH = np.array([0.28, 0.28, 0.1, 0.15])
_FROM_END = np.array([0.25, 0.25, 0.0, 0.0])
# From four edges to the pixels in their middles.
_TO_MIDDLES = np.array(
    [
        [1, 0, 0, 0, 0.5, 0, 0.5, 0],
        [0, 0, 1, 0, 0.5, 0, 0.5, 0],
        [0, 0.5, 0, 0.5, 0, 1, 0, 0],
        [0, 0.5, 0, 0.5, 0, 0, 0, 1],
    ]
)


class Optics:
    """The geometry of calibrated views, stacked so that all cameras are handled at once."""

    def __init__(self, views: Sequence[View]) -> None:
        self.views, self._given = list(views), list(views)
        self.origin = np.median([_near_floor(view)[1] for view in views], axis=0)
        self.knows_height = np.array([_model(view).knows_height for view in views])
        lenses = [_model(view).lens for view in views]
        self._bent = [lens is not None and lens.distortion.any() for lens in lenses]
        self.borders = np.zeros((len(views), 4))
        self.ideal_borders = np.zeros((len(views), 4))
        self._projections = np.zeros((len(views), 3, 4))
        self._horizons = np.zeros((len(views), 3))
        for camera, view in enumerate(views):
            self.set_view(camera, view)

    def set_view(self, camera: int, view: View) -> None:
        self._given[camera] = view
        self._use(camera, view)

    def resize(self, camera: int, size: Size) -> None:
        """Be ready for boxes from pictures of this size."""
        if self.views[camera].size != size:
            self._use(camera, self._given[camera].resized(size))

    def undistort(self, cameras: Ints, edges: Floats) -> Floats:
        """(m, 4) edges as cameras without distortion would see them."""
        return self._through_lenses(Lens.undistort, cameras, edges)

    def distort(self, cameras: Ints, edges: Floats) -> Floats:
        return self._through_lenses(Lens.distort, cameras, edges)

    def planes(self, cameras: Ints, edges: Floats) -> Floats:
        """(m, 4, 4) rows that take x, y, height, 1 to the metres from a body to each edge.

        The distance is positive where the box is too large for the body.
        """
        projections = self._projections[cameras]
        planes = projections[:, EDGE_AXES] - edges[..., None] * projections[:, None, 2]
        planes *= (INWARD / np.sqrt((planes[..., :3] ** 2).sum(-1)))[..., None]
        planes[..., 3] -= _REACH * np.hypot(planes[..., 0], planes[..., 1])
        planes[..., 2] *= np.where(planes[..., 2] < 0, 1 - _FROM_END, _FROM_END)
        return planes

    def looked_at(self, cameras: Ints, edges: Floats) -> Bools:
        """Whether each box is in a part of the picture that its camera looks at."""
        wanted = np.ones(len(cameras), bool)
        for camera, view in enumerate(self.views):
            if view.crop or view.ignore:
                rows = cameras == camera
                wanted[rows] = looked_at(view, boxes_of(edges[rows]))
        return wanted

    def below_horizon(self, cameras: Ints, edges: Floats) -> Bools:
        """Whether the middle of each undistorted bottom edge shows the floor."""
        rows = self._horizons[cameras]
        across = (edges[:, 0] + edges[:, 1]) / 2
        below: Bools = rows[:, 0] * across + rows[:, 1] * edges[:, 3] + rows[:, 2] > 0
        return below

    def outlines(self, positions: Floats, heights: Floats) -> tuple[Floats, Floats]:
        """The (c, n, 4) undistorted edges and (c, n) depths of people at (c, n, 2) positions."""
        return project_people(self._projections, positions, heights, _REACH, _FROM_END)

    def _use(self, camera: int, view: View) -> None:
        self.views[camera] = view
        self.borders[camera] = edges_of(np.array([view.region], float))[0]
        self.ideal_borders[camera] = self.undistort(np.array([camera]), self.borders[[camera]])[0]
        projection = _upright_projection(view)
        projection[:, 3] += projection[:, :2] @ self.origin
        self._projections[camera] = projection
        self._horizons[camera] = np.linalg.inv(projection[:, [0, 1, 3]])[2]

    def _through_lenses(
        self, bend: Callable[[Lens, Floats], Floats], cameras: Ints, edges: Floats
    ) -> Floats:
        """Move each edge as the lens moves its middle."""
        bent = edges.copy()
        for camera, view in enumerate(self.views):
            lens = _model(view).lens
            if lens and self._bent[camera] and (rows := cameras == camera).any():
                middles = (edges[rows] @ _TO_MIDDLES).reshape(-1, 2)
                bent[rows] = bend(lens, middles).reshape(-1, 8)[:, [0, 2, 5, 7]]
        return bent


def edges_of(boxes: Floats) -> Floats:
    edges: Floats = boxes[:, EDGE_AXES] + boxes[:, EDGE_AXES + 2] * (INWARD < 0)
    return edges


def boxes_of(edges: Floats) -> Floats:
    return np.hstack([edges[:, ::2], edges[:, 1::2] - edges[:, ::2]])


def _model(view: View) -> CameraModel:
    assert view.model is not None
    return view.model


def _near_floor(view: View) -> tuple[Floats, Floats]:
    """A pixel low in the picture that shows floor, and its floor point; zeros if none does."""
    left, top, width, height = view.region
    pixels = (left, top) + np.array([[0.5, 0.75], [0.5, 1], [0, 1], [1, 1]]) * (width, height)
    for pixel, point in zip(pixels, _model(view).to_floor(pixels), strict=True):
        if np.isfinite(point).all():
            return pixel, point
    return pixels[0], np.zeros(2)


def _upright_projection(view: View) -> Floats:
    """The (3, 4) projection, scaled so that depth is in metres.

    A homography is given a vertical that points up the picture, at the scale that the floor has
    sideways. That is enough for widths and for who hides whom, but not for heads.
    """
    model = _model(view)
    projection = np.array(model.projection, float)
    if model.knows_height:
        return projection / float(np.linalg.norm(projection[2, :3]))
    pixel, _ = _near_floor(view)
    sideways = np.linalg.norm(projection[0, :2] - pixel[0] * projection[2, :2])
    projection[:, 2] = 0, -sideways, 0
    # Only the focal length would give depth its scale; that of a usual lens will do.
    return projection * float(view.size[0] / sideways)
