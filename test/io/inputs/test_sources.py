import cv2
import numpy as np
import pytest

from camweave.core.errors import InputError
from camweave.io.inputs.sites import load_site
from camweave.io.inputs.sources import camera_frames, open_frames
from making import looking, site_of
from recordings import grey, levels, write_video


@pytest.fixture
def video(tmp_path):
    return write_video(tmp_path / "door.avi", [grey(10 * n) for n in range(20)])


@pytest.fixture
def folder(tmp_path):
    path = tmp_path / "hall"
    path.mkdir()
    for n in range(1, 11):
        cv2.imwrite(str(path / f"{n}.{'JPG' if n == 10 else 'jpg'}"), grey(10 * n))
    for stray in ("Thumbs.db", "._1.jpg", "notes.txt"):
        (path / stray).write_bytes(b"\0stray")
    return path


def test_a_bare_video_is_a_site_with_its_own_rate(video, caplog):
    recording = open_frames(load_site(video))
    frames = list(recording)
    assert recording.total == 20 and levels(frames) == list(range(20))
    assert (frames[5].camera, frames[5].number, frames[5].time) == ("door", 6, 1.0)
    assert recording.site.views["door"].size == frames[5].size == (32, 24)
    assert not caplog.text


def test_a_bare_folder_is_read_in_natural_order_without_its_strays(folder, caplog):
    assert levels(open_frames(load_site(folder))) == list(range(1, 11))
    assert [record.message.split("; ")[-1] for record in caplog.records] == ["10 fps is assumed"]


def test_images_named_by_time_are_in_order_of_time(tmp_path):
    for level, name in enumerate(["9.75", "10.125", "10.5"]):
        cv2.imwrite(str(tmp_path / f"{name}.png"), grey(10 * level))
    assert levels(open_frames(load_site(tmp_path))) == [0, 1, 2]


def test_cameras_are_merged_by_their_corrected_times(video, folder, tmp_path):
    (tmp_path / "times.txt").write_text("\n".join(str(100 + n * n / 50) for n in range(10)))
    hall = {"source": str(folder), "times": tmp_path / "times.txt", "clock_offset": -100}
    frames = list(open_frames(site_of({"door": {"source": str(video), "fps": 10}, "hall": hall})))
    expected = sorted([n / 10 for n in range(20)] + [n * n / 50 for n in range(10)])
    assert [frame.time for frame in frames] == pytest.approx(expected)


def test_without_pictures_a_frame_without_rows_is_still_a_frame(tmp_path):
    (tmp_path / "det.txt").write_text("4,-1,1,2,3,4,0.5\n2,-1,1,2,3,4,0.5\n")
    camera = {"detections": tmp_path / "det.txt", "fps": 2, "image_size": (64, 48)}
    frames = list(camera_frames(site_of({"door": camera}), "door"))
    assert [(f.time, len(f.detections)) for f in frames] == [(0, 0), (0.5, 1), (1, 0), (1.5, 1)]
    assert frames[0].size == (64, 48) and frames[0].image is None


def test_a_corrupt_jpeg_is_skipped_and_later_frames_keep_their_boxes(folder, tmp_path, caplog):
    (folder / "3.jpg").write_bytes((folder / "3.jpg").read_bytes()[:-9])
    (tmp_path / "det.txt").write_text("4,-1,1,2,3,4,0.5\n")
    camera = {"source": str(folder), "fps": 1, "detections": tmp_path / "det.txt"}
    frames = list(open_frames(site_of({"hall": camera})))
    assert [frame.number for frame in frames] == levels(frames) == [1, 2, *range(4, 11)]
    assert [frame.number for frame in frames if len(frame.detections)] == [4]
    assert "3.jpg" in caplog.text


def test_a_truncated_video_gives_what_is_left_with_a_warning(video, caplog):
    content = video.read_bytes()
    starts = [n for n in range(len(content)) if content.startswith(b"\xff\xd8\xff", n)]
    video.write_bytes(content[: starts[12] + 5])
    assert levels(open_frames(load_site(video))) == list(range(12))
    assert "only 12 of 20 frames" in caplog.text


def test_a_video_goes_on_in_step_after_a_damaged_frame(video, caplog):
    content = video.read_bytes()
    start = [n for n in range(len(content)) if content.startswith(b"\xff\xd8\xff", n)][7]
    end = content.index(b"\xff\xd9", start)
    video.write_bytes(content[:start] + bytes(end - start) + content[end:])
    frames = list(open_frames(load_site(video)))
    assert levels(frames) == [frame.number - 1 for frame in frames] == [*range(7), *range(8, 20)]
    assert "only 19 of 20 frames" in caplog.text


@pytest.mark.parametrize("scale", [0.5, 2 / 3, 1, 2])
def test_a_calibration_for_a_plain_multiple_of_the_pictures_is_rescaled(scale, tmp_path):
    size = round(640 * scale), round(480 * scale)
    cv2.imwrite(str(tmp_path / "1.png"), grey(0, size))
    camera = {"source": str(tmp_path), "calibration": looking(np.array([0, 0, 3.0]), (4, 5))}
    view = open_frames(site_of({"door": camera})).site.view("door", size)
    assert view.model.to_floor(np.array([size]) / 2)[0] == pytest.approx([4, 5], abs=0.02)


@pytest.mark.parametrize(
    ("camera", "cause"),
    [
        ({}, "cameras.door: has no `source:`"),
        ({"source": "gone.mp4"}, "cameras.door.source: .*gone.mp4 does not exist"),
        ({"source": "hall", "detections": "gone.txt"}, "cameras.door.detections: .*not exist"),
        ({"source": "hall/Thumbs.db"}, "Thumbs.db: is not a video"),
        ({"source": 999, "times": "times.txt"}, "go by frame number"),
        ({"source": "."}, "holds no images"),
        ({"source": "hall/*.mp4"}, "as a pattern matches no video or image"),
        ({"source": ["hall/1.jpg", "gone.jpg"]}, "gone.jpg does not exist"),
        ({"source": "hall", "times": "times.txt"}, "times.txt: has 2 times.* 10 frames"),
    ],
)
def test_bad_input_is_refused_on_opening_rather_than_on_loading(camera, cause, folder, tmp_path):
    (tmp_path / "times.txt").write_text("0.0\n0.5\n")
    (tmp_path / "a.yaml").write_text(f"cameras: {{door: {camera}}}")
    site = load_site(tmp_path / "a.yaml")
    with pytest.raises(InputError, match=cause):
        open_frames(site)
