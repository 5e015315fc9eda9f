"""A camera from pixels whose places on the floor are known."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from camweave.core.records import Floats, Size
from camweave.site.calibration import camera_model, check_calibration, fit_error
from camweave.site.camera_model import CameraModel
from camweave.site.lens import Lens
from camweave.site.pose import first_poses, pixel_misses, pose_matrix
from camweave.site.settings.calibration import Calibration
from camweave.tools.calibrate.solution import USUAL_FOCAL, Solution, centred_matrix

_FOCAL_SPREAD = 0.7  # of the logarithm, about the usual one
_FOCAL_FOUND = 0.15  # a focal length less sure than this is only a guess
_CLICK_PIXELS = 1.0  # nobody clicks more exactly
_USEFUL_HEIGHTS = 6.0  # the error is stated for floor within this many camera heights


@dataclass(frozen=True, eq=False)
class Pinhole:
    """A camera as a vector to adjust: rotation vector, translation, log of focal over usual.

    It is a plain pinhole unless its `lens` is known.
    """

    size: Size
    lens: Lens | None

    def focal(self, vector: Floats) -> float | None:
        return None if self.lens else USUAL_FOCAL * self.size[0] * math.exp(vector[6])

    def pose(self, vector: Floats) -> Floats:
        return pose_matrix(vector)

    def model(self, vector: Floats) -> CameraModel:
        return CameraModel(self._lens(vector).matrix @ self.pose(vector), self.lens)

    def shows(self, pixels: Floats) -> bool:
        """Whether the lens's calibration reaches all of these."""
        return not self.lens or bool(np.isfinite(self.lens.rays(pixels)).all())

    def misses(self, vector: Floats, pixels: Floats, floor: Floats, noise: float) -> Floats:
        """The errors in units of `noise`, then the focal length's distance from the usual."""
        misses = pixel_misses(vector, self._lens(vector), pixels, floor)
        return np.append(misses / noise, vector[6] / _FOCAL_SPREAD)

    def fit(self, pixels: Floats, floor: Floats, noise: float) -> tuple[Floats, Floats]:
        """The best vector and its covariance. Raises ValueError if there is none."""
        starts = (np.append(p, 0.0) for p in first_poses(self._lens(np.zeros(7)), pixels, floor))
        fits = [
            least_squares(self.misses, start, args=(pixels, floor, noise), method="lm")
            for start in starts
        ]
        best = min(fits, key=lambda fit: fit.cost)
        return best.x, covariance(best.jac, best.fun)

    def floor_error(self, vector: Floats, spread: Floats) -> float:
        """The median over the picture of the metres by which the vector's covariance moves it."""
        grid = np.meshgrid(*(np.linspace(0, side, 9) for side in self.size))
        pixels, model = np.stack(grid, -1).reshape(-1, 2), self.model(vector)
        floor, eye = model.to_floor(pixels), np.asarray(model.position)
        near = np.linalg.norm(floor - eye[:2], axis=1) < _USEFUL_HEIGHTS * abs(eye[2])
        steps = 1e-6 * np.eye(7)
        slopes = (
            np.stack([self.model(vector + s).to_floor(pixels) - floor for s in steps], -1) * 1e6
        )
        variances = np.einsum("nij,jk,nik->n", slopes, spread, slopes)
        return float(np.sqrt(np.median(variances[near]))) if near.any() else math.inf

    def _lens(self, vector: Floats) -> Lens:
        return self.lens or Lens(centred_matrix(self.focal(vector) or 0, self.size), np.zeros(5))


def covariance(jacobian: Floats, misses: Floats) -> Floats:
    """Of a least-squares fit, widened where the misses are larger than their assumed noise."""
    excess = max(float(misses @ misses) / max(len(misses) - jacobian.shape[1], 1), 1.0)
    spread: Floats = excess * np.linalg.pinv(jacobian.T @ jacobian)
    return spread


def solve_points(points: Floats, size: Size, lens: Lens | None) -> tuple[Solution, CameraModel]:
    """From (n, 4) clicked pixels and floor points. Raises ValueError, with the cause, if none fits.

    Without a lens the focal length is estimated. If the points do not show it, as in a view
    straight down, the result is a homography, which knows no heights.
    """
    if len(points) < 4:
        raise ValueError(f"four pairs are needed; there are {len(points)}")
    keys = {"points": points.tolist()} | (lens.keys() if lens else {})
    check_calibration(Calibration.model_validate(keys), size)
    pinhole, floor = Pinhole(size, lens), points[:, 2:] - points[:, 2:].mean(0)
    vector, spread = pinhole.fit(points[:, :2], floor, _CLICK_PIXELS)
    focal = pinhole.focal(vector) if spread[6, 6] < _FOCAL_FOUND**2 else None
    if focal:
        keys |= {"K": centred_matrix(focal, size).tolist()}
    calibration = Calibration.model_validate(keys)
    check_calibration(calibration, size)
    model = camera_model(calibration, size)
    error = (
        f"{len(points)} points, missed by {fit_error(model, points):.1f} px;"
        f" floor positions good to about {pinhole.floor_error(vector, spread):.2f} m; "
        + ("no heights" if model.position is None else f"{model.position[2]:.2f} m high")
    )
    return Solution(size, error, focal, points=points), model
