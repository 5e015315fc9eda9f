import cv2
import numpy as np
import pytest

from camweave.core.errors import InputError
from camweave.core.records import Frame
from camweave.io.inputs.sites import load_site
from camweave.io.inputs.sources import open_frames
from camweave.tools.report.draw import draw_boxes, person_colour
from camweave.tools.report.second_pass import require_recording
from camweave.tools.report.thumbnails import cut_thumbnails
from camweave.tools.report.video import write_video
from making import site_of
from result_files import FPS, true_tables, write_run

BOX = {"camera": "door", "left": 100, "top": 100, "width": 40, "height": 100}
DOOR = site_of({"door": {"image_size": (800, 600)}})


def read_video(out):
    video, pictures = cv2.VideoCapture(str(out / "video.mp4")), []
    while (picture := video.read()[1]) is not None:
        pictures.append(picture)
    return video.get(cv2.CAP_PROP_FPS), pictures


def shows(picture, person):
    return (np.abs(picture.astype(int) - person_colour(person)).max(2) < 25).sum() > 30


def test_the_video_shows_a_person_in_their_cameras_and_on_the_floor(small_site, tmp_path):
    recording = open_frames(load_site(small_site / "site.yaml"), small_site / "bag")
    frames = [frame for frame in recording if frame.number <= 36]
    write_video(recording.site, write_run(tmp_path, **true_tables(small_site)), frames)
    fps, pictures = read_video(tmp_path)
    assert (fps, len(pictures)) == (FPS, 36)
    east, gallery, floor = np.s_[:240, :320], np.s_[240:, :320], np.s_[:, 640:]
    assert [shows(pictures[-1][part], 1) for part in (east, gallery, floor)] == [True, False, True]
    assert not shows(pictures[0][east], 1)


def test_the_video_keeps_real_time_over_dropped_frames_but_skips_long_gaps(tmp_path):
    times = [*np.arange(8) / 10, 1.2, 3600, 3600.1]
    frames = [Frame("door", n, time, (800, 600)) for n, time in enumerate(times, 1)]
    write_video(DOOR, write_run(tmp_path, boxes=[BOX | {"time": 1.2, "person": 3}]), frames)
    fps, pictures = read_video(tmp_path)
    assert fps == 10 and [shows(p, 3) for p in pictures] == [n == 12 for n in range(15)]


def test_the_video_shows_a_cameras_own_line_where_it_lies_in_the_crop(tmp_path):
    door = {"image_size": (200, 100), "crop": (100, 0, 100, 100)}
    site = site_of({"door": door | {"lines": {"in": [(130, 40), (130, 100)]}}})
    write_video(site, write_run(tmp_path), [Frame("door", 1, 0, (200, 100))])
    assert read_video(tmp_path)[1][0][95].max(1).argmax() == pytest.approx(30, abs=1)


def test_the_video_plays_in_a_browser_in_its_true_colours(browser, tmp_path):
    picture = np.full((600, 800, 3), (40, 180, 220), np.uint8)
    frames = [Frame("door", n + 1, n / 10, (800, 600), picture) for n in range(3)]
    write_video(DOOR, write_run(tmp_path), frames)
    browser.get((tmp_path / "video.mp4").as_uri())
    played = browser.execute_async_script("""
        const video = document.querySelector("video"), done = arguments[0];
        video.muted = true; video.controls = false;
        video.onended = () => done([video.videoWidth, video.duration]);
        video.play().catch(error => done(String(error)));""")
    assert played == [800, pytest.approx(0.3)]
    shot = browser.find_element("tag name", "video").screenshot_as_png
    shown = cv2.imdecode(np.frombuffer(shot, np.uint8), cv2.IMREAD_COLOR)
    assert shown[300, 400].tolist() == pytest.approx([40, 180, 220], abs=4)


def test_a_thumbnail_is_cut_where_nobody_is_in_front(tmp_path):
    frames = [
        Frame("door", 1, time, (800, 600), np.full((600, 800, 3), 100 * time, np.uint8))
        for time in (1, 2)
    ]
    boxes = [BOX | {"time": 1}, BOX | {"time": 1, "passage": 2}, BOX | {"time": 2, "score": 0.6}]
    thumbnail = cut_thumbnails(write_run(tmp_path, boxes=boxes), frames)["1"]
    assert cv2.imdecode(np.frombuffer(thumbnail, np.uint8), 1).mean() == pytest.approx(200, abs=2)


def test_a_live_source_is_refused_unless_there_is_a_bag(tmp_path):
    site = site_of({"door": {"source": 0}})
    require_recording(site, tmp_path)
    with pytest.raises(InputError, match=r"cameras\.door\.source: is live"):
        require_recording(site, None)


def test_boxes_are_drawn_on_a_copy_however_far_out_they_reach():
    picture = np.zeros((100, 100, 3), np.uint8)
    drawn = draw_boxes(picture, np.array([[20, 40, 30, 30], [-1e12, 0, 1e13, 5]]), [2**62, 0])
    assert tuple(drawn[70, 35]) == person_colour(2**62) and not picture.any()


def test_people_with_neighbouring_ids_get_unlike_colours():
    colours = np.array([person_colour(person) for person in range(1, 200)])
    assert np.linalg.norm(np.diff(colours, axis=0), axis=1).min() > 100
