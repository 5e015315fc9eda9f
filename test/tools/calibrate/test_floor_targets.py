import cv2
import numpy as np
import pytest
import yaml
from click.testing import CliRunner

from camweave.cli.calibrate import command
from camweave.io.inputs.sites import load_site
from camweave.tools.calibrate.board import Board
from camweave.tools.calibrate.planar import solve_points
from making import SIZE, looking, site_of
from mounting import FISHEYE, mounted, pixels_by_opencv, view_of

SPOTS = np.array([[-1.5, 4], [1.5, 4], [3, 9], [-3, 8], [0, 6], [1, 12]])


def model_of(calibration):
    return site_of({"a": {"calibration": calibration}}).view("a", SIZE).model


def clicks(model, spots=SPOTS):
    return np.hstack([model.to_pixels(spots), spots])


def test_clicks_give_the_focal_length_and_the_cameras_place():
    solution, model = solve_points(clicks(model_of(looking((0, 0, 3), (0.5, 6), 700))), SIZE, None)
    assert solution.focal == pytest.approx(700, rel=0.01)
    assert model.position == pytest.approx([0, 0, 3], abs=0.05)


def test_the_stated_error_is_about_the_real_one():
    true, rng = model_of(looking((0, 0, 3), (0.5, 6))), np.random.default_rng(0)
    pixels = rng.uniform((0, 120), SIZE, (50, 2))
    stated, real = [], []
    for _ in range(10):
        points = clicks(true) + rng.normal(0, (2, 2, 0, 0), (6, 4))
        solution, model = solve_points(points, SIZE, None)
        stated.append(float(solution.error.split("about ")[1].split()[0]))
        real.append(
            np.median(np.linalg.norm(model.to_floor(pixels) - true.to_floor(pixels), axis=1))
        )
    assert 0.5 < np.mean(stated) / np.mean(real) < 2


def test_a_view_straight_down_gives_a_homography():
    true = model_of(looking((0, 0, 6), (0, 0.001)))
    points = clicks(true, SPOTS / 3 - (0, 2))
    solution, model = solve_points(points, SIZE, None)
    assert solution.focal is None
    assert model.to_floor(points[:, :2]) == pytest.approx(points[:, 2:], abs=1e-3)


def test_clicks_all_around_a_ceiling_fisheye_give_its_place():
    true, spots = mounted(FISHEYE, (0.5, 6, 3)), 2 * SPOTS - (0, 7)
    pixels = pixels_by_opencv(true, np.insert(spots, 2, 0, axis=1))
    view = view_of(true)
    solution, model = solve_points(np.hstack([pixels, spots]), view.size, view.model.lens)
    assert model.position == pytest.approx([0.5, 6, 3], abs=1e-3)
    assert "missed by 0.0 px; floor positions good to about 0.0" in solution.error


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda points: points[:3], "four pairs"),
        (lambda points: points * (1, 1, 0, 1), "collinear"),
        (lambda points: points * (1, 1, -1, 1), "under the floor"),
        (lambda points: points * (1, 1, 1000, 1000), "metres"),
    ],
)
def test_points_that_fit_no_camera_are_refused_with_the_cause(spoil, cause):
    with pytest.raises(ValueError, match=cause):
        solve_points(spoil(clicks(model_of(looking((0, 0, 3), (0, 6))))), SIZE, None)


def photograph(calibration, picture, corner, degrees):
    """The print, 0.3 m to a square, with the board's top left corner at a floor point."""
    turn = np.radians(degrees)
    axes = np.array([[np.cos(turn), np.sin(turn)], [np.sin(turn), -np.cos(turn)]]) * 0.3 / 100
    to_floor = np.vstack([np.column_stack([axes, corner - axes @ (49.5, 49.5)]), [0, 0, 1]])
    to_pixels = model_of(calibration).projection[:, [0, 1, 3]] @ to_floor
    small = cv2.blur(
        cv2.resize(picture, None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA), (3, 3)
    )
    return cv2.warpPerspective(small, to_pixels, SIZE, borderValue=150)


def calibrate(tmp_path, cameras, placements, picture, *flags, lens=True):
    entries = {}
    for name, true in cameras.items():
        (tmp_path / name).mkdir()
        for number, placement in enumerate(placements):
            cv2.imwrite(
                str(tmp_path / name / f"{number}.png"), photograph(true, picture, *placement)
            )
        entries[name] = {
            "source": name,
            "fps": 1,
            "calibration": {"K": true["K"]} if lens else None,
        }
    path = tmp_path / "site.yaml"
    path.write_text(yaml.safe_dump({"cameras": entries}))
    result = CliRunner().invoke(command, ["board", str(path), "--square", "0.3", *flags])
    return result, path


