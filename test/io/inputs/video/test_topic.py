import pytest

from camweave.core.errors import InputError
from camweave.io.inputs.bags.messages import stamp_seconds
from camweave.io.inputs.topic_pictures import TopicPictures
from recordings import encoded, video_message

B_FRAMES = {"x264-params": "bframes=2:b-adapt=0:scenecut=0:keyint=6"}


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
