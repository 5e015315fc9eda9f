"""Pictures in which a wrong calibration shows: the floor on a camera's view, and a plan."""

from collections.abc import Callable

import cv2
import numpy as np

from camweave.core.records import Floats, Frame, Image
from camweave.io.inputs.floor_plan import FloorPlan
from camweave.site.camera_model import CameraModel
from camweave.site.floor import footprint, inside
from camweave.site.site import Site
from camweave.tools.report.draw import Colour, draw_caption, draw_shapes, person_colour

Projection = Callable[[Floats], Floats]
"""From (n, 2) floor points to pixels; NaN where there are none."""

_GRID, _PLAN_GRID, _AREA, _ZONE = (255, 255, 0), (215, 215, 215), (0, 190, 255), (255, 0, 255)
_X_AXIS, _Y_AXIS, _WHITE = (0, 0, 255), (0, 200, 0), (255, 255, 255)
_POLE_METRES = 1.75
_MOST_GRID_LINES = 40
_LEAST_HEIGHT = 540  # smaller pictures are enlarged, so that the lines do not hide them
_PLAN_SIDE, _PLAN_MARGIN = 1100, 50


def draw_view(site: Site, camera: str, frame: Frame | None) -> Image:
    """The camera's picture, or a blank, with its crop, polygons, boxes and floor drawn on it."""
    size = frame.size if frame else site.views[camera].size
    zoom = min(max(_LEAST_HEIGHT / size[1], 1), 4)
    view = site.view(camera, size).resized((round(size[0] * zoom), round(size[1] * zoom)))
    if frame and frame.image is not None:
        image = cv2.resize(frame.image, view.size)
    else:
        image = np.full((view.size[1], view.size[0], 3), 70, np.uint8)
    caption = camera
    if view.model and len(outline := footprint(site.view(camera, size))):
        shown = outline if site.area is None else site.area
        step = _draw_grid(image, view.model.to_pixels, shown, _GRID)
        _draw_floor_shapes(image, view.model.to_pixels, site, step)
        caption += f": grid {step:g} m, x red, y green"
        if view.model.knows_height:
            _draw_poles(image, view.model, shown, step)
            caption += f", poles {_POLE_METRES} m"
    calibration = site.settings.cameras[camera].calibration
    if view.model and calibration and calibration.points:
        scale = np.divide(view.size, site.views[camera].size)
        _draw_points(image, view.model, np.array(calibration.points) * [*scale, 1, 1])
    for box in frame.detections.boxes * zoom if frame and frame.detections else []:
        _draw_line(image, _corners(*box), _Y_AXIS)
    if view.crop:
        _draw_line(image, _corners(*view.region), _WHITE, 2)
    for polygon in view.ignore:
        _draw_line(image, _closed(polygon), _WHITE, 2)
    draw_shapes(image, view)
    if view.zones or view.lines:
        caption += f"; counts the {site.settings.cameras[camera].anchor}"
        caption += ", arrows point to_left" * bool(view.lines)
    draw_caption(image, caption)
    return image


def draw_plan(site: Site, plan: FloorPlan | None) -> "Image | None":
    """The cameras and their footprints from above, with y up; None if no camera has one."""
    outlines = {name: each for name, view in site.views.items() if len(each := footprint(view))}
    if not outlines:
        return None
    models = {name: site.views[name].model for name in outlines}
    spots = {n: m.position[:2] for n, m in models.items() if m and m.position is not None}
    # Footprints can reach far past the floor that matters.
    shown = [site.area] if site.area is not None else list(outlines.values())
    points = np.vstack([*shown, *spots.values(), *([plan.corners] if plan else [])])
    image, matrix = _blank_plan(points, plan)

    def project(floor: Floats) -> Floats:
        pixels: Floats = floor @ matrix[:, :2].T + matrix[:, 2]
        return pixels

    edges = (_corners(0, 0, *image.shape[1::-1]) - matrix[:, 2]) / matrix.diagonal()
    grid = np.full_like(image, 255)
    step = _draw_grid(grid, project, edges, _PLAN_GRID)
    image = np.minimum(image, grid)  # so that the grid passes under the walls
    colours = {name: person_colour(n) for n, name in enumerate(outlines, 1)}
    for name, outline in outlines.items():
        tinted = cv2.fillPoly(image.copy(), [_whole(project(outline))], colours[name])
        cv2.addWeighted(tinted, 0.12, image, 0.88, 0, image)
        _draw_line(image, project(_closed(outline)), colours[name], 2)
    _draw_floor_shapes(image, project, site, step)
    for name, outline in outlines.items():
        x, y = _whole(project(spots.get(name, outline.mean(0)))).tolist()
        if name in spots:
            cv2.circle(image, (x, y), 7, colours[name], cv2.FILLED, cv2.LINE_AA)
        draw_caption(image, name, (x + 8, y - 8), colours[name])
    draw_caption(image, f"grid {step:g} m, x red, y green")
    return image


