"""From the site file's four forms of calibration to one camera model, and whether it is sane."""

from itertools import combinations

import cv2
import numpy as np

from camweave.core.records import Floats, Size
from camweave.site.camera_model import CameraModel
from camweave.site.floor import HOPELESS_METRES_PER_PIXEL
from camweave.site.lens import Fisheye, Lens
from camweave.site.pose import pose_from_points
from camweave.site.settings.calibration import Calibration
from camweave.site.settings.camera import Camera
from camweave.site.vertical import with_vertical

HIGHEST_CAMERA_METRES = 100.0
# Degrees of latitude are smaller still: points a kilometre apart, a pixel that spans a metre.
_LEAST_SPREAD_METRES, _FINEST_METRES_PER_PIXEL = 0.02, 2e-5
_DEGREES = (
    "the floor must be in metres; if these are degrees of latitude and longitude, convert them "
    "to metres east and north, such as UTM's"
)
# Of the points' spread: how far off a line they must reach, and how badly they may fit.
_THINNEST_SPREAD = 0.002
_WORST_FIT = 0.15
# Common ratios of picture sizes, each with the factor by which the evidence for it may be off.
_PLAIN_SCALES = {1.5: 1.07, 2.0: 1.2, 3.0: 1.2, 4.0: 1.1}


def nominal_size(calibration: Calibration | None) -> Size:
    """A guess at the picture's size, for use until a picture arrives."""
    width, height = 640.0, 480.0
    if calibration and calibration.K:
        width, height = 2 * calibration.K[0][2], 2 * calibration.K[1][2]
    elif calibration and calibration.projection:
        rows = np.array(calibration.projection)[:, :3]
        width, height = 2 * rows[:2] @ rows[2] / (rows[2] @ rows[2] or 1)
    elif calibration and calibration.points:
        width, height = np.maximum(np.max(calibration.points, 0)[:2], (width, height))
    return (round(width), round(height)) if min(width, height) >= 1 else (640, 480)


def calibrated_size(camera: Camera, size: Size) -> Size:
    """The picture size that a camera's calibration and crop are for, given pictures of `size`.

    Without `image_size` that is `size`, unless the principal point is about where the centre of
    a picture of a plain multiple or fraction of that size would be.
    """
    calibration = camera.calibration
    if camera.image_size or camera.crop or not calibration:
        return camera.image_size or size
    if calibration.R or calibration.projection:
        ratios = np.divide(nominal_size(calibration), size)
        for plain, slack in _PLAIN_SCALES.items():
            for scale in (plain, 1 / plain):
                if np.abs(np.log(ratios / scale)).max() < np.log(slack):
                    return round(size[0] * scale), round(size[1] * scale)
    return size


def camera_model(calibration: Calibration, size: Size) -> CameraModel:
    if calibration.projection:
        return _facing_floor(np.array(calibration.projection), size)
    if calibration.homography:
        return _facing_floor(_without_height(np.array(calibration.homography)), size)
    if not calibration.K:
        return _from_points(np.array(calibration.points))
    kind = Fisheye if calibration.distortion_model == "equidistant" else Lens
    lens = kind(np.array(calibration.K), np.array(calibration.dist))
    if calibration.points:
        pose = pose_from_points(np.array(calibration.points), lens)
    else:
        pose = np.column_stack([np.array(calibration.R), np.array(calibration.t)])
    bends = kind is Fisheye or lens.distortion.any()
    return CameraModel(lens.matrix @ pose, lens if bends else None)


def check_calibration(calibration: Calibration, size: Size | None) -> None:
    """Raise ValueError, with the likely cause, if no camera that watches people could be so."""
    with np.errstate(all="ignore"):
        _check_parts(calibration)
        try:
            likely = size or nominal_size(calibration)
            model = camera_model(calibration, likely)
            _check_units(model, likely)
            if calibration.homography:
                _check_direction(model, likely)
            if calibration.points:
                _check_fit(model, np.array(calibration.points))
            if model.position is None:
                _check_scale(model, size)
            else:
                _check_height(float(model.position[2]), bool(calibration.R))
        except (np.linalg.LinAlgError, cv2.error, OverflowError):
            raise ValueError("the matrix is singular: it describes no camera") from None


def fit_error(model: CameraModel, points: Floats) -> float:
    """The root mean square, in pixels, by which a model misses (n, 4) `points`."""
    return float(np.sqrt(((model.to_pixels(points[:, 2:]) - points[:, :2]) ** 2).sum(1).mean()))


def implied_height(model: CameraModel, size: Size) -> float:
    """Of the camera, in metres. From a homography it is good to a factor of two or so."""
    position = with_vertical(model, size).position
    return np.nan if position is None else float(position[2])


def _without_height(homography: Floats) -> Floats:
    return np.insert(np.linalg.inv(homography), 2, np.nan, axis=1)


def _facing_floor(projection: Floats, size: Size) -> CameraModel:
    """A matrix comes with either sign; the right one has floor at the bottom of the picture."""
    bottom = np.array([[size[0] / 2, size[1]]])
    sees_floor = np.isfinite(CameraModel(projection).to_floor(bottom)).all()
    return CameraModel(projection if sees_floor else -projection)


