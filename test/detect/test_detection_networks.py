import cv2
import numpy as np
import pytest

from camweave.detect.choose import make_detector
from camweave.detect.overlaps import merge_candidates
from camweave.errors import InputError
from camweave.io.networks import load_network
from camweave.maths.boxes import iou
from camweave.records import Frame, Network
from camweave.settings.detect import DetectSettings
from camweave.site.camera_model import View

# A 128x128 input has 16x16, 8x8, 4x4 and 2x2 cells. This one is at stride 16, column 3, row 2.
CELLS, CELL = 256 + 64 + 16, 256 + 2 * 8 + 3


def yolo():
    output = np.zeros((1, 84, CELLS))
    output[0, :5, CELL] = 56, 40, 32, 64, 0.9
    output[0, :6, 0] = 20, 20, 9, 9, 0, 0.9  # a bicycle
    return [output]


def yolox(decoded=False):
    output = np.zeros((1, CELLS, 85))
    output[0, :, 0] = np.linspace(0, 128, CELLS) * decoded
    output[0, CELL, :4] = (56, 40, 32, 64) if decoded else (0.5, 0.5, np.log(2), np.log(4))
    output[0, CELL, 4:6] = 0.9, 1
    return [output]


def nanodet(cells=CELLS):
    scores, bins = np.zeros((1, cells, 80)), np.full((1, cells, 4, 8), -30.0)
    scores[0, CELL, 0] = 0.9
    bins[0, CELL, range(4), (1, 2, 1, 2)] = 30
    return [scores, bins.reshape(1, cells, 32)]


def detect(outputs, image, crop=None):
    inputs = []
    network = Network("m.onnx", (1, 3, 128, 128), lambda x: inputs.append(x.copy()) or outputs)
    view = View("door", image.shape[1::-1], crop=crop)
    detector = make_detector(network, view, DetectSettings())
    return detector.detect(Frame("door", 1, 0.0, view.size, image), None), inputs[-1][0]


@pytest.mark.parametrize(
    ("outputs", "corner", "red"),
    [
        (yolo(), (40, 8), (1, 0, 0)),
        (yolox(), (40, 8), (0, 0, 255)),
        (yolox(decoded=True), (40, 8), (0, 0, 255)),
        (nanodet(), (40, 8), (-1.804, -2.036, 2.249)),
        (nanodet()[::-1], (40, 8), (-1.804, -2.036, 2.249)),
        ([np.dstack(nanodet())], (40, 8), (-1.804, -2.036, 2.249)),
        ([np.dstack(nanodet(CELLS + 4))], (32, 0), (-1.804, -2.036, 2.249)),
    ],
)
def test_each_layout_is_fed_and_read_as_its_authors_do(outputs, corner, red):
    image = np.full((400, 700, 3), (0, 0, 255), np.uint8)
    found, fed = detect(outputs, image, crop=(100, 10, 512, 384))
    assert found.boxes == pytest.approx(4 * np.array([[*corner, 32, 64]]) + (100, 10, 0, 0))
    assert found.scores == pytest.approx([0.9])
    assert fed[:, 95, 127] == pytest.approx(red, abs=1e-3)
    assert (fed[:, 96:] != fed[:, :1, :1]).all(), "below the picture is padding, not stretch"


def test_an_unknown_layout_is_refused_with_its_shapes():
    with pytest.raises(InputError, match=r"m\.onnx: .*outputs are \[1, 300, 6\]"):
        detect([np.zeros((1, 300, 6))], np.zeros((99, 99, 3), np.uint8))


def test_overlapping_candidates_become_one_box_between_them():
    boxes = np.array([[0.0, 0, 40, 100], [4, 0, 40, 100], [60, 0, 40, 100]])
    merged = merge_candidates(boxes, np.array([0.8, 0.8, 0.3]))
    assert merged.boxes[:, 0] == pytest.approx([2, 60])
    assert merged.scores == pytest.approx([0.8, 0.3])


@pytest.mark.parametrize("kind", ["onnxruntime", "cv2.dnn", "hog"])
def test_real_people_are_found(shared, kind, monkeypatch):
    if kind == "hog" and not hasattr(cv2, "HOGDescriptor"):
        pytest.skip("this OpenCV has no HOG")
    if kind == "cv2.dnn":
        if cv2.__version__.startswith("4.5."):
            pytest.skip("OpenCV 4.5 cannot read this model")
        monkeypatch.setattr("camweave.io.networks.find_spec", lambda name: None)
    image = cv2.VideoCapture(str(shared / "data/pets/vtest.avi")).read()[1]
    truth = np.loadtxt(shared / "data/pets/truth/view1.txt", delimiter=",")
    choice = kind if kind == "hog" else load_network(shared / "models/nanodet.onnx")
    view = View("door", (768, 576), crop=(200, 100, 540, 288))
    detector = make_detector(choice, view, DetectSettings(input_size=800))
    found = detector.detect(Frame("door", 1, 0.0, view.size, image), None)
    overlaps = iou(truth[truth[:, 0] == 1, 2:6], found.boxes[found.scores > 0.5])
    assert overlaps.max(1).min() > 0.45


@pytest.mark.parametrize("runtime", [True, False])
def test_a_file_that_is_no_model_is_refused_by_name(tmp_path, runtime, monkeypatch):
    monkeypatch.setattr("camweave.io.networks.find_spec", lambda name: runtime)
    (tmp_path / "page.onnx").write_text("<html>Not found</html>")
    with pytest.raises(InputError, match=r"page\.onnx: not a usable ONNX model"):
        load_network(tmp_path / "page.onnx")