def _blank_plan(points: Floats, plan: FloorPlan | None) -> tuple[Image, Floats]:
    """A picture that holds the points, and the (2, 3) map from the floor to its pixels."""
    low, high = points.min(0), points.max(0)
    scale = (_PLAN_SIDE - 2 * _PLAN_MARGIN) / (high - low).max()
    width, height = _whole((high - low) * scale + 2 * _PLAN_MARGIN).tolist()
    left, top = _PLAN_MARGIN - low[0] * scale, _PLAN_MARGIN + high[1] * scale
    matrix = np.array([[scale, 0, left], [0, -scale, top]])
    if plan is None:
        return np.full((height, width, 3), 255, np.uint8), matrix
    # OpenCV counts from the middle of a pixel, and the plan from its corner.
    from_plan = matrix @ np.vstack([plan.matrix, [0, 0, 1]]) @ [[1, 0, 0.5], [0, 1, 0.5], [0, 0, 1]]
    return cv2.warpAffine(plan.image, from_plan, (width, height), borderValue=_WHITE), matrix


def _draw_grid(image: Image, project: Projection, cover: Floats, colour: Colour) -> float:
    """Draw lines across the floor points `cover`, and return their spacing in metres."""
    reach = np.ptp(cover, axis=0).max()
    step = next((s for s in (1, 2, 5, 10, 20, 50) if reach / s <= _MOST_GRID_LINES), 0)
    step = step or 10 ** np.ceil(np.log10(reach / _MOST_GRID_LINES))
    xs, ys = _ticks(cover, step)
    lines = [[(x, ys[0]), (x, ys[-1])] for x in xs] + [[(xs[0], y), (xs[-1], y)] for y in ys]
    for line in lines:
        _draw_line(image, project(_finely(np.array(line))), colour)
    return float(step)


def _draw_floor_shapes(image: Image, project: Projection, site: Site, step: float) -> None:
    shapes = [(_closed(np.array(zone)), _ZONE) for zone in site.settings.zones.values()]
    shapes += [(np.array(line), _ZONE) for line in site.settings.lines.values()]
    if site.area is not None:
        shapes.append((_closed(site.area), _AREA))
    shapes += [(np.array([[0, 0], [step, 0]]), _X_AXIS), (np.array([[0, 0], [0, step]]), _Y_AXIS)]
    for corners, colour in shapes:
        _draw_line(image, project(_finely(corners)), colour, 3)


def _draw_poles(image: Image, model: CameraModel, outline: Floats, step: float) -> None:
    """A pole of a person's height on some of the grid's crossings."""
    feet = np.stack(np.meshgrid(*_ticks(outline, 3 * step)), -1).reshape(-1, 2)
    for x, y in feet[inside(outline, feet)]:
        pole = _finely(np.array([[x, y, 0], [x, y, _POLE_METRES]]))
        _draw_line(image, model.to_pixels(pole), _WHITE, 2)


def _draw_points(image: Image, model: CameraModel, points: Floats) -> None:
    """Each given pixel, joined to where the calibration puts its floor point."""
    for given, fitted in zip(points[:, :2], model.to_pixels(points[:, 2:]), strict=True):
        cv2.circle(image, _whole(given).tolist(), 6, _X_AXIS, 2, cv2.LINE_AA)
        _draw_line(image, np.array([given, fitted]), _X_AXIS, 2)


def _draw_line(image: Image, pixels: Floats, colour: Colour, thickness: int = 1) -> None:
    """A line through pixels, broken where one is NaN."""
    known = np.isfinite(pixels[:, 0] + pixels[:, 1])
    pieces = np.stack([pixels[:-1], pixels[1:]], 1)[known[:-1] & known[1:]]
    cv2.polylines(image, list(_whole(pieces)), False, colour, thickness, cv2.LINE_AA)


def _ticks(cover: Floats, step: float) -> list[Floats]:
    first, last = np.floor(cover.min(0) / step), np.ceil(cover.max(0) / step)
    return [step * np.arange(first[axis], last[axis] + 1) for axis in (0, 1)]


def _finely(corners: Floats) -> Floats:
    """Many points along each side, so that a lens can bend it."""
    return np.linspace(corners[:-1], corners[1:], 200, axis=1).reshape(-1, corners.shape[1])


def _closed(polygon: Floats) -> Floats:
    return np.vstack([polygon, polygon[:1]])


def _corners(left: float, top: float, width: float, height: float) -> Floats:
    right, bottom = left + width, top + height
    return _closed(np.array([[left, top], [right, top], [right, bottom], [left, bottom]], float))


def _whole(pixels: Floats) -> Image:
    return np.clip(pixels, -1e6, 1e6).round().astype(np.int32)
