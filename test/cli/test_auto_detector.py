"""`detector: auto` and the catalogue's names, through the commands and the API."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from click.testing import CliRunner

from camweave import InputError, Tracker, load_site
from camweave.cli.main import camweave
from camweave.io.models import cache
from camweave.io.models.catalogue import CATALOGUE
from camweave.io.models.graph import INPUT, Graph
from making import rows_of, walker_picture
from recordings import write_video

WARNING = "camweave models install"
FILMED = {"source": "walk.avi"}
BOXED = {"detections": "boxes.txt", "fps": 5}


def green_detector():
    """Laid out as NanoDet, it finds whatever is green."""
    graph, scores, distances = Graph((1, 3, "height", "width")), [], []
    greenness = np.reshape([-2, 4, -2], (1, 3, 1, 1)), np.array([-6])
    two_strides = np.zeros((44, 3, 1, 1)), np.tile(9 * np.eye(11)[2] - 3, 4)
    for stride in (8, 16, 32):
        cells = graph.add("AveragePool", INPUT, kernel_shape=[stride] * 2, strides=[stride] * 2)
        for rows, (weights, bias) in ((scores, greenness), (distances, two_strides)):
            grid = graph.add("Transpose", graph.convolve(cells, weights, bias), perm=[0, 2, 3, 1])
            rows.append(graph.add("Reshape", grid, np.array([1, -1, len(bias)])))
    graph.add("Sigmoid", graph.add("Concat", *scores, axis=1), name="scores")
    graph.add("Concat", *distances, axis=1, name="dist")
    return graph.to_onnx({"scores": None, "dist": None})


@pytest.fixture
def network(models):
    models.mkdir()
    onnx = green_detector()
    (models / "nanodet.onnx").write_bytes(onnx + cache.seal(CATALOGUE["nanodet"], onnx))
    return models / "nanodet.onnx"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """A video in which a green figure walks from the first frame, and a file of boxes."""
    monkeypatch.chdir(tmp_path)
    write_video("walk.avi", [picture(step) for step in range(10, 40)])
    (tmp_path / "boxes.txt").write_text("".join(f"{n},-1,9,9,40,99,0.9\n" for n in range(1, 9)))


def picture(step):
    return np.ascontiguousarray(walker_picture(step)[..., [0, 2, 1]])


def site(cameras, **keys):
    Path("site.yaml").write_text(yaml.safe_dump({"cameras": cameras, **keys}))
    return "site.yaml"


def run(*arguments):
    result = CliRunner().invoke(camweave, arguments, catch_exceptions=False)
    assert result.exit_code == 0
    return result.stdout


@pytest.mark.parametrize("command", ["track", "check"])
@pytest.mark.parametrize(("second", "warnings"), [(FILMED, 1), (BOXED, 0)])
def test_with_no_network_a_run_warns_once_if_it_must_detect(command, second, warnings, caplog):
    run(command, site({"a": BOXED, "b": second, "c": second}), "--out", "out")
    assert caplog.text.count(WARNING) == warnings


def test_asking_for_foreground_gives_no_warning(caplog):
    run("track", "walk.avi", "--out", "out", "--detector", "foreground")
    assert WARNING not in caplog.text


def test_the_installed_network_runs_by_default(network, tmp_path, caplog):
    boxes = {}
    for name in ("default", "NanoDet", "foreground"):
        run("track", "walk.avi", "--out", name, *(["--detector", name] * (name != "default")))
        boxes[name] = rows_of(tmp_path / name / "boxes.csv")
    assert boxes["default"] and boxes["default"] == boxes["NanoDet"] != boxes["foreground"]
    assert WARNING not in caplog.text


def test_check_says_which_detector_will_run(network):
    assert "detector: nanodet\n" in run("check", "walk.avi")
    assert "detector: none is needed\n" in run("check", site({"a": BOXED}))
    network.unlink()
    assert "detector: foreground\n" in run("check", "walk.avi")


@pytest.mark.parametrize("command", ["track", "check"])
def test_a_damaged_network_is_an_error_only_where_it_is_needed(network, command):
    network.write_bytes(b"")
    run(command, site({"a": BOXED}), "--out", "out")
    with pytest.raises(InputError, match=r"nanodet\.onnx: is damaged"):
        run(command, "walk.avi", "--out", "out")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("track --detector nanodet", "detector: nanodet is not in .*models install nanodet"),
        ("track --embedder osnet", "embedder: osnet is not in .*models install osnet"),
        ("track --detector osnet", "'osnet' is a model for `embedder:`"),
        ("track --embedder yolox-s", "'yolox-s' is a model for `detector:`"),
        ("track --detector nanodte", "did you mean 'nanodet'"),
        ("calibrate people --detector osnet", "'osnet' is a model for `embedder:`"),
        ("calibrate people --detector nanodet", "nanodet is not in"),
    ],
)
def test_a_name_that_cannot_run_is_explained(arguments, cause):
    with pytest.raises(InputError, match=cause):
        run(*arguments.split(), site({"a": FILMED, "b": FILMED}), "--out", "out")


def test_the_api_warns_once_and_only_of_images_without_boxes(caplog):
    tracker = Tracker(load_site(site({"a": {}, "b": {}})))
    tracker.push("a", 0, picture(10), boxes=[[9, 9, 40, 99]])
    assert WARNING not in caplog.text
    for step, camera in enumerate("abab", 1):
        tracker.push(camera, step / 5, picture(10 + step))
    assert caplog.text.count(WARNING) == 1


def test_each_host_settles_the_detector_for_its_own_nodes(network, caplog, tmp_path):
    pytest.importorskip("camweave_ros", reason="ROS 2 and the built messages are needed")
    from camweave.ros.launch.prepare import Request, prepare

    def detector(host):
        return prepare(Request(path, host=host), tmp_path).site.settings.detector

    cameras = {"a": FILMED | {"host": "pi"}, "b": FILMED | {"host": "pi"}, "c": BOXED}
    path = site(cameras, host="server")
    assert (detector("pi"), detector("server")) == ("nanodet", "foreground")
    network.unlink()
    assert (detector("pi"), detector("server")) == ("foreground", "foreground")
    assert caplog.text.count(WARNING) == 1
