import os
import sys

import numpy as np
import pytest

pytest.importorskip("camweave_ros", reason="ROS 2 and the built messages are needed")

from sensor_msgs.msg import Image

from camweave.io.inputs.images import DamagedImage, decode
from camweave.ros.messages.bridge import picture_decoder, through_bridge

BYTES_A_PIXEL = {"bgr8": 3, "rgb8": 3, "bgra8": 4, "rgba8": 4, "mono8": 1, "mono16": 2, "rgb16": 6}
BYTES_A_PIXEL |= {f"bayer_{order}8": 1 for order in ("rggb", "bggr", "gbrg", "grbg")}
BYTES_A_PIXEL |= {"yuv422": 2, "yuv422_yuy2": 2}


def noise(encoding, padding=0):
    step = 8 * BYTES_A_PIXEL[encoding] + padding
    data = np.random.default_rng(0).bytes(6 * step)
    return Image(height=6, width=8, encoding=encoding, step=step, data=data)


@pytest.fixture
def bridge():
    if picture_decoder() is decode:
        pytest.skip("a cv_bridge that works comes only with a ROS distribution")
    from cv_bridge import CvBridge

    return CvBridge()


@pytest.mark.parametrize("encoding", BYTES_A_PIXEL)
def test_cv_bridge_and_our_own_conversion_agree(bridge, encoding):
    theirs, ours = through_bridge(bridge, noise(encoding)), decode(noise(encoding))
    assert theirs.flags.writeable and theirs.dtype == ours.dtype
    assert np.abs(theirs.astype(int) - ours).max() <= 1  # it rounds 16 bits, and we truncate


@pytest.mark.usefixtures("bridge")
def test_what_cv_bridge_misreads_or_refuses_goes_to_ours():
    padded, short = noise("rgb8", padding=4), noise("rgb8")
    assert (picture_decoder()(padded) == decode(padded)).all()
    short.height = 7
    with pytest.raises(DamagedImage):
        picture_decoder()(short)


def test_a_cv_bridge_that_kills_its_process_is_never_imported(tmp_path, monkeypatch):
    (tmp_path / "cv_bridge.py").write_text("import os\nos.abort()\n")
    monkeypatch.delitem(sys.modules, "cv_bridge", raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    assert picture_decoder.__wrapped__() is decode
