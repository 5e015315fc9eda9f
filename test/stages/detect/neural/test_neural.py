import numpy as np
import pytest

from camweave.core.records import Detections
from camweave.estimation.boxes import iou, sizes_of
from camweave.site.camera_model import View
from camweave.stages.detect.neural.overlaps import without_parts
from camweave.stages.detect.neural.schedule import FrameSchedule
from camweave.stages.detect.neural.windows import plan_windows
from camweave.stages.detect.parameters import DEFAULTS
from camweave.stages.track.carry import Interpolator
from making import camera_tracks
from toy_network import SIZE, ToyNetwork, figure, watch

WHOLE_AT_640 = 640 * 384
NEURAL = DEFAULTS.neural


def worst_overlaps(truths, answers):
    pairs = zip(truths, answers, strict=True)
    return np.array([iou(t, a.boxes).max(1, initial=0).min(initial=1) for t, a in pairs])


def ids_of(answers):
    return {track for answer in answers for track in answer.ids.tolist()}


def walker(image, time):
    return [figure(image, 100 + 150 * time, 300, 200)]


def near_and_far(image, time):
    return [figure(image, 100 + 100 * time, 60, 600), figure(image, 1000 + 30 * time, 100, 36)]


def test_someone_near_and_someone_far_are_each_seen_at_their_own_scale():
    truths, _, smoothed, _ = watch(near_and_far, 3)
    assert worst_overlaps(truths, smoothed)[15:-3].min() > 0.7
    assert len(ids_of(smoothed)) == 2


@pytest.mark.parametrize("side", [320, 1280])
def test_no_one_scale_shows_both(side):
    _, _, smoothed, _ = watch(near_and_far, 1, detect={"input_size": side})
    assert len(ids_of(smoothed)) == 1


def test_every_frame_has_its_boxes_though_few_are_examined():
    truths, filtered, smoothed, examined = watch(walker, 6)
    assert 0.25 < examined.mean() < 0.4
    assert [tracks.frame for tracks in smoothed] == list(range(1, 151))
    assert len(ids_of(filtered + smoothed)) == 1
    assert worst_overlaps(truths, smoothed)[:-3].min() > 0.9
    # A box that stood still between examinations would fall to 0.74.
    assert worst_overlaps(truths, filtered)[25:].min() > 0.85


def test_a_frame_that_was_not_examined_is_no_miss_to_later_stages():
    truths, filtered, smoothed, examined = watch(walker, 3)
    for estimates in (filtered, smoothed):
        for number in np.flatnonzero(~examined)[20:-3]:
            tracks = estimates[number]
            assert tracks.scores == pytest.approx([0.8])
            assert iou(tracks.detections.boxes[tracks.sources], truths[number]) > 0.85
            assert not tracks.feature_weights.any()


def test_a_walker_costs_a_small_share_of_whole_pictures():
    toy = ToyNetwork()
    watch(walker, 6, toy=toy)
    assert toy.pixels < 150 * WHOLE_AT_640 / 10


def test_a_still_scene_is_seldom_examined_and_whoever_is_in_it_is_kept():
    toy = ToyNetwork()
    truths, filtered, _, _ = watch(lambda image, _: [figure(image, 500, 300, 200)], 30, 10, toy)
    assert worst_overlaps(truths, filtered)[3:].min() > 0.9
    assert len(toy.inputs) < 50


def test_new_motion_is_examined_at_once():
    def paint(image, time):
        return walker(image, time) if time > 1.22 else []

    truths, filtered, _, examined = watch(paint, 2)
    first = next(number for number, truth in enumerate(truths) if len(truth))
    assert examined[first - 1] and examined[first]
    assert iou(filtered[first].detections.boxes, truths[first]).max() > 0.8


def test_a_screen_soon_stops_calling_the_network():
    toy, rng, runs = ToyNetwork(), np.random.default_rng(0), []

    def paint(image, time):
        runs.append(len(toy.inputs))
        image[100:200, 100:300] = rng.integers(60, 200, (5, 10, 1)).repeat(20, 0).repeat(20, 1)
        return []

    watch(paint, 40, 8, toy)
    assert runs[-1] - runs[-80] < (runs[40] - runs[0]) / 2


def test_someone_in_a_dim_room_is_found():
    def paint(image, time):
        boxes = walker(image, time)
        image //= 4
        return boxes

    truths, _, smoothed, _ = watch(paint, 2)
    assert worst_overlaps(truths, smoothed)[:-3].min() > 0.7


