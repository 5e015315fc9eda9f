from dataclasses import replace

import cv2
import numpy as np
import pytest

from camweave.estimation.boxes import iou
from camweave.site.settings.detect import DetectSettings
from camweave.stages.detect.choose import make_detector
from making import site_of
from stage_set import BLUE, VIEW, floor, photograph, stand

FLOOR = floor()
ACROSS = np.linspace(0, 1, 320)[None, :, None]


def watch(paint, seconds, view=VIEW, fps=5, **settings):
    """Each frame's time, true boxes and detections; `paint(image, time)` returns the boxes."""
    detector = make_detector("foreground", view, DetectSettings(**settings))
    for number in range(1, round(seconds * fps) + 1):
        image, time = FLOOR.copy(), (number - 1) / fps
        truth = np.reshape(paint(image, time), (-1, 4))
        yield time, truth, detector.detect(photograph(image, number, fps), None)


def is_right(truth, found, least=0.6):
    return len(found) == len(truth) and (iou(truth, found.boxes).max(1, initial=0) > least).all()


def wrong_times(watched, least=0.6):
    return [time for time, truth, found in watched if not is_right(truth, found, least)]


def walker(image, time):
    return [stand(image, (-3.5 + time, 7))] if time >= 0.6 else []


def test_a_walker_gets_one_close_box():
    assert wrong_times(watch(walker, 6), least=0.75) == []


@pytest.mark.parametrize("other", [(0.42, 7), (0.15, 8.6)], ids=["beside", "behind"])
def test_two_people_in_one_blob_are_split(other):
    def paint(image, time):
        return [stand(image, other, BLUE), stand(image, (0, 7))] if time else []

    *_, (_, truth, found) = watch(paint, 1)
    assert cv2.connectedComponents(cv2.dilate(found.mask, None))[0] == 2
    assert is_right(truth, found)


def test_a_person_cut_in_two_by_a_rail_is_joined():
    def paint(image, time):
        boxes = walker(image, time)
        image[90:99] = 230
        return boxes

    assert wrong_times(watch(paint, 4)) == []


def test_a_shadow_is_neither_a_person_nor_in_the_mask():
    def paint(image, time):
        if time:
            image[110:175, 165:195] *= 0.7
        return [stand(image, (0, 7))] if time else []

    *_, (_, truth, found) = watch(paint, 1)
    assert is_right(truth, found)
    assert not found.mask[125:175, 175:195].any()


def standing(image, time):
    return [stand(image, (0, 7))] if time else []


def test_someone_who_stands_for_two_minutes_is_still_found():
    assert wrong_times(watch(standing, 120, fps=1)) == []


def test_what_stands_for_longer_than_the_setting_is_absorbed():
    counts = [len(found) for *_, found in watch(standing, 20, fps=1, still_seconds=10)]
    assert counts[1:10] == [1] * 9
    assert counts[13:] == [0] * 7


def test_someone_in_the_first_frame_leaves_no_lasting_ghost():
    assert max(wrong_times(watch(lambda image, time: [stand(image, (time - 2, 7))], 4))) < 1.5


LIGHTS = {
    "darker": lambda image: image * 0.4,
    "brighter, clipping": lambda image: image * 1.7,
    "warmer": lambda image: image * (0.7, 1.0, 1.3),
    "offset": lambda image: image + 60,
    "from one side": lambda image: image * (0.4 + 1.1 * ACROSS),
    "a third, with a hard edge": lambda image: image * np.where(ACROSS > 0.65, 1.5, 1.0),
    "half off": lambda image: image * np.where(ACROSS > 0.45, 0.4, 1.0),
}


@pytest.mark.parametrize("light", LIGHTS.values(), ids=LIGHTS)
def test_a_change_of_light_makes_no_ghosts_and_loses_nobody(light):
    def paint(image, time):
        boxes = walker(image, time) + ([stand(image, (2, 5.5), BLUE)] if time else [])
        image[:] = light(image) if time >= 1.5 else image
        return boxes

    watched = list(watch(paint, 4))
    assert max(len(found) for *_, found in watched) <= 3
    assert [time for time in wrong_times(watched) if time > 2.5] == []


def test_a_pool_of_light_is_gone_within_two_seconds():
    rows, columns = np.indices((240, 320))
    pool = 1 + 0.6 * np.exp(-((rows - 150) ** 2 + (columns - 200) ** 2) / 2 / 30**2)

    def paint(image, time):
        image *= pool[..., None] if time >= 1 else 1
        return []

    assert max(wrong_times(watch(paint, 5)), default=0) < 3


