import numpy as np
import pytest

from camweave.stages.fuse.cameras.optics import Optics, edges_of
from mounting import (
    BARREL,
    FISHEYE,
    PINHOLE,
    as_homography,
    boxes_by_opencv,
    mounted,
    view_of,
    whole,
)
from staging import frame_of, fuse, fusion_of, judge, milling

LENSES = {"pinhole": PINHOLE, "barrel": BARREL, "fisheye": FISHEYE}
MOUNTS = {
    "wall": ((0, -5, 2.8), 0, 25, 0),
    "on its side": ((0, -5, 2.8), 0, 25, 90),
    "askew": ((0, -5, 2.8), 0, 25, 40),
    "upside down": ((0, -5, 2.8), 0, 45, 180),
    "ceiling": ((0.2, 0, 4), 20, 90, 0),
}
SPOTS = np.stack(np.meshgrid(*[np.linspace(-3, 3, 9)] * 2), -1).reshape(-1, 2)
every_lens = pytest.mark.parametrize("lens", LENSES)
every_mount = pytest.mark.parametrize("mount", MOUNTS)


def seen_whole(calibration, spots=SPOTS):
    boxes = boxes_by_opencv(calibration, spots)
    return spots[whole(boxes)], boxes[whole(boxes)]


def misses(view, places, boxes):
    (instant,) = fuse(fusion_of([view]), [frame_of(view, 1, 0.0, range(1, len(boxes) + 1), boxes)])
    return np.linalg.norm(instant.positions - places, axis=1)


@every_lens
@every_mount
def test_one_box_places_its_person(lens, mount):
    calibration = mounted(LENSES[lens], *MOUNTS[mount])
    assert misses(view_of(calibration), *seen_whole(calibration)).max() < 0.05


@every_mount
def test_a_homography_places_people_however_it_is_turned(mount):
    calibration = mounted(PINHOLE, *MOUNTS[mount])
    most = 0.2 if mount == "ceiling" else 0.05  # straight down, the focal length does not show
    assert misses(view_of(as_homography(calibration)), *seen_whole(calibration)).max() < most


@every_lens
@every_mount
def test_outlines_are_the_boxes_that_people_have(lens, mount):
    calibration = mounted(LENSES[lens], *MOUNTS[mount])
    optics, (places, boxes) = Optics([view_of(calibration)]), seen_whole(calibration)
    ideal, distances = optics.outlines(places[None] - optics.origin, np.full(len(places), 1.75))
    errors = optics.distort(np.zeros(len(places), int), ideal[0]) - edges_of(boxes)
    assert (np.abs(errors) / boxes[:, 2:].max(1, keepdims=True)).max() < 0.11
    middles = np.insert(places, 2, 1.75 / 2, axis=1)
    assert distances[0] == pytest.approx(np.linalg.norm(middles - MOUNTS[mount][0], axis=1))


def test_a_fisheye_places_someone_behind_its_own_plane():
    """OpenCV cannot project them, but an ideal fisheye can: the radius is the angle."""
    lens = {"K": [[250, 0, 480], [0, 250, 480], [0, 0, 1]], "distortion_model": "equidistant"}
    view, place = view_of(mounted(lens, (0, 0, 2.5), tilt=0)), np.array([3, -0.2])
    turns = np.linspace(0, 2 * np.pi, 40)
    ring = np.column_stack([np.cos(turns), np.sin(turns), 0 * turns])
    rings = (0.15, 0), (0.27, 0.5), (0.27, 1.35), (0.09, 1.75)
    x, y, z = np.vstack([radius * ring + (*place, level - 2.5) for radius, level in rings]).T
    pixels = 480 + 250 * (np.array([x, -z]) * np.arctan2(np.hypot(x, z), y) / np.hypot(x, z)).T
    assert misses(view, place, [[*pixels.min(0), *np.ptp(pixels, axis=0)]]) < 0.2


@pytest.mark.parametrize("box", [[5.0, 5, 20, 20], [465.0, 2, 20, 20]], ids=["corner", "rim"])
def test_a_box_off_a_ceiling_fisheyes_floor_is_counted(box):
    view = view_of(mounted(FISHEYE, (0, 0, 3)))
    fusion = fusion_of([view])
    fuse(fusion, [frame_of(view, 1, 0.0, [1], box)])
    assert fusion.health()["a"]["boxes_above_horizon"] == 1


def test_ceiling_and_wall_cameras_of_every_lens_are_fused():
    rng, frames = np.random.default_rng(0), []
    calibrations = {
        "above": mounted(FISHEYE, (0.5, 0, 3)),
        "wall": mounted(FISHEYE, (0, -3.5, 2.5), tilt=30),
        "corridor": mounted(PINHOLE, (-6, 0, 3), heading=-90, tilt=20, roll=90),
    }
    views, paths = [view_of(c, n) for n, c in calibrations.items()], milling(6, (2.5, 2), 8, 5, rng)
    for number, places in enumerate(paths):
        for view in views:
            boxes = seen_whole(calibrations[view.name], places)[1]
            boxes += rng.normal(0, 0.02, boxes.shape) * boxes[:, 2:].max(1, keepdims=True)
            frames.append(frame_of(view, number + 1, number / 5, [0] * len(boxes), boxes))
    fusion = fusion_of(views, smoothing=True)
    idf1, error, _ = judge(fuse(fusion, frames), paths)
    assert idf1 > 98 and error < 0.05
    assert min(health["trust"] for health in fusion.health().values()) > 0.9
