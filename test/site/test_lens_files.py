from contextlib import suppress

import cv2
import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from camweave.core.errors import InputError
from camweave.io.inputs.sites import load_site
from camweave.site.lens_files import read_camera_info
from making import SIZE, looking
from saved import holding, spoilt

K = np.array([[510.0, 0, 322], [0, 505, 238], [0, 0, 1]])
DIST = [-0.2, 0.05, 0.001, -0.002]


def by_opencv(kind, **values):
    store = cv2.FileStorage(f".{kind}", cv2.FILE_STORAGE_WRITE | cv2.FILE_STORAGE_MEMORY)
    for key, value in values.items():
        store.write(key, value)
    return store.releaseAndGetString()


def kalibr(topic, focal=510.0):
    lens = {"intrinsics": [focal, 505, 322, 238], "distortion_coeffs": DIST, "resolution": [*SIZE]}
    return lens | {"camera_model": "pinhole", "distortion_model": "radtan", "rostopic": topic}


def printed(names="dkp", **more):
    matrices = DIST, K.ravel().tolist(), [400, 0, 320, 0, 0, 400, 240, 0, 0, 0, 1, 0]
    message = {"header": {"frame_id": "a"}, "height": 480, "width": 640}
    message |= {"distortion_model": "plumb_bob", **dict(zip(names, matrices, strict=True))}
    return yaml.safe_dump(message | {"roi": {"height": 0, "width": 0}} | more, sort_keys=False)


SIZED = {"image_width": 640, "image_height": 480}
SAMPLE = SIZED | {"camera_matrix": K, "distortion_coefficients": np.array([DIST]).T}
CHAIN = yaml.safe_dump({"cam0": kalibr("/left/image", 99.0), "cam1": kalibr("/right/image")})
FILES = {
    "opencv.yml": by_opencv("yml", **SAMPLE),
    "opencv4.yml": "%YAML:1.0\n" + by_opencv("yml", **SAMPLE).split("\n", 1)[1],
    "opencv.xml": by_opencv("xml", **SAMPLE),
    "opencv.json": by_opencv("json", **SAMPLE),
    "names.xml": by_opencv("xml", cameraMatrix=K, distCoeffs=np.array([DIST]), **SIZED),
    "numpy.yaml": yaml.safe_dump({"mtx": K.tolist(), "dist": [DIST], "image_size": [*SIZE]}),
    "chain.yaml": CHAIN,
    "ros1.yaml": printed("DKP") + "---\n",
    "ros2.txt": "A message was lost!!!\n\ttotal count:1---\n" + f"{printed()}---\n" * 2 + "hea",
}


@pytest.mark.parametrize("name", FILES)
def test_each_tools_file_gives_the_same_lens(name):
    with holding(FILES[name], name) as path:
        lens = read_camera_info(path, "right/image/compressed")
    assert (lens.size, lens.distortion) == (SIZE, tuple(DIST)) and (lens.matrix == K).all()


def test_a_file_says_which_lens_rectified_pictures_and_a_fisheye_have():
    with holding(printed()) as path:
        lens = read_camera_info(path, "/a/image_rect")
    assert (lens.matrix[0, 0], lens.distortion) == (400, ())
    with holding(by_opencv("xml", fisheye_model=1, **SAMPLE)) as path:
        assert read_camera_info(path).model == "equidistant"


@pytest.mark.parametrize("size", [None, (1280, 960)])
def test_a_file_with_no_size_is_as_good_as_a_typed_matrix(tmp_path, size):
    (tmp_path / "a.yml").write_text(by_opencv("yml", K=K, D=np.zeros((1, 5))))
    pose = looking(np.array([0, 0, 3.0]), (0, 4))
    keys = {"camera_info": "a.yml", "R": pose["R"], "t": pose["t"]}
    site = {"cameras": {"a": {"calibration": keys, "image_size": size}}}
    (tmp_path / "site.yaml").write_text(yaml.safe_dump(site))
    camera = load_site(tmp_path).settings.cameras["a"]
    assert camera.image_size == size and np.array_equal(camera.calibration.K, K)


MISTAKES = {
    "choose one by giving this camera its `topic:`, one of '/left/image'": CHAIN,
    "has not been calibrated": printed(k=[0] * 9),
    "region of interest": printed(roi={"height": 100, "width": 100}),
    "it has no distortion coefficients": by_opencv("xml", K=K),
    "the camera matrix: '1,5' is not a number": "K: '1,5'",
    "not valid XML: .* line 1": "<opencv_storage>",
    "is not a calibration file": '<!DOCTYPE a [<!ENTITY b "c">]><a><K>&b;</K></a>',
}


@pytest.mark.parametrize("cause", MISTAKES)
def test_a_file_of_no_use_is_refused_with_the_cause(cause):
    with holding(MISTAKES[cause]) as path, pytest.raises(InputError, match=cause):
        read_camera_info(path)


@given(st.sampled_from(list(FILES.values())).flatmap(lambda text: spoilt(text.encode())))
def test_a_spoilt_file_is_refused_or_usable(content):
    with holding(content) as path, suppress(InputError):
        assert read_camera_info(path, "/right/image").matrix[0, 0] > 0