def test_a_noisy_camera_still_finds_the_walker():
    rng = np.random.default_rng(0)

    def paint(image, time):
        boxes = walker(image, time)
        image += 14 * rng.standard_normal(image.shape, np.float32)
        return boxes

    assert wrong_times(watch(paint, 3)) == []


def test_a_black_frame_is_survived():
    def paint(image, time):
        boxes = walker(image, time)
        image *= not 1 <= time < 1.5
        return boxes

    assert max(wrong_times(watch(paint, 5))) < 3.5


def test_without_calibration_sizes_are_learned_and_then_split_a_pair():
    def paint(image, time):
        if time < 5:
            return [stand(image, (time - 2.5, 5 + time))] if time else []
        return [stand(image, (0.42, 6.5), BLUE), stand(image, (0, 6.5))]

    assert wrong_times(watch(paint, 6, replace(VIEW, model=None))) == []


def test_a_crop_hides_the_rest_and_keeps_whole_picture_pixels():
    def paint(image, time):
        return [stand(image, (-2, 7)), stand(image, (2, 7))][1:] if time else []

    *_, (_, truth, found) = watch(paint, 1, replace(VIEW, crop=(170, 20, 150, 200)))
    assert is_right(truth, found)
    assert found.mask.shape == (240, 320)
    assert iou(np.array([cv2.boundingRect(found.mask)], float), truth) > 0.7


@pytest.mark.parametrize("crop", [(5, 5, 1, 1), (0, 0, 320, 2), (319, 0, 50, 240)])
def test_a_sliver_of_a_picture_holds_nobody(crop):
    assert not any(len(found) for *_, found in watch(walker, 1, replace(VIEW, crop=crop)))


def confident(watched):
    """How many boxes of each frame could begin a track."""
    return [int((found.scores > 0.45).sum()) for *_, found in watched]


def test_a_van_is_nobody_but_a_row_of_walkers_is_people():
    panels = cv2.resize(np.random.default_rng(0).uniform(0, 255, (6, 10, 3)), (100, 60))

    def van(image, time):
        left = round(30 * time)
        image[70:130, left : left + 100] = panels if time else image[70:130, :100]
        return []

    def row(image, time):
        strides = [(0.45 * n + time - 3, 7 + 0.3 * np.sin(5 * time + 2 * n)) for n in range(6)]
        return [stand(image, position) for position in strides] if time else []

    assert max(confident(watch(van, 4))) == 0
    assert min(confident(watch(row, 4))[3:]) >= 4


def test_only_what_has_walked_is_scored_as_a_person():
    assert max(confident(watch(standing, 3))) == 0
    assert confident(watch(walker, 3))[-8:] == [1] * 8


@pytest.mark.parametrize("heading", [0, 0.8, 1.6])
def test_someone_seen_from_straight_above_is_found_without_calibration(heading):
    def paint(image, time):
        if not time:
            return []
        middle = np.add((60, 40), 40 * time * np.array([np.cos(heading), np.sin(heading)]))
        body = np.zeros(image.shape[:2], np.uint8)
        cv2.ellipse(body, (tuple(middle), (20, 32), np.degrees(heading)), 1, cv2.FILLED)
        image[body > 0] = BLUE
        return [cv2.boundingRect(body)]

    watched = list(watch(paint, 4, replace(VIEW, model=None)))[3:]
    assert wrong_times(watched) == []
    assert set(confident(watched)) == {1}


def test_a_homography_tells_sizes_well_enough_to_split_a_pair():
    pixels = np.array([[40.0, 100], [280, 100], [280, 220], [40, 220]])
    points = np.hstack([pixels, VIEW.model.to_floor(pixels)]).tolist()
    view = site_of({"door": {"calibration": {"points": points}}}).view("door", VIEW.size)

    def paint(image, time):
        return [stand(image, (0.42, 7), BLUE), stand(image, (0, 7))] if time else []

    assert not view.model.knows_height
    assert wrong_times(watch(paint, 1, view)) == []


def test_a_corrupt_band_across_the_picture_holds_nobody():
    rng = np.random.default_rng(0)

    def paint(image, time):
        if 1 <= time < 2:
            image[96:128] = rng.uniform(0, 100, (2, 20, 3)).repeat(16, 0).repeat(16, 1)
        return []

    assert wrong_times(watch(paint, 4)) == []
