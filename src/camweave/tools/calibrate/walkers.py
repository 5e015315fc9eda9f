"""People as one camera sees them, and what they tell about that camera alone."""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from camweave.core.records import Floats, Ints
from camweave.estimation.boxes import feet
from camweave.site.camera_model import View
from camweave.site.lens import Lens
from camweave.tools.calibrate.plane import Move, Points
from camweave.tools.calibrate.solution import USUAL_FOCAL, centred_matrix

# A box ends at the nearest toe and at the far side of the head, not on the body's axis.
_TOE_METRES, _CROWN_METRES = 0.12, 0.05
_ACROSS_NOISE, _DOWN_NOISE = 0.03, 0.035  # of a box's edges, in box heights
_HEIGHT_SPREAD = 0.06
_SMOOTHING_SECONDS = 0.5
_EDGE_PIXELS = 2.0


class Mounting(NamedTuple):
    """Where a camera is. Angles are radians; at heading 0 it looks along y."""

    tilt: float  # downwards
    roll: float
    log_height: float
    log_zoom: float = 0.0  # the true focal length over the assumed one
    heading: float = 0.0
    x: float = 0.0
    y: float = 0.0
    clock_shift: float = 0.0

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
        rotation: Floats = np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]]) @ tilted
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
    misfits: Floats  # in deviations: how far the box's top is from a typical person's


@dataclass(frozen=True, eq=False)
class Walkers:
    """One camera's whole, tracked boxes in time order, as rays with a depth of 1."""

    view: View
    lens_known: bool
    times: Floats  # (n,)
    tracks: Ints  # (n,)
    middles: Floats  # (n, 2)
    tops: Floats  # (n,) downwards
    bottoms: Floats  # (n,)
    feet: Floats  # (n, 2) in pixels

    @staticmethod
    def of(view: View, lens: Lens | None, times: Floats, tracks: Ints, boxes: Floats) -> "Walkers":
        low, high = np.array(view.region[:2]), np.add(view.region[:2], view.region[2:])
        gaps = np.hstack([boxes[:, :2] - low, high - boxes[:, :2] - boxes[:, 2:]])
        rows = np.flatnonzero(gaps.min(1) > _EDGE_PIXELS)
        rows = rows[np.argsort(times[rows], kind="stable")]
        used = lens or Lens(centred_matrix(USUAL_FOCAL * view.size[0], view.size), np.zeros(5))
        pixels = (boxes[rows, :2] + boxes[rows, 2:] * (0.5, down) for down in (0, 0.5, 1))
        centre, focal = used.matrix[:2, 2], np.diag(used.matrix)[:2]
        tops, middles, bottoms = ((used.undistort(each) - centre) / focal for each in pixels)
        rays = middles, tops[:, 1], bottoms[:, 1]
        return Walkers(view, bool(lens), times[rows], tracks[rows], *rays, feet(boxes[rows]))

    def take(self, rows: Ints) -> "Walkers":
        boxes = (column[rows] for column in (self.middles, self.tops, self.bottoms, self.feet))
        return Walkers(self.view, self.lens_known, self.times[rows], self.tracks[rows], *boxes)

    def stand(self, mounting: Mounting, typical_height: float) -> Standing:
        """An upright person lies in one vertical plane with the camera: the box's middle gives
        that plane, its bottom the distance along it, and its top the height."""
        rotation, eye = mounting.level_rotation(), np.exp(mounting.log_height)
        shrink = np.exp(-mounting.log_zoom)
        rays = shrink * self.middles @ rotation[:2] + rotation[2]
        bearings = (rays[:, 0] + 1j * rays[:, 1]) / np.hypot(rays[:, 0], rays[:, 1])
        # For a metre outwards and a metre upwards: the steps down the picture, and into it.
        out_down, out_in = rotation[1:, :2] @ np.array([bearings.real, bearings.imag])
        up_down, up_in = rotation[1:, 2]
        top, bottom = shrink * self.tops, shrink * self.bottoms

        def distance(row: Floats) -> Floats:
            drop = np.maximum(row * out_in - out_down, 0.01)  # not beyond the horizon
            metres: Floats = eye * (row * up_in - up_down) / drop + _TOE_METRES
            return metres

        metres, tall = distance(bottom), bottom - top
        crown, rise = metres + _CROWN_METRES, typical_height - eye
        heights = eye - crown * (out_down - top * out_in) / (up_down - top * up_in)
        expected = (crown * out_down + rise * up_down) / np.maximum(
            crown * out_in + rise * up_in, 0.1
        )
        bearings *= np.exp(1j * mounting.heading)
        return Standing(
            complex(mounting.x, mounting.y) + metres * bearings,
            bearings,
            np.hypot(metres - distance(bottom + _DOWN_NOISE * tall), 0.03),
            np.hypot(_ACROSS_NOISE * tall * np.hypot(metres, eye), 0.03),
            heights,
            (expected - top) / tall / _HEIGHT_SPREAD,
        )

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
    """Tilt, roll and height, from how people shrink with distance."""

    def misses(values: Floats) -> Floats:
        misfits = walkers.stand(Mounting(*values), typical_height).misfits
        return np.append(misfits, values[1] / 0.03)  # cameras are mounted nearly level

    starts = product(np.radians([10, 30, 55]), [0.0], np.log([2.5, 8.0]))
    bounds = (-0.3, -0.5, np.log(0.5)), (1.5, 0.5, np.log(60.0))
    fits = [least_squares(misses, start, bounds=bounds, loss="cauchy") for start in starts]
    return Mounting(*min(fits, key=lambda fit: fit.cost).x)
