import cv2
import numpy as np
import pytest

from camweave.core.errors import InputError
from camweave.core.records import Frame
from camweave.estimation.boxes import iou
from camweave.io.models.networks import load_network
from camweave.site.camera_model import View
from camweave.site.settings.detect import DetectSettings
from camweave.stages.detect.choose import make_detector
from camweave.stages.detect.neural.overlaps import merge_candidates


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
        if cv2.__version__.startswith(("4.5.", "4.6.")):
            pytest.skip("OpenCV 4.5 and 4.6 cannot read this model")
        monkeypatch.setattr("camweave.io.models.networks.find_spec", lambda name: None)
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
    monkeypatch.setattr("camweave.io.models.networks.find_spec", lambda name: runtime)
    (tmp_path / "page.onnx").write_text("<html>Not found</html>")
    with pytest.raises(InputError, match=r"page\.onnx: not a usable ONNX model"):
        load_network(tmp_path / "page.onnx")
