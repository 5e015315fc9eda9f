import av
import numpy as np
import pytest

from camweave.io.inputs.video.picture import Picture

LIMITED, FULL = 1, 2


def test_red_is_red_whatever_the_tags_and_as_the_size_changes():
    for width, (yuv, matrix, extent) in enumerate(
        [
            ((81, 90, 240), 6, LIMITED),  # BT.601
            ((63, 102, 240), 1, LIMITED),  # BT.709
            ((76, 85, 255), 5, FULL),
            ((81, 90, 240), 3, 0),  # reserved
            ((81, 90, 240), 0, 0),
        ],
        5,
    ):
        frame = av.VideoFrame(2 * width, 8, "yuv420p")
        for plane, value in zip(frame.planes, yuv, strict=True):
            plane.update(bytes([value]) * plane.buffer_size)
        frame.colorspace, frame.color_range, frame.color_trc = matrix, extent, 0
        image = Picture(frame)()
        assert image.flags.c_contiguous and image.flags.writeable
        assert image.astype(int) == pytest.approx(np.full((8, 2 * width, 3), (0, 0, 255)), abs=3)
