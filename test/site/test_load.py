import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import cv2
import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from camweave.core import limits
from camweave.core.errors import InputError
from camweave.io.inputs.sites import load_site
from camweave.site.doubts import review
from camweave.site.lens_files import read_camera_info
from camweave.site.needs import check_files
from camweave.site.yaml_file import read_yaml
from making import SIZE, looking
from saved import ENCODINGS, LINE_ENDS, holding, spoilt

SITE = """\
# A comment
detector: hog
cameras:
  Küche:
    fps: 7.5
    clock_offset: 1e-3
    calibration:
      points: [[100, 400, 0, 0], [540, 400, 3, 0], [440, 200, 3, 4], [200, 200, 0, 4]]
  010:
    source: 2
  no:
links:
  - {between: [010, no], seconds: 12}
"""
TRUE = looking(np.array([1.0, 2.0, 3.0]), (4, 5))
K, R, T = (np.array(TRUE[key], float) for key in "KRt")
PROJECTION = K @ np.c_[R, T]
FLOOR = np.array([[3.0, 4], [6, 4], [6, 8], [3, 7], [4, 5]])
DISTORTION = [-0.2, 0.05, 0.001, 0.0, 0.0]
YAML_INFO = yaml.safe_dump(
    {
        "image_width": SIZE[0],
        "image_height": SIZE[1],
        "camera_matrix": {"rows": 3, "cols": 3, "data": K.ravel().tolist()},
        "distortion_model": "plumb_bob",
        "distortion_coefficients": {"rows": 1, "cols": 5, "data": DISTORTION},
    }
)
INI_INFO = "[image]\nwidth\n640\nheight\n480\n[a]\ncamera matrix\n500 0 320\n0 500 240\n0 0 1\n"
INI_INFO += f"# lens\ndistortion\n{' '.join(map(str, DISTORTION))}\n"


def load(content, **overrides):
    with holding(content, "site.yaml") as path:
        return load_site(path, overrides)


def calibrated(**keys):
    plain = {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in keys.items()}
    return yaml.safe_dump({"cameras": {"door": {"calibration": plain}}})


def pixels_of(points, distortion=None):
    """OpenCV's own projection."""
    points = np.c_[points, np.zeros(len(points))] if points.shape[1] == 2 else points
    return cv2.projectPoints(points, cv2.Rodrigues(R)[0], T, K, distortion)[0][:, 0]


def test_names_stay_text_and_numbers_become_numbers():
    settings = load(SITE, seed=4).settings
    assert list(settings.cameras) == ["Küche", "010", "no"]
    assert settings.links[0].between == ("010", "no")
    assert (settings.cameras["Küche"].clock_offset, settings.cameras["010"].source) == (0.001, 2)
    assert (settings.detector, settings.seed) == ("hog", 4)


@given(ENCODINGS, LINE_ENDS, st.sampled_from(["  ", "\t", "\u00a0\u00a0"]), st.booleans())
def test_a_site_loads_the_same_however_it_was_saved(encoding, end, indent, shouting):
    text = SITE.replace("fps", "FPS").replace("cameras", "Cameras") if shouting else SITE
    saved = text.replace("  ", indent).replace("\n", end).encode(encoding)
    assert load(saved).settings == load(SITE).settings


@given(
    st.recursive(
        st.text("anul01.:#-&*[ü前 ", min_size=1) | st.none(),
        lambda inner: st.lists(inner) | st.dictionaries(st.text("abcü1", min_size=1), inner),
        max_leaves=10,
    )
)
def test_our_yaml_reader_agrees_with_pyyaml(value):
    with holding(yaml.safe_dump({"a": value, "again": value})) as path:
        assert read_yaml(path).content == {"a": value, "again": value}


def test_cameras_can_share_keys_through_an_anchor():
    cameras = load("cameras:\n a: &a {fps: 3, host: pi}\n b: {<<: *a, fps: 4}").settings.cameras
    assert (cameras["b"].fps, cameras["b"].host) == (4, "pi")


def test_paths_are_made_absolute_but_need_not_be_on_this_machine(tmp_path):
    (tmp_path / "site.yaml").write_text(
        "detector: models/people.onnx\nfloor_plan: plan.yaml\n"
        "cameras: {a: {source: films\\a.mp4}, b: {source: 'rtsp://camera/main'}}"
    )
    site = load_site(tmp_path / "site.yaml")
    assert site.settings.floor_plan == tmp_path / "plan.yaml"
    assert site.settings.cameras["a"].source == str(tmp_path / "films/a.mp4")
    check_files(site, [])
    with pytest.raises(InputError, match=r"site\.yaml: detector: .*models/people\.onnx does not"):
        check_files(site, ["b"])
    check_files(load_site(site.path, {"detector": "hog"}), ["b"])


