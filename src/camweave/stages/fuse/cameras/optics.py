"""A place's cameras, seen as instruments that measure upright people.

Each edge of a box is a plane through the camera that touches the person: see `body`. The distance
from the person to that plane is linear in their position and height, and a detector's error in it
is about the same number of metres at any range. Floor noise that is long along the ray, and large
far away, follows without a linearisation. The planes are in the map, so they hold for any lens
and any way that the camera is turned.

Edges are ordered left, right, top, bottom. Floor positions count from the place's `origin`.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from camweave.core.records import Bools, Floats, Ints, Size
from camweave.site.camera_model import CameraModel, View
from camweave.site.lens import Fisheye, Lens
from camweave.site.masking import looked_at
from camweave.site.vertical import with_vertical
from camweave.stages.fuse.cameras.body import LEVELS, RADII, chords, inward_normals, touched
from camweave.stages.fuse.cameras.outlines import project_people

EDGE_AXES = np.array([0, 0, 1, 1])
INWARD = np.array([1.0, -1.0, 1.0, -1.0])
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
        self.origin = np.median([_near_floor(view) for view in views], axis=0)
        self.knows_height = np.array([_model(view).knows_height for view in views])
        lenses = [_model(view).lens for view in views]
        self.borders = np.zeros((len(views), 4))
        self.ideal_borders = np.zeros((len(views), 4))
        self._eyes = np.zeros((len(views), 3))
        # From the map to the frame of the lens, or with no lens straight to pixels.
        self._poses = np.zeros((len(views), 3, 4))
        self._ups = np.zeros((len(views), 3))  # how far a ray rises for each of its components
        self._matrices = np.zeros((len(views), 3, 3))
        self._fields = np.array([ln.reach if isinstance(ln, Fisheye) else 0.0 for ln in lenses])
        for camera, view in enumerate(views):
            self.set_view(camera, view)

    def set_view(self, camera: int, view: View) -> None:
        self._given[camera] = view
        self._use(camera, view)

    def resize(self, camera: int, size: Size) -> None:
        """Be ready for boxes from pictures of this size."""
        if self.views[camera].size != size:
            self._use(camera, self._given[camera].resized(size))

    def distort(self, cameras: Ints, edges: Floats) -> Floats:
        """The (m, 4) edges in the picture of ideal ones."""
        return self._through_lenses(Lens.distort, cameras, edges)

    def planes(self, cameras: Ints, edges: Floats) -> Floats:
        """(m, 4, 4) rows that take x, y, height, 1 to the metres from a body to each edge.

        The distance is positive where the box is too large for the body. It is NaN for a box that
        shows no floor, or lies outside what the lens shows.
        """
        pixels = chords(edges)
        rays = np.ones((*pixels.shape[:3], 3))
        rays[..., :2] = pixels
        for lens, rows in self._lenses(cameras):
            rays[rows] = lens.rays(pixels[rows].reshape(-1, 2)).reshape(-1, 4, 2, 3)
        planes: Floats = inward_normals(rays) @ self._poses[cameras]
        planes /= np.sqrt((planes[..., :3] ** 2).sum(-1, keepdims=True))
        levels, reaches = touched(planes[..., :3])
        planes[..., 2] *= levels
        planes[..., 3] -= reaches
        rises = rays.reshape(-1, 8, 3) @ self._ups[cameras, :, None]
        planes[rises.min((1, 2)) >= 0] = np.nan
        return planes

    def looked_at(self, cameras: Ints, edges: Floats) -> Bools:
        """Whether each box is in a part of the picture that its camera looks at."""
        wanted = np.ones(len(cameras), bool)
        for camera, view in enumerate(self.views):
            if view.crop or view.ignore:
                rows = cameras == camera
                wanted[rows] = looked_at(view, boxes_of(edges[rows]))
        return wanted

    def outlines(self, positions: Floats, heights: Floats) -> tuple[Floats, Floats]:
        """The (c, n, 4) ideal edges of people at (c, n, 2) positions, and their (c, n) distances.

        A distance is negative where the lens does not face the person.
        """
        cameras = self._poses, self._matrices, self._fields, self._eyes
        return project_people(*cameras, positions, heights, LEVELS, RADII)

    def _use(self, camera: int, view: View) -> None:
        self.views[camera] = view
        borders = self.borders[camera] = edges_of(np.array([view.region], float))[0]
        ideal = self._through_lenses(Lens.undistort, np.array([camera]), borders[None])[0]
        self.ideal_borders[camera] = np.where(np.isnan(ideal), borders, ideal)
        model = with_vertical(_model(view), view.size)
        self._eyes[camera] = np.asarray(model.position) - np.append(self.origin, 0)
        self._matrices[camera] = model.lens.matrix if model.lens else np.eye(3)
        turn = np.linalg.solve(self._matrices[camera], model.projection[:, :3])
        turn /= np.linalg.norm(turn[2])  # so that depth is in metres
        self._poses[camera] = np.column_stack([turn, -turn @ self._eyes[camera]])
        self._ups[camera] = np.linalg.inv(turn)[2]

    def _through_lenses(
        self, bend: Callable[[Lens, Floats], Floats], cameras: Ints, edges: Floats
    ) -> Floats:
        """Move each edge as the lens moves its middle."""
        bent = edges.copy()
        for lens, rows in self._lenses(cameras):
            middles = (edges[rows] @ _TO_MIDDLES).reshape(-1, 2)
            bent[rows] = bend(lens, middles).reshape(-1, 8)[:, [0, 2, 5, 7]]
        return bent

    def _lenses(self, cameras: Ints) -> Iterator[tuple[Lens, Bools]]:
        """Each lens among these cameras, with its rows."""
        for camera, view in enumerate(self.views):
            if (lens := _model(view).lens) and (rows := cameras == camera).any():
                yield lens, rows


def edges_of(boxes: Floats) -> Floats:
    edges: Floats = boxes[:, EDGE_AXES] + boxes[:, EDGE_AXES + 2] * (INWARD < 0)
    return edges


def boxes_of(edges: Floats) -> Floats:
    return np.hstack([edges[:, ::2], edges[:, 1::2] - edges[:, ::2]])


def _model(view: View) -> CameraModel:
    assert view.model is not None
    return view.model


def _near_floor(view: View) -> Floats:
    """A floor point that the camera sees, if possible low in the picture; zeros if none."""
    left, top, width, height = view.region
    shares = np.array([[0.5, 0.75], [0.5, 1], [0, 1], [1, 1], [0.5, 0.25], [0.5, 0]])
    points = _model(view).to_floor((left, top) + shares * (width, height))
    return next((point for point in points if np.isfinite(point).all()), np.zeros(2))