@pytest.mark.skipif(not hasattr(cv2.aruco, "ArucoDetector"), reason="the oracle is OpenCV 4.7's")
@pytest.mark.parametrize("squares", [(5, 4), (4, 5)])
def test_the_print_and_its_corners_are_those_of_opencvs_board(squares):
    theirs = cv2.aruco.CharucoBoard(squares, 0.3, 0.225, cv2.aruco.getPredefinedDictionary(0))
    ours = Board(squares, 0.3, 0.225, "4X4_50", True)
    picture = ours.picture()
    assert (picture == theirs.generateImage(picture.shape[::-1], marginSize=200)).all()
    photo = photograph(looking((1, -2.5, 3), (0.7, -0.6), 700), picture, (0, 0), 20)
    pixels, ids = cv2.aruco.CharucoDetector(theirs).detectBoard(photo)[:2]
    found = ours.find(photo)
    places = np.reshape(theirs.getChessboardCorners(), (-1, 3))[np.ravel(ids), :2] * (1, -1)
    assert len(found) == 12
    expected = sorted(np.hstack([places.round(4), np.reshape(pixels, (-1, 2))]).tolist())
    rows = np.array(sorted([*place, *pixel] for place, pixel in found.items()))
    assert rows[:, :2] == pytest.approx(np.array(expected)[:, :2], abs=1e-4)
    assert rows[:, 2:] == pytest.approx(np.array(expected)[:, 2:], abs=1)


def test_a_board_of_other_squares_is_not_taken_for_the_one_described():
    picture = Board((5, 4), 0.3, 0.225, "4X4_50", True).picture()[::8, ::8].copy()
    layouts = (5, 4), (4, 5), (7, 5)
    found = [len(Board(squares, 0.3, 0.225, "4X4_50", True).find(picture)) for squares in layouts]
    assert found == [12, 0, 0]


def test_a_board_moved_along_links_cameras_that_never_saw_its_first_place(tmp_path):
    eyes = {"a": (1, -2.5, 3), "b": (4.6, 2, 2.8)}
    cameras = {"a": looking(eyes["a"], (2, 0), 600), "b": looking(eyes["b"], (4.4, -0.4), 650)}
    placements = [((0, 0), 0)] * 2 + [((1.5, 0.2), 50)] + [((2.9, 0.1), 10)] * 2
    picture = Board((5, 4), 0.3, 0.225, "4X4_50", True).picture()
    result, path = calibrate(tmp_path, cameras, placements, picture)
    assert "a: 2 placements" in result.output, "the place it was carried through does not count"
    assert "b: 1 placement," in result.output
    for name, view in load_site(path).views.items():
        assert view.model.position == pytest.approx(eyes[name], abs=0.05)


def test_one_picture_of_plain_markers_gives_a_camera_with_no_lens_known(tmp_path):
    cameras = {"a": looking((10, 17.5, 2.5), (10.5, 20.5), 700)}
    picture = Board((3, 3), 0.3, 0.225, "4X4_50", False).picture()
    flags = "--aruco", "--squares", "3x3", "--at", "10", "20", "90"
    _, path = calibrate(tmp_path, cameras, [((10, 20), 90)], picture, *flags, lens=False)
    assert load_site(path).views["a"].model.position == pytest.approx((10, 17.5, 2.5), abs=0.15)


def test_a_board_under_a_fisheye_gives_its_place_and_its_lens_stays_one(tmp_path):
    true, picture = mounted(FISHEYE, (1.5, 0.5, 2.4)), Board((5, 4), 0.3, 0.225, "4X4_50", True)
    pixels = np.indices((960, 960), float)[::-1].reshape(2, -1).T
    on_print = view_of(true).model.to_floor(pixels) * (1, -1) * 400 / 0.3 + 199.5
    where = np.nan_to_num(on_print, nan=-9).reshape(960, 960, 2).astype(np.float32)
    blurred = cv2.blur(picture.picture(), (11, 11))
    (tmp_path / "a").mkdir()
    cv2.imwrite(str(tmp_path / "a/0.png"), cv2.remap(blurred, where, None, cv2.INTER_LINEAR))
    path = tmp_path / "site.yaml"
    path.write_text(yaml.safe_dump({"cameras": {"a": {"source": "a", "calibration": FISHEYE}}}))
    CliRunner().invoke(command, ["board", str(path), "--square", "0.3"])
    site = load_site(path)
    assert site.views["a"].model.position == pytest.approx([1.5, 0.5, 2.4], abs=0.05)
    assert site.settings.cameras["a"].calibration.distortion_model == "equidistant"


def test_without_a_board_in_view_the_site_file_is_left_alone(tmp_path):
    cameras = {"a": looking((0, -3, 3), (0, 0))}
    result, path = calibrate(tmp_path, cameras, [((0, 0), 0)], np.full((99, 99), 255, np.uint8))
    assert "a: not calibrated: the board was not seen" in str(result.exception)
    assert "R:" not in path.read_text()