@pytest.mark.parametrize(
    "keys",
    [
        {"K": K, "R": R, "t": T},
        {"K": K.ravel(), "R": R.ravel(), "t": T[:, None], "dist": [[0, 0, 0, 0, 0]]},
        {"K": K, "R": cv2.Rodrigues(R)[0], "t": T[:, None]},
        {"K": K, "R": cv2.Rodrigues(R)[0].ravel(), "t": T},
        {"projection": PROJECTION},
        {"projection": -3 * PROJECTION},
        {"homography": np.linalg.inv(PROJECTION[:, [0, 1, 3]])},
        {"homography": -np.linalg.inv(PROJECTION[:, [0, 1, 3]])},
        {"points": np.c_[pixels_of(FLOOR), FLOOR]},
        {"points": np.c_[pixels_of(FLOOR), FLOOR][:4], "K": K},
    ],
    ids=" ".join,
)
def test_every_form_of_calibration_gives_the_same_floor(keys):
    elsewhere = np.array([[5.0, 5.5], [3.5, 6]])
    model = load(calibrated(**keys)).views["door"].model
    assert model.to_floor(pixels_of(elsewhere)) == pytest.approx(elsewhere, abs=1e-4)


def test_points_in_surveyed_coordinates_keep_their_precision():
    far = FLOOR + np.array([500_000, 5_000_000])
    model = load(calibrated(points=np.c_[pixels_of(FLOOR), far])).views["door"].model
    assert np.abs(model.to_floor(pixels_of(FLOOR)) - far).max() < 1e-3


@pytest.mark.parametrize(("name", "content"), [("a.yaml", YAML_INFO), ("ost.txt", INI_INFO)])
def test_points_and_a_camera_info_file_give_the_whole_pose(name, content):
    lens, head = np.array(DISTORTION), np.array([[5, 6, 1.8]])
    with holding(content, name) as path:
        points = np.c_[pixels_of(FLOOR, lens), FLOOR]
        view = load(calibrated(points=points, camera_info=str(path))).views["door"]
    assert view.size == SIZE and view.model.position == pytest.approx([1, 2, 3], abs=1e-4)
    assert view.model.to_pixels(head) == pytest.approx(pixels_of(head, lens), abs=1e-2)


def test_real_calibration_files_are_read(shared):
    found = [read_camera_info(path) for path in sorted(shared.glob("data/camera_info/*"))]
    assert [round(each.matrix[0, 0]) for each in found] == [1169, 369, 439]
    assert {(each.size, len(each.distortion)) for each in found} == {((640, 480), 5)}


def test_an_unknown_lens_model_is_refused_rather_than_misread():
    content = YAML_INFO.replace("plumb_bob", "double_sphere")
    with holding(content, "a.yaml") as path, pytest.raises(InputError, match="'double_sphere'"):
        read_camera_info(path)