def test_a_model_of_fixed_size_gets_whole_pictures_a_few_times_a_second():
    toy = ToyNetwork((1, 3, 384, 640))
    truths, _, smoothed, _ = watch(walker, 3, toy=toy)
    assert set(toy.inputs) == {(640, 384)} and 8 < len(toy.inputs) < 30
    assert worst_overlaps(truths, smoothed)[:-6].min() > 0.8


def test_an_interval_of_zero_runs_the_network_on_every_frame_of_a_still_scene():
    toy = ToyNetwork()
    *_, examined = watch(
        lambda *_: [], 1, toy=toy, detect={"input_size": 640, "interval_seconds": 0}
    )
    assert examined.all() and toy.pixels == 25 * WHOLE_AT_640


@pytest.mark.parametrize(("pixels", "rate"), [(5e4, 8.3), (1.2e5, 4.2), (1e7, 2.8)])
def test_lasting_work_slows_the_pace_but_only_so_far(pixels, rate):
    schedule, times = FrameSchedule(None, NEURAL.schedule), []
    for time in np.arange(0, 60, 0.04):
        if schedule.is_due(time):
            schedule.spend(time, pixels)
            times.append(time)
    assert np.sum(np.array(times) >= 40) / 20 == pytest.approx(rate, abs=0.1)


def test_neighbours_of_one_size_share_a_window_and_a_crowd_has_a_bounded_cost():
    view = View("door", SIZE)
    pair = np.array([[100.0, 100, 40, 100], [150, 100, 40, 100], [1000, 500, 40, 100]])
    assert len(plan_windows(pair, sizes_of(pair), view, NEURAL.windows)) == 2
    corners = np.random.default_rng(0).uniform(0, (1260, 680), (200, 2))
    crowd = np.hstack([corners, np.full((200, 2), (16, 40))])
    windows = plan_windows(crowd, sizes_of(crowd), view, NEURAL.windows)
    assert sum(window.cost(NEURAL.windows) for window in windows) < 2.5 * WHOLE_AT_640
    crops = np.array([window.crop for window in windows], float)
    assert (iou(crowd, crops) > 0).any(1).all()


def test_a_weak_part_of_someone_goes_and_a_clear_child_in_front_stays():
    boxes = np.array([[0.0, 0, 40, 100], [5, 0, 30, 40], [10, 50, 20, 50]])
    found = Detections(boxes, np.array([0.8, 0.4, 0.7]))
    assert without_parts(found, NEURAL.scan).scores.tolist() == [0.8, 0.7]


def test_a_second_box_from_one_head_counts_for_less_and_someone_behind_does_not():
    person, upper_half, behind = [0.0, 20, 40, 100], [2, 22, 36, 45], [4, 0, 32, 80]
    found = Detections(np.array([person, upper_half, behind]), np.array([0.6, 0.55, 0.5]))
    first, second, third = without_parts(found, NEURAL.scan).scores
    assert (first, third) == (0.6, 0.5) and second < NEURAL.confident_score


@pytest.mark.parametrize("height", range(300, 700, 37))
def test_a_window_reaches_the_edges_that_cut_its_person_off(height):
    width = 0.6 * height
    box = np.array([[SIZE[0] - width, SIZE[1] - height, width, height]])
    (window,) = plan_windows(box, sizes_of(box), View("door", SIZE), NEURAL.windows)
    assert np.add(window.crop[:2], window.crop[2:]).tolist() == list(SIZE)


def test_someone_near_is_found_in_every_examined_frame_as_they_sink_out_of_the_picture():
    def paint(image, time):
        left, top, width, _ = figure(image, 500, 250 + 80 * time, 600)
        return [(left, top, width, SIZE[1] - top)]

    truths, filtered, _, examined = watch(paint, 3)
    for number in np.flatnonzero(examined):
        assert iou(truths[number], filtered[number].detections.boxes).max(initial=0) > 0.8


def test_a_track_reaches_into_the_frames_beside_it_unless_it_is_at_the_pictures_side():
    # The first box of each frame touches the left side.
    before, after = camera_tracks("door", 1, 0.0, [1, 2]), camera_tracks("door", 3, 0.2, [3, 4])
    interpolator = Interpolator()
    interpolator.skip(2, 0.1)
    _, between, _ = interpolator.push([before, after])
    assert (between.ids.tolist(), between.sources.tolist()) == ([2, 4], [1, -1])
