import pytest

from camweave.core.errors import InputError
from camweave.io.inputs.bags.messages import stamp_seconds
from camweave.io.inputs.sites import load_site
from camweave.io.inputs.sources import open_frames
from camweave.io.inputs.topic_pictures import TopicPictures
from making import site_of
from recordings import B_FRAMES, encoded, levels, video_message, write_bag


def shown(messages):
    """Each picture's own number, by its grey level, and its stamp in tenths of a second."""
    topic = TopicPictures()
    pictures = [each for message in messages for each in topic.push(message)] + topic.flush()
    return [(round(p.image().mean() / 10), round(10 * stamp_seconds(p.message))) for p in pictures]


@pytest.mark.parametrize(
    ("kind", "form", "codec", "options"),
    [
        ("CompressedImage", "h264", "libx264", B_FRAMES),
        ("FFMPEGPacket", "libx264", "libx264", B_FRAMES),
        ("FFMPEGPacket", "hevc;yuv420p;bgr8;bgr8", "libx265", {"x265-params": "log-level=0"}),
        ("CompressedVideo", "vp9", "libvpx-vp9", {}),
    ],
)
def test_each_picture_has_the_stamp_of_its_own_message(kind, form, codec, options):
    packets = encoded(12, codec, **options)
    messages = [video_message(kind, packet, form, packet.pts / 10) for packet in packets]
    assert shown(messages) == [(n, n) for n in range(12)]


def test_joining_late_starts_at_a_key_frame_even_if_its_parameters_come_apart():
    messages = []
    for packet in encoded(12, **B_FRAMES)[2:]:
        data = bytes(packet)
        cut = max(data.find(b"\0\0\1\x65"), 0)
        parts = filter(None, (data[:cut], data[cut:]))
        messages += [video_message("CompressedImage", p, time=packet.pts / 10) for p in parts]
    assert shown(messages) == [(n, n) for n in range(6, 12)]


def test_an_unknown_codec_is_refused_by_name():
    with pytest.raises(InputError, match="'prores' is not supported"):
        shown([video_message("FFMPEGPacket", b"1", "prores")])


@pytest.mark.parametrize(
    ("kind", "transport"),
    [
        ("CompressedImage", "compressed"),
        ("FFMPEGPacket", "ffmpeg"),
        ("CompressedVideo", "foxglove"),
    ],
)
def test_a_bag_of_video_is_read_to_its_last_picture(kind, transport, tmp_path, caplog):
    rows = [
        (f"/door/image_raw/{transport}", 5 + n / 10, video_message(kind, p, time=5 + p.pts / 10))
        for n, p in enumerate(encoded(12, **B_FRAMES))
    ]
    bag = write_bag(tmp_path / "bag", rows, "mcap")
    for recording in (open_frames(load_site(bag)), open_frames(site_of({"door": {}}), bag)):
        frames = list(recording)
        assert levels(frames) == [frame.number - 1 for frame in frames] == list(range(12))
        assert [frame.time for frame in frames] == pytest.approx([5 + n / 10 for n in range(12)])
    assert not caplog.text
