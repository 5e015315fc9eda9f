from pathlib import Path

import cv2
import pytest

from camweave.core.errors import InputError
from camweave.io.inputs.sites import load_site
from camweave.io.inputs.sources import camera_frames, open_frames
from camweave.site.times import date_in_name
from recordings import grey, levels, write_stamped

NOON = 1740830400  # 2025-03-01T12:00:00Z


def site_in(folder, **cameras):
    (folder / "site.yaml").write_text(f"cameras: {cameras}")
    return load_site(folder / "site.yaml")


def tenths(frames, since=NOON):
    return [round(10 * (frame.time - since)) for frame in frames]


def made_at(second):
    return {"creation_time": f"2025-03-01T12:00:{second:02}Z"}


@pytest.mark.parametrize(
    "source",
    [
        "door",
        "door/*.mp4",
        "**/2025-*",
        [f"door/2025-03-01_12-00-{second}.mp4" for second in ("30", "00", "01")],
    ],
)
def test_parts_are_one_recording_with_its_gaps_and_without_seams(source, tmp_path, caplog):
    folder = tmp_path / "export [1]"
    folder.mkdir()
    for second, first, count in (("00", 0, 13), ("01", 13, 4), ("30", 17, 2)):
        write_stamped(folder / f"door/2025-03-01_12-00-{second}.mp4", range(count), first)
    recording = open_frames(site_in(folder, door={"source": source}))
    frames = list(recording)
    assert levels(frames) == [frame.number - 1 for frame in frames] == list(range(19))
    assert tenths(frames) == [*range(17), 300, 301]
    assert recording.total == 19 and not caplog.text


def test_parts_are_dated_by_their_metadata_and_an_unfinished_one_is_left_out(tmp_path, caplog):
    write_stamped(tmp_path / "b.mp4", range(2), 0, metadata=made_at(0))
    write_stamped(tmp_path / "a.mkv", range(2), 2, metadata=made_at(9))
    (tmp_path / "c.mp4").write_bytes((tmp_path / "b.mp4").read_bytes()[:200])
    frames = list(open_frames(load_site(tmp_path)))
    assert (levels(frames), tenths(frames)) == ([0, 1, 2, 3], [0, 1, 90, 91])
    assert "c.mp4: is not a video" in caplog.text


def test_parts_without_dates_follow_each_other_and_previews_are_not_frames(tmp_path, caplog):
    for name, first in (("2", 0), ("10", 3)):
        write_stamped(tmp_path / f"{name}.mp4", range(3), first)
        cv2.imwrite(str(tmp_path / f"{name}.jpg"), grey(200))
    for path in (tmp_path, tmp_path / "*.mp4"):
        frames = list(open_frames(load_site(path)))
        assert levels(frames) == tenths(frames, 0) == list(range(6))
    assert not caplog.text
    assert levels(open_frames(load_site(tmp_path / "*.jpg"))) == [20, 20]


def test_a_lead_in_that_repeats_the_part_before_is_left_out(tmp_path, caplog):
    write_stamped(tmp_path / "20250301120000.mkv", range(0, 70, 10))
    write_stamped(tmp_path / "20250301120004.mkv", range(0, 50, 10), 4)
    frames = list(open_frames(load_site(tmp_path)))
    assert levels(frames) == [n // 10 for n in tenths(frames)] == list(range(9))
    assert "first 3 frames overlap" in caplog.text


def test_two_cameras_in_one_folder_are_not_joined_in_silence(tmp_path, caplog):
    for camera in ("ch01", "ch02"):
        write_stamped(tmp_path / f"{camera}_20250301120000.mp4", range(3))
    assert len(list(open_frames(load_site(tmp_path)))) == 6
    assert "cover the same time by their names" in caplog.text


@pytest.mark.parametrize(
    ("door", "hall", "starts", "warning"),
    [
        (
            {"source": "20250301_120000.mp4"},
            {"source": "20250301_120002.mp4"},
            (NOON, NOON + 2),
            "",
        ),
        ({"source": "0.mp4"}, {"source": "2.mp4"}, (NOON, NOON + 2), "begin late: hall 2 s"),
        ({"source": "0.mp4"}, {"source": "50.mp4"}, (0, 0), "shares no time"),
        ({"source": "0.mp4", "start": 0}, {"source": "2.mp4"}, (0, 0), ""),
        ({"source": "0.mp4"}, {"source": "2.mp4", "clock_offset": 3}, (0, 3), ""),
        ({"source": "0.mp4", "fps": 1}, {"source": "2.mp4", "fps": 1}, (0, 0), ""),
        ({"source": "20250301_120000.mp4"}, {"source": "a.mp4"}, (0, 0), "hall has no date"),
        (
            {"source": "20250301_120002.mp4", "clock_offset": -0.5},
            {"source": "a.mp4", "start": "2025-03-01T13:00:01+01:00"},
            (NOON + 1.5, NOON + 1),
            "",
        ),
        (
            {"source": "20250301_120002.mp4", "clock_offset": "2025-03-01T12:00:00"},
            {"source": "a.mp4", "start": "0:01:00"},
            (NOON, 60),
            "door begins at a date, but hall does not",
        ),
    ],
)
def test_cameras_line_up_by_their_dates(door, hall, starts, warning, exports, caplog):
    site = site_in(exports, door=door, hall=hall)
    recording = open_frames(site)
    assert warning in caplog.text and bool(warning) == bool(caplog.text)
    firsts = {frame.camera: frame.time for frame in recording if frame.number == 1}
    assert (firsts["door"], firsts["hall"]) == starts
    assert next(camera_frames(site, "hall")).time == starts[1]


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    for name in ("20250301_120000", "20250301_120002", "a"):
        write_stamped(folder / f"{name}.mp4", [0, 20, 40])
    for second in (0, 2, 50):
        write_stamped(folder / f"{second}.mp4", [0, 20, 40], metadata=made_at(second))
    return folder


def test_one_video_alone_begins_at_zero_whatever_its_name(exports):
    assert next(iter(open_frames(load_site(exports / "20250301_120002.mp4")))).time == 0


@pytest.mark.parametrize(
    ("name", "seconds"),
    [
        ("ch01_20250301120005_20250301121000.dav", 5),
        ("VID_20250301_120005123.mp4", 5.123),
        ("door 2025-03-01 at 12.00.05.mov", 5),
        ("2025-03-01T12:00:05Z_001.mkv", 5),
        ("2025-03-01_12-00-05_001.mkv", 5),
        ("2025-03-01/12/00.05.mp4", 5),
        ("door-1740830405.250.ts", 5.25),
        ("2025-03-01_12-00-05/part1.mp4", None),
        ("2025-03-01.mp4", None),
        ("20251301120005.mp4", None),
    ],
)
def test_dates_are_found_in_names_as_recorders_write_them(name, seconds):
    assert date_in_name(Path(name)) == (seconds and NOON + seconds)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"start": "01/03/2025 12:00"}, "start: .*day or the month first"),
        ({"source": []}, "source: a list must name files"),
        ({"source": ["rtsp://admin:hunter2@127.0.0.1/a"]}, "source: a list must name files"),
    ],
)
def test_a_start_or_a_list_that_cannot_be_meant_is_refused(keys, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        site_in(tmp_path, door=keys)
