import array
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from camweave.core.errors import InputError
from camweave.io.inputs.bags.messages import to_detections
from camweave.io.inputs.images import DamagedImage, decode
from recordings import compressed, detections, raw

RED = 0, 0, 255
Y, U, V = 81, 90, 240  # red, in ITU-R BT.601


def flat(*values, dtype=np.uint8):
    return np.tile(np.array(values, dtype), (8, 8, 1))


def mosaic(pattern, dtype=np.uint8):
    cell = [np.iinfo(dtype).max * (colour == "r") for colour in pattern]
    return np.tile(np.array(cell, dtype).reshape(2, 2), (4, 4))


def planar(*chroma):
    return np.vstack([np.full((8, 8), Y), np.tile(chroma, (4, 4))]).astype(np.uint8)


@pytest.mark.parametrize(
    "message",
    [
        raw(flat(255, 0, 0), "rgb8"),
        raw(flat(0, 0, 255), "bgr8"),
        raw(flat(0, 0, 255), "8UC3"),
        raw(flat(255, 0, 0, 255), "rgba8"),
        raw(flat(0, 0, 255, 255), "bgra8"),
        raw(flat(0xFF00, 0, 0, dtype="<u2"), "rgb16"),
        raw(flat(U, Y, V, Y), "yuv422", width=16),
        raw(flat(U, Y, V, Y), "uyvy", width=16),
        raw(flat(Y, U, Y, V), "yuv422_yuy2", width=16),
        raw(flat(Y, U, Y, V), "yuyv", width=16),
        raw(planar(U, V), "nv12", height=8),
        raw(planar(V, U), "nv21", height=8),
        *(
            raw(mosaic(pattern, dtype), f"bayer_{pattern}{bits}")
            for pattern in ("rggb", "bggr", "gbrg", "grbg")
            for dtype, bits in ((np.uint8, 8), (np.uint16, 16))
        ),
        compressed(flat(*RED), "rgb8; jpeg compressed bgr8"),
        compressed(flat(*RED), "bgr8; png compressed bgr8"),
        compressed(flat(*RED), "jpeg"),
        compressed(flat(*RED), "jpg"),
        compressed(flat(*RED), "png"),
        compressed(flat(*RED), "yuv422; jpeg compressed bgr8"),
        compressed(flat(255, 0, 0), "rgb8; jpeg compressed "),
        compressed(flat(255, 0, 0), "bgr8; jpeg compressed rgb8"),
        compressed(mosaic("grbg"), "bayer_grbg8; png compressed "),
    ],
    ids=lambda message: getattr(message, "encoding", None) or message.format,
)
def test_a_red_picture_is_red_in_every_encoding(message):
    image = decode(message)
    assert image.dtype == np.uint8 and image.flags.writeable and image.shape[0] == 8
    assert np.abs(image.astype(int) - RED).max() <= 3


@pytest.mark.parametrize(
    "message",
    [
        raw(flat(76), "mono8"),
        raw(flat(76 * 256 + 9, dtype="<u2"), "mono16"),
        raw(flat(76 * 256 + 9, dtype=">u2"), "mono16", is_bigendian=1),
        compressed(flat(76), "jpeg"),
        compressed(flat(76), "mono8; jpeg compressed "),
        compressed(flat(76 * 256 + 9, dtype=np.uint16), "mono16; png compressed "),
    ],
)
def test_a_grey_picture_keeps_its_grey(message):
    assert np.array_equal(decode(message), flat(76, 76, 76))


def test_bayer_that_was_compressed_as_grey_is_not_demosaiced_again():
    image = decode(compressed(mosaic("grbg"), "bayer_grbg8; png compressed mono8"))
    assert np.array_equal(image, np.dstack([mosaic("grbg")] * 3))


def test_padding_at_the_end_of_each_row_is_left_out():
    rows = np.arange(24, dtype=np.uint8).reshape(2, 12)
    message = raw(rows, "bgr8", width=3)
    message.data = array.array("B", message.data.tobytes())  # as rclpy has it
    assert message.step == 12
    assert np.array_equal(decode(message), rows[:, :9].reshape(2, 3, 3))


@pytest.mark.parametrize(
    "message",
    [
        raw(flat(1, dtype=np.uint16), "16UC1"),
        raw(flat(1, dtype=np.float32), "32FC1"),
        compressed(flat(1), "16UC1; compressedDepth png"),
    ],
)
def test_depth_is_refused_by_name_and_for_good(message):
    with pytest.raises(InputError, match=r"depth images \((16UC1|32FC1)") as error:
        decode(message)
    assert not isinstance(error.value, DamagedImage)


@pytest.mark.parametrize("message", [raw(flat(*RED)), compressed(flat(*RED))])
def test_a_picture_cut_short_is_damage(message):
    message.data = message.data[:-4]
    with pytest.raises(DamagedImage):
        decode(message)


@given(
    st.sampled_from(["bgr8", "mono16", "yuv422", "nv21", "bayer_rggb8", "rgba16", "", "h264"]),
    *(st.integers(0, 5), st.integers(0, 5) | st.just(2**31), st.integers(0, 20)),
    st.binary(max_size=120),
)
def test_any_message_gives_a_picture_of_its_size_or_an_input_error(form, height, width, step, data):
    fields = {"height": height, "width": width, "step": step, "data": data, "is_bigendian": 0}
    with pytest.raises(InputError):
        decode(SimpleNamespace(format=form, data=data))
    try:
        image = decode(SimpleNamespace(encoding=form, **fields))
    except InputError:
        return
    assert image.shape == (height, width, 3)


def test_only_people_are_taken_from_a_detection_array():
    rows = (50, 60, 20, 40, "person", 0.9), (9, 9, 9, 9, "car", 1.0), (10, 20, 4, 8, "0", 0.4)
    found = to_detections(detections(1.0, *rows))
    assert found.boxes.tolist() == [[40, 40, 20, 40], [8, 16, 4, 8]]
    assert found.scores.tolist() == [0.9, 0.4]
    assert to_detections(detections(1.0)).boxes.shape == (0, 4)