POINTS = np.c_[pixels_of(FLOOR), FLOOR][:4]
TO_PIXELS = PROJECTION[:, [0, 1, 3]]
TO_DEGREES = np.array([[0, 9e-6, 51.4], [1.44e-5, 0, -0.9], [0, 0, 1]])
DEGREES = FLOOR @ TO_DEGREES[:2, :2].T + TO_DEGREES[:2, 2]
ALIASES = "a: &a0 [x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)
MISTAKES = {
    "line 3: cameras.a.sorce: unknown key; did you mean 'source'": "cameras:\n a:\n  sorce: a",
    "camera: unknown key; did you mean 'cameras'": "camera: {door: }",
    r"links\[0\].second: unknown key; did you mean": "cameras: {a: }\nlinks: [{second: 1}]",
    "line 3: cameras.door: is given twice; first on line 2": "cameras:\n door:\n door:",
    "cameras.door.FPS: is given twice": "cameras: {door: {fps: 1, FPS: 2}}",
    "between: there is no camera 'dor'; did you mean 'door'": (
        "cameras: {door: }\nlinks: [{between: [door, dor], seconds: 1}]"
    ),
    "fps: must be a number, not '7,5'; use a decimal point": "cameras:\n a:\n  fps: 7,5",
    "fps: must be a finite number": "cameras: {a: {fps: nan}}",
    "crop: has too few values": "cameras: {a: {crop: [1, 2, 3]}}",
    "crop lies outside": "cameras: {a: {crop: [700, 0, 9, 9], image_size: [640, 480]}}",
    "cameras: must hold": "cameras: [door, hall]",
    "cameras: is missing": "seed: 1",
    "detector: 'forground' .* did you mean 'foreground'": "detector: forground\ncameras: {a: }",
    "line 3: not valid YAML": "cameras:\n a: {source: rtsp://me:hunter2@camera\n b: ]",
    r"not 'rtsp://me:\*\*\*@camera'": "cameras: {a: 'rtsp://me:hunter2@camera'}",
    "line 2: the text is in a legacy code page": "cameras:\n Küche:".encode("cp1252"),
    "line 3: is indented by a tab": "cameras:\n  a:\n\tfps: 1",
    "is not a site file": "",
    "calibration: has K, R; give one of": calibrated(K=K, R=R),
    "calibration: has homography, points": calibrated(points=POINTS, homography=K),
    "camera_info: .*gone.yaml: No such file": calibrated(points=POINTS, camera_info="gone.yaml"),
    "points: has 3 entries; it takes at least 4": calibrated(points=POINTS[:3]),
    "collinear in the floor": calibrated(points=np.c_[POINTS[:, :2], [0, 1, 2, 0], [0, 0, 0, 1]]),
    "collinear in the picture": calibrated(points=np.c_[range(4), range(4), FLOOR[:4]]),
    "two of them swapped": calibrated(points=np.c_[POINTS[:, :2], FLOOR[[1, 0, 2, 3]]]),
    "3000 m from the floor.*millimetres": calibrated(K=K, R=R, t=1000 * T),
    "300 m from the floor.*centimetres": calibrated(projection=K @ np.c_[R, 100 * T]),
    "one pixel spans.*millimetres": calibrated(points=POINTS * [1, 1, 1000, 1000]),
    "3.00 m under the floor; z must point up": calibrated(K=K, R=R * [1, -1, -1], t=T),
    "under the floor.*anticlockwise": calibrated(K=K, points=POINTS * [1, 1, 1, -1]),
    "at most 4.3e-05 apart.*latitude": calibrated(points=np.c_[POINTS[:, :2], DEGREES[:4]]),
    "one pixel spans.*latitude": calibrated(homography=TO_DEGREES @ np.linalg.inv(TO_PIXELS)),
    "seems to go from the floor to pixels": calibrated(homography=TO_PIXELS),
    "R: has 4 numbers.*not a quaternion": calibrated(K=K, R=[0, 0, 0, 1], t=T),
    "R: 3 numbers are a rotation vector in radians": calibrated(K=K, R=[120, 0, 45], t=T),
    "line 3: cameras.a.lines.in: lines has that name too": (
        "lines: {in: [[0, 0], [1, 1]]}\ncameras:\n a: {lines: {in: [[0, 0], [9, 9]]}}"
    ),
    "R is a reflection": calibrated(K=K, R=-R, t=T),
    "R is not a rotation": calibrated(K=K, R=2 * R, t=T),
    "is it transposed": calibrated(K=K.T, R=R, t=T),
    "singular": calibrated(homography=np.ones((3, 3))),
    "each side must be 1 to": "cameras: {a: {image_size: [100000, 100000]}}",
    "printable characters": 'cameras: {"a\\nb": }',
    "cameras: has 1001 entries": "cameras:\n"
    + "".join(f" c{n}:\n" for n in range(limits.CAMERAS + 1)),
    "over the limit of": "# padding padding padding padding\n" * (limits.YAML_BYTES // 30),
    "nested more than": "cameras: " + "[" * 50,
    "aliases included": ALIASES,
    "line 21: nested more than": "a: &a0 x\n"
    + "".join(f"a{n}: &a{n} [*a{n - 1}]\n" for n in range(1, 30)),
    "alias 'a' is not yet defined": "cameras: &a {door: *a}",
}


@pytest.mark.parametrize("cause", MISTAKES)
def test_a_mistake_gets_one_line_with_the_file_the_key_and_the_cause(cause):
    with pytest.raises(InputError, match=f"site.yaml: .*{cause}") as error:
        load(MISTAKES[cause])
    assert "\n" not in str(error.value) and "hunter2" not in str(error.value)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "sample", [SITE, calibrated(K=K, R=R, t=T), calibrated(K=K, points=POINTS)]
)
@given(st.data())
def test_a_spoilt_site_is_refused_or_usable(sample, data):
    with suppress(InputError):
        assert load(data.draw(spoilt(sample.encode()))).places


@pytest.mark.parametrize(("name", "content"), [("a.yaml", YAML_INFO), ("a.ini", INI_INFO)])
@given(st.data())
def test_a_spoilt_calibration_file_is_refused_or_usable(name, content, data):
    with holding(data.draw(spoilt(content.encode())), name) as path, suppress(InputError):
        assert read_camera_info(path).matrix[0, 0] > 0


@pytest.mark.parametrize("name", ["webcam", "door", "room", "building"])
def test_the_example_sites_load(name):
    site = load_site(Path(__file__).parents[2] / "config" / f"{name}.yaml")
    cameras = {"room": [2], "building": [1, 1, 2]}.get(name, [1])
    assert sorted(map(len, site.places.values())) == cameras and not review(site)


def test_loading_a_site_imports_nothing_heavy():
    script = "import sys, camweave.io.inputs.sites; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"rosbags", "numba", "onnxruntime", "rclpy"} & set(loaded)


@pytest.mark.parametrize("text", ["[[0, 0], [9, 0], [9, 9]]", "[[[0, 0], [9, 0], [9, 9]]]"])
def test_ignore_takes_one_polygon_or_several_but_no_box(tmp_path, text):
    path = tmp_path / "site.yaml"
    path.write_text(f"cameras: {{a: {{ignore: {text}}}}}")
    assert load_site(path).settings.cameras["a"].ignore == (((0, 0), (9, 0), (9, 9)),)
    path.write_text("cameras: {a: {ignore: [[10, 20, 30, 40]]}}")
    with pytest.raises(InputError, match=r"cameras\.a\.ignore: give each polygon by its corners"):
        load_site(path)
