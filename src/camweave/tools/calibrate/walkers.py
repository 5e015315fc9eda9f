"""People as one camera sees them, and what they tell about that camera alone."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from camweave.core.records import Floats, Ints
from camweave.site.camera_model import View
from camweave.site.lens import Lens
from camweave.stages.fuse.cameras.body import chords, inward_normals, touched
from camweave.stages.fuse.cameras.optics import edges_of
from camweave.tools.calibrate.plane import Move, Points, as_complex, as_pairs
from camweave.tools.calibrate.solution import USUAL_FOCAL, centred_matrix

_EDGE_METRES = 0.05  # the noise of a box's edge, at the person
_SPREADS = np.array([0.12, 0.25])  # of people's height in metres, and of their girth over the usual
_ROLL_SPREAD = 0.03  # cameras are mounted nearly level
_LEAST_DEVIATION_METRES = 0.03
_SMOOTHING_SECONDS = 0.5
_EDGE_PIXELS = 2.0
# Tilt in degrees, height in metres and quarter turns: on a wall or the ceiling; and upside down
# or on its side, which must fit clearly better.
_USUAL_MOUNTS = (10, 2.5, 0), (10, 8, 0), (35, 2.5, 0), (35, 8, 0), (90, 3, 0), (90, 8, 0)
_ODD_MOUNTS = (25, 4, 1), (25, 4, 2), (25, 4, 3)
_ODD_COST = 1.25


class Mounting(NamedTuple):
    """Where a camera is. Angles are radians; at heading 0 it looks along y."""

    tilt: float  # downwards
    roll: float  # about the level line ahead, so that it is no heading when looking straight down
    log_height: float
    log_zoom: float = 0.0  # the true focal length over the assumed one
    heading: float = 0.0
    x: float = 0.0
    y: float = 0.0
    clock_shift: float = 0.0
    quarters: float = 0.0  # turns of the picture about the axis; never adjusted

    def moved(self, move: Move) -> "Mounting":
        place = move.turn * complex(self.x, self.y) + move.shift
        return self._replace(
            log_height=self.log_height + float(np.log(abs(move.turn))),
            heading=self.heading + float(np.angle(move.turn)),
            x=place.real,
            y=place.imag,
        )

    def level_rotation(self) -> Floats:
        """From the map to the camera, at heading 0."""
        down, ahead = np.sin(self.tilt), np.cos(self.tilt)
        tilted = np.array([[1, 0, 0], [0, -down, -ahead], [0, ahead, -down]])
        sine, cosine = np.sin(self.roll), np.cos(self.roll)
        rolled = tilted @ [[cosine, 0, sine], [0, 1, 0], [-sine, 0, cosine]]
        sine, cosine = np.sin(self.quarters * np.pi / 2), np.cos(self.quarters * np.pi / 2)
        rotation: Floats = np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]]) @ rolled
        return rotation

    def pose(self) -> Floats:
        """(3, 4) R and t."""
        sine, cosine = np.sin(self.heading), np.cos(self.heading)
        rotation = self.level_rotation() @ [[cosine, sine, 0], [-sine, cosine, 0], [0, 0, 1]]
        return np.column_stack([rotation, -rotation @ (self.x, self.y, np.exp(self.log_height))])


class Standing(NamedTuple):
    """Where boxes put their people."""

    places: Points
    bearings: Points  # unit steps away from the camera
    along: Floats  # the deviation of a place along its bearing, in metres
    across: Floats
    heights: Floats  # in metres
    misfits: Floats  # (n, 6) in deviations: of the four edges, the height and the girth


@dataclass(frozen=True, eq=False)
class Walkers:
    """One camera's whole, tracked boxes in time order."""

    view: View
    lens: Lens  # a usual one, unless `lens_known`
    lens_known: bool
    times: Floats  # (n,)
    tracks: Ints  # (n,)
    normals: Floats  # (n, 4, 3) of the planes through their edges, in the camera's frame

    @staticmethod
    def of(view: View, lens: Lens | None, times: Floats, tracks: Ints, boxes: Floats) -> "Walkers":
        used = lens or Lens(centred_matrix(USUAL_FOCAL * view.size[0], view.size), np.zeros(5))
        rays = used.rays(chords(edges_of(boxes)).reshape(-1, 2))
        normals = inward_normals(rays.reshape(-1, 4, 2, 3))
        low, high = np.array(view.region[:2]), np.add(view.region[:2], view.region[2:])
        gaps = np.hstack([boxes[:, :2] - low, high - boxes[:, :2] - boxes[:, 2:]])
        rows = np.flatnonzero((gaps.min(1) > _EDGE_PIXELS) & np.isfinite(normals).all((1, 2)))
        rows = rows[np.argsort(times[rows], kind="stable")]
        return Walkers(view, used, bool(lens), times[rows], tracks[rows], normals[rows])

    def take(self, rows: Ints) -> "Walkers":
        columns = self.times[rows], self.tracks[rows], self.normals[rows]
        return Walkers(self.view, self.lens, self.lens_known, *columns)

    def stand(self, mounting: Mounting, typical_height: float) -> Standing:
        """The likeliest place, height and girth of a body that touches each box's four planes.

        The planes are those of fusion. The girth is free because detectors differ in the room
        that they leave.
        """
        zoom = np.exp([mounting.log_zoom, mounting.log_zoom, 0])
        normals = (self.normals * zoom).reshape(-1, 3) @ mounting.level_rotation()
        normals = (normals / np.linalg.norm(normals, axis=1, keepdims=True)).reshape(-1, 4, 3)
        levels, reaches = touched(normals)
        # Rows take x, y, height, girth, 1 to deviations.
        rows = np.zeros((len(normals), 6, 5))
        rows[:, :4, :2], rows[:, :4, 2] = normals[..., :2], normals[..., 2] * levels
        rows[:, :4, 3], rows[:, :4, 4] = -reaches, -normals[..., 2] * np.exp(mounting.log_height)
        rows[:, :4] /= _EDGE_METRES
        rows[:, 4:, 2:] = np.array([[1, 0, -typical_height], [0, 1, -1]]) / _SPREADS[:, None]
        information = rows[..., :4].transpose(0, 2, 1) @ rows
        covariances = np.linalg.inv(information[..., :4] + 1e-6 * np.eye(4))
        bodies = -covariances @ information[..., 4:]

        places = as_complex(bodies[..., 0])
        bearings, turn = np.exp(1j * np.angle(places)), np.exp(1j * mounting.heading)
        along, across = (
            np.einsum("ni,nij,nj->n", steps, covariances[:, :2, :2], steps)
            for steps in map(as_pairs, (bearings, 1j * bearings))
        )
        return Standing(
            complex(mounting.x, mounting.y) + turn * places,
            turn * bearings,
            np.sqrt(along + _LEAST_DEVIATION_METRES**2),
            np.sqrt(across + _LEAST_DEVIATION_METRES**2),
            bodies[:, 2, 0],
            (rows[..., :4] @ bodies)[..., 0] + rows[..., 4],
        )

    def pixels(self, mounting: Mounting, places: Points) -> Floats:
        """Where the camera shows floor points."""
        pose, zoom = mounting.pose(), np.exp([mounting.log_zoom, mounting.log_zoom, 0])
        return self.lens.project((as_pairs(places) @ pose[:, :2].T + pose[:, 3]) * zoom)

    def velocities(self, places: Points) -> Points:
        """The slope of each track's places around each time; 0 where it is too short to tell."""
        order = np.lexsort((self.times, self.tracks))
        times, tracks, places = self.times[order], self.tracks[order], places[order]
        steps = np.diff(times)[np.diff(tracks) == 0]
        reach = max(_SMOOTHING_SECONDS, 1.5 * float(np.median(steps))) if len(steps) else 0.0
        # Tracks are laid far apart on one time line, so that one search finds every window.
        line = times - times.min() + np.unique(tracks, return_inverse=True)[1] * (np.ptp(times) + 9)
        first = np.searchsorted(line, line - reach)
        last = np.searchsorted(line, line + reach, "right") - 1
        slopes = np.empty_like(places)
        slopes[order] = (places[last] - places[first]) / np.maximum(line[last] - line[first], 1e-9)
        return slopes


def level(walkers: Walkers, typical_height: float) -> Mounting:
    """Tilt, roll and height, from how people's boxes change across the picture."""

    def fit(tilt: float, height: float, quarters: int) -> tuple[float, Mounting]:
        def misses(values: Floats) -> Floats:
            mounting = Mounting(*values)._replace(quarters=quarters)
            misfits = walkers.stand(mounting, typical_height).misfits
            return np.append(misfits, mounting.roll / _ROLL_SPREAD)

        start = np.radians(tilt), 0.0, np.log(height)
        bounds = (-0.3, -0.5, np.log(0.5)), (2.0, 0.5, np.log(60.0))
        best = least_squares(misses, start, bounds=bounds, loss="cauchy", ftol=1e-4, max_nfev=30)
        mounting = Mounting(*best.x)._replace(quarters=quarters)
        return best.cost * (_ODD_COST if quarters else 1), mounting

    return min(fit(*mount) for mount in (*_USUAL_MOUNTS, *_ODD_MOUNTS))[1]
