import struct
from contextlib import suppress

import av
import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from camweave.core.errors import InputError
from camweave.io.inputs.sources import open_frames
from making import site_of
from recordings import B_FRAMES, levels, write_stamped
from saved import holding

# Full rate, a third of it as in dim light, and a minute in which nothing moved.
UNEVEN = [0, 1, 2, 3, 6, 9, 12, 612, 613, 614, 615, 616]


def read(path, **keys):
    return list(open_frames(site_of({"door": {"source": str(path), **keys}})))


def tenths(frames):
    return [round(10 * frame.time, 2) for frame in frames]


@pytest.mark.parametrize(
    ("name", "options"),
    [("a.mp4", B_FRAMES), ("a.mkv", B_FRAMES), ("a.ts", B_FRAMES), ("a.avi", {"codec": "mjpeg"})],
)
def test_each_frame_has_its_own_stamp_and_a_gap_is_no_damage(name, options, tmp_path, caplog):
    frames = read(write_stamped(tmp_path / name, UNEVEN, **options))
    assert tenths(frames) == UNEVEN
    assert levels(frames) == [frame.number - 1 for frame in frames] == list(range(12))
    assert not caplog.text


@pytest.mark.parametrize("name", ["a.avi", "a.h264"])
def test_b_frames_are_evenly_timed_where_the_file_has_no_stamps_to_show_them_by(name, tmp_path):
    frames = read(write_stamped(tmp_path / name, range(14), **B_FRAMES))
    assert tenths(frames) == levels(frames) == list(range(14))


def test_a_raw_stream_without_a_rate_says_what_is_assumed(tmp_path, caplog):
    frames = read(write_stamped(tmp_path / "a.mjpeg", range(3), codec="mjpeg"))
    assert tenths(frames) == [0, 0.4, 0.8] and "25 fps is assumed" in caplog.text


def test_fps_and_times_override_the_stamps(tmp_path, caplog):
    video = write_stamped(tmp_path / "a.mkv", UNEVEN)
    (tmp_path / "times.txt").write_text("".join(f"{n * n / 10}\n" for n in range(12)))
    assert tenths(read(video, fps=5)) == list(range(0, 24, 2))
    assert tenths(read(video, times=tmp_path / "times.txt")) == [n * n for n in range(12)]
    assert not caplog.text


def test_time_goes_on_where_files_were_joined_byte_by_byte(tmp_path):
    parts = [write_stamped(tmp_path / f"{n}.ts", range(0, 36, 6), n).read_bytes() for n in (0, 6)]
    (tmp_path / "a.ts").write_bytes(b"".join(parts))
    frames = read(tmp_path / "a.ts")
    assert levels(frames) == list(range(12)) and (np.diff(tenths(frames)) > 0).all()


@pytest.mark.parametrize("threads", [1, 3])
def test_a_damaged_b_frame_keeps_its_number_and_the_rest_their_stamps(threads, tmp_path, caplog):
    video = write_stamped(tmp_path / "a.mp4", UNEVEN, **B_FRAMES)
    with av.open(str(video)) as opened:
        lost = next(p for p in opened.demux() if p.pts * p.time_base * 10 == UNEVEN[2])
    with video.open("r+b") as file:
        file.seek(lost.pos)
        file.write(b"\xff" * lost.size)
    frames = read(video, decoder_threads=threads)
    assert [frame.number for frame in frames] == [1, 2, *range(4, 13)]
    assert tenths(frames) == UNEVEN[:2] + UNEVEN[3:] and "only 11 of 12 frames" in caplog.text


def test_damage_that_the_demuxer_passes_over_is_not_taken_for_a_pause(tmp_path, caplog):
    video = write_stamped(tmp_path / "a.mkv", range(20), codec="rawvideo")
    with av.open(str(video)) as opened:
        at = list(opened.demux())[1].pos
    content = video.read_bytes()
    video.write_bytes(content[: at - 3] + bytes(7000) + content[at + 6997 :])
    frames = read(video)
    assert tenths(frames) == levels(frames) and levels(frames)[-1] == 19
    assert f"only {len(frames)} of 20 frames" in caplog.text


def test_a_title_in_a_legacy_code_page_does_no_harm(tmp_path):
    video = write_stamped(tmp_path / "a.avi", range(2), metadata={"title": "Kueche"})
    video.write_bytes(video.read_bytes().replace(b"Kueche", b"K\xfcche "))
    assert len(read(video)) == 2


def test_a_phone_held_upright_gives_upright_pictures(tmp_path):
    picture = np.zeros((24, 32, 3), np.uint8)
    picture[:8, :8] = 255
    path = tmp_path / "a.mp4"
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter_fourcc(*"mp4v"), 10, (32, 24))
    writer.write(picture)
    writer.release()
    content = bytearray(path.read_bytes())
    matrix = content.index(b"tkhd") + 44  # ISO 14496-12; this one turns it clockwise
    content[matrix : matrix + 20] = struct.pack(">5i", 0, 1 << 16, 0, -1 << 16, 0)
    path.write_bytes(content)
    (frame,) = read(path)
    assert frame.size == (24, 32) and frame.image[:8, -8:].min() > 200


@pytest.fixture(scope="module", params=["a.mp4", "a.mkv", "a.ts", "a.avi"])
def whole(request, tmp_path_factory):
    return write_stamped(tmp_path_factory.mktemp("whole") / request.param, UNEVEN[:7], **B_FRAMES)


@settings(max_examples=25)
@given(st.data())
def test_a_spoilt_video_is_read_in_order_or_refused_but_never_crashes(whole, data):
    content = bytearray(whole.read_bytes())
    for at in data.draw(st.lists(st.integers(0, len(content) - 4), max_size=8)):
        content[at : at + 4] = data.draw(st.binary(min_size=4, max_size=4))
    with holding(bytes(content), whole.name) as path, suppress(InputError):
        frames = read(path)
        assert (np.diff([frame.number for frame in frames]) > 0).all()
        assert np.isfinite(tenths(frames)).all()