def _from_points(points: Floats) -> CameraModel:
    # Pixels are what was measured, so it is their error that is minimised. Surveyed coordinates
    # are centred first, as OpenCV works in single precision.
    centre = points[:, 2:].mean(0)
    homography = cv2.findHomography(points[:, 2:] - centre, points[:, :2])[0]
    if homography is None:
        raise np.linalg.LinAlgError
    # Its last element is 1, so the centre, and with it every point, is in front.
    projection = np.insert(np.asarray(homography, float), 2, np.nan, axis=1)
    projection[:, 3] -= projection[:, :2] @ centre
    return CameraModel(projection)


def _check_parts(calibration: Calibration) -> None:
    if calibration.K:
        (across, _, _), (below, down, _), last = calibration.K
        if min(across, down) <= 0 or below or not np.allclose(last, (0, 0, 1)):
            raise ValueError("K must be [[fx, 0, cx], [0, fy, cy], [0, 0, 1]]; is it transposed?")
    if calibration.R:
        rotation = np.array(calibration.R)
        if not np.allclose(rotation @ rotation.T, np.eye(3), atol=0.02):
            raise ValueError("R is not a rotation: its rows must be at right angles, of length 1")
        if np.linalg.det(rotation) < 0:
            raise ValueError("R is a reflection, not a rotation: one axis is reversed")
    if calibration.points:
        points = np.array(calibration.points)
        if 0 < (spread := np.ptp(points[:, 2:], axis=0).max()) < _LEAST_SPREAD_METRES:
            raise ValueError(f"the points are at most {spread:.2g} apart; {_DEGREES}")
        for where, spots in (("picture", points[:, :2]), ("floor", points[:, 2:])):
            if not _spans_plane(spots):
                raise ValueError(
                    f"the points are collinear in the {where}; "
                    "there must be four of which no three lie on one line"
                )


def _spans_plane(spots: Floats) -> bool:
    """Four points with no three on a line exist unless all points but one are on a line."""
    spots = np.unique(spots, axis=0)
    if len(spots) < 4:
        return False
    least = _THINNEST_SPREAD * np.ptp(spots, axis=0).max()
    # Such a line passes through two of any three points; these three are far apart.
    first = spots[np.linalg.norm(spots - spots[0], axis=1).argmax()]
    second = spots[np.linalg.norm(spots - first, axis=1).argmax()]
    nearer = np.minimum(*(np.linalg.norm(spots - end, axis=1) for end in (first, second)))
    for a, b in combinations((first, second, spots[nearer.argmax()]), 2):
        normal = np.array([a[1] - b[1], b[0] - a[0]]) / np.linalg.norm(b - a)
        if (np.abs((spots - a) @ normal) > least).sum() < 2:
            return False
    return True


def _check_fit(model: CameraModel, points: Floats) -> None:
    spread = float(np.sqrt(points[:, :2].var(0).sum()))
    if not fit_error(model, points) < _WORST_FIT * spread:
        raise ValueError(
            "no camera fits the points; each must be [u, v, x, y], so are two of them swapped?"
        )


def _check_height(height: float, from_pose: bool) -> None:
    if abs(height) > HIGHEST_CAMERA_METRES or not np.isfinite(height):
        raise ValueError(
            f"the camera is {abs(height):.0f} m from the floor; "
            "the calibration must be in metres, not millimetres or centimetres"
        )
    if height <= 0:
        hint = "R and t are not the camera's pose or position: x_cam = R x_map + t" * from_pose
        raise ValueError(
            f"the camera is {abs(height):.2f} m under the floor; z must point up, and "
            + (hint or "y must be anticlockwise from x, seen from above")
        )


def _check_units(model: CameraModel, size: Size) -> None:
    steps = model.floor_resolution(_grid(size))
    steps = steps[np.isfinite(steps)]
    if len(steps) and 0 < (usual := np.median(steps)) < _FINEST_METRES_PER_PIXEL:
        raise ValueError(f"one pixel spans {usual:.2g} on the floor; {_DEGREES}")


def _check_direction(model: CameraModel, size: Size) -> None:
    """Read the wrong way, a homography is still some camera's, but one that is far up."""
    inverse = _facing_floor(_without_height(model.projection[:, [0, 1, 3]]), size)
    height, otherwise = implied_height(model, size), implied_height(inverse, size)
    if height > HIGHEST_CAMERA_METRES > 2 * otherwise:
        raise ValueError(
            "the homography must go from pixels to the floor, and this one seems to go from the "
            f"floor to pixels: it puts the camera {height:.0f} m up, and its inverse "
            f"{otherwise:.1f} m. Give the inverse"
        )


def _grid(size: Size) -> Floats:
    across, down = np.linspace(0, size[0], 5), np.linspace(0, size[1], 9)
    return np.stack(np.meshgrid(across, down), -1).reshape(-1, 2)


def _check_scale(model: CameraModel, size: Size | None) -> None:
    """With the size unknown, a picture as large as is common gets the benefit of the doubt."""
    pixels = _grid(size or (1920, 1920))
    sides = [model] if size else [model, CameraModel(-model.projection)]
    steps = np.array([side.floor_resolution(pixels) for side in sides])
    finest = np.nan_to_num(steps, nan=np.inf).min()
    if finest > HOPELESS_METRES_PER_PIXEL:
        raise ValueError(
            f"one pixel spans {finest:.3g} m of floor or more; the calibration must be in metres, "
            "not millimetres or centimetres, and go from pixels to the floor"
        )
