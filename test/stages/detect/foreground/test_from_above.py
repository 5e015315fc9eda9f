import cv2
import numpy as np
import pytest

from camweave.core.records import Frame
from camweave.estimation.boxes import iou
from camweave.site.settings.detect import DetectSettings
from camweave.stages.detect.choose import make_detector
from mounting import FISHEYE, PINHOLE, SIZE, boxes_by_opencv, mounted, pixels_by_opencv, view_of

TURNS = np.arange(12) * np.pi / 6
RING = np.column_stack([np.cos(TURNS), np.sin(TURNS), 0 * TURNS])
RINGS = (0.1, 0), (0.2, 0.9), (0.22, 1.4), (0.06, 1.75)
BODY = np.vstack([radius * RING + (0, 0, level) for radius, level in RINGS])


@pytest.mark.parametrize(
    ("lens", "height"), [(FISHEYE, 3), (PINHOLE, 5)], ids=["fisheye", "pinhole"]
)
def test_people_who_lean_every_way_under_a_ceiling_camera_get_one_box_each(lens, height):
    calibration, places = mounted(lens, (0, 0, height)), 2.2 * RING[[0, 2, 4, 6, 9], :2]
    detector = make_detector("foreground", view_of(calibration), DetectSettings())
    empty = np.random.default_rng(0).integers(145, 155, (*SIZE, 3), np.uint8)
    image = empty.copy()
    for place in places:
        pixels = pixels_by_opencv(calibration, BODY + np.append(place, 0))
        cv2.fillConvexPoly(image, cv2.convexHull(pixels.astype(np.int32)), (30, 30, 200))
    for number, picture in enumerate([empty, empty, image], 1):
        found = detector.detect(Frame("a", number, number / 5, SIZE, picture), None)
    assert len(found) == len(places)
    assert iou(boxes_by_opencv(calibration, places), found.boxes).max(1).min() > 0.55
