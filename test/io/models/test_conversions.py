"""The converted networks against independent conversions of the same weights."""

import os
import pickle
import zipfile
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest

from camweave.estimation.boxes import iou
from camweave.io.models import nanodet
from camweave.io.models.catalogue import CATALOGUE
from camweave.io.models.checkpoint import read_checkpoint
from camweave.io.models.choices import load_choice
from camweave.io.models.install import install, install_from
from camweave.io.models.networks import load_network
from camweave.site.settings.detect import DetectSettings
from camweave.stages.detect.neural.network import PersonNetwork
from camweave.stages.detect.neural.overlaps import merge_candidates

VIDEOS = (
    "pets/vtest.avi",
    "rooms_standing/c1.avi",
    "rooms_lights/c1.avi",
    "rooms_lights/c2.avi",
    "rooms_queue/c1.avi",
    "caviar_shop/cor.mpg",
)


def source_of(name):
    path = Path(os.environ["CAMWEAVE_TEST_SOURCES"], f"{name}.source.zip")
    if not path.is_file():
        pytest.skip(f"needs the files that `camweave models install {name}` keeps")
    return path


def frames_of(path, count=10):
    video = cv2.VideoCapture(str(path))
    for number in np.linspace(0, video.get(cv2.CAP_PROP_FRAME_COUNT), count, endpoint=False):
        video.set(cv2.CAP_PROP_POS_FRAMES, int(number))
        if (image := video.read()[1]) is not None:
            yield image


@pytest.mark.parametrize("size", [(96, 160), (416, 320)])
def test_nanodet_in_floating_point_is_the_reference_for_people(shared, tmp_path, size):
    with zipfile.ZipFile(source_of("nanodet")) as source:
        graph = nanodet.float_graph(source.read("nanodet.json"), source.read("nanodet.bin"))
    (tmp_path / "float.onnx").write_bytes(graph.to_onnx(nanodet.OUTPUTS))
    image = next(frames_of(shared / "data/pets/vtest.avi"))
    pictures = cv2.dnn.blobFromImage(image, 1 / 57, size, (104, 116, 124))
    scores, distances = load_network(tmp_path / "float.onnx").run(pictures)
    expected = load_network(shared / "models/nanodet.onnx").run(pictures)
    np.testing.assert_allclose(scores, expected[0][..., :1], atol=1e-4)
    np.testing.assert_allclose(distances, expected[1], atol=1e-3)


def test_nanodet_as_installed_finds_what_the_reference_does(shared, models):
    install_from(source_of("nanodet"), [CATALOGUE["nanodet"]])
    networks = load_network(shared / "models/nanodet.onnx"), load_choice("auto")
    detectors = [PersonNetwork(network, DetectSettings()) for network in networks]
    overlaps, errors, sure = [], [], 0
    images = (image for video in VIDEOS for image in frames_of(shared / "data" / video))
    for number, image in enumerate(images):
        scale = (256, 320, 416, 512, 640)[number % 5] / max(image.shape)
        scaled = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        expected, found = (merge_candidates(*each.candidates(scaled)) for each in detectors)
        sure += (found.scores > 0.35).sum()
        for row in np.flatnonzero(expected.scores > 0.35):
            each = iou(expected.boxes[[row]], found.boxes)[0]
            overlaps.append(each.max())
            errors.append(found.scores[each.argmax()] - expected.scores[row])
    assert len(overlaps) > 50 and sure == pytest.approx(len(overlaps), rel=0.1)
    assert np.percentile(overlaps, 5) > 0.5 and np.mean(overlaps) > 0.95
    assert abs(np.mean(errors)) < 0.01 and np.mean(np.abs(errors)) < 0.03


def test_a_damaged_nanodet_is_converted_again_to_the_same_bytes_with_no_download(models):
    install_from(source_of("nanodet"), [CATALOGUE["nanodet"]])
    path = models / "nanodet.onnx"
    whole = path.read_bytes()
    path.write_bytes(whole[:1000])
    install(replace(CATALOGUE["nanodet"], client="url", origin=(models / "absent").as_uri()))
    assert path.read_bytes() == whole
    assert len(whole) < 4.5e6  # a byte a weight


@pytest.mark.parametrize("size", [(128, 256), (96, 192)])
def test_osnet_gives_the_references_features(shared, models, size):
    install_from(source_of("osnet"), list(CATALOGUE.values()))
    image = next(frames_of(shared / "data/pets/vtest.avi"))
    crops = cv2.dnn.blobFromImages([image[150:240, 490:540], image], 1 / 58, size, (124, 116, 104))
    (expected,) = load_network(shared / "models/osnet.onnx").run(crops)
    np.testing.assert_allclose(load_choice("osnet").run(crops)[0], expected, atol=1e-3)


def test_a_checkpoint_may_refer_to_nothing_but_tensors():
    with pytest.raises(pickle.UnpicklingError, match=r"may not refer to builtins\.print"):
        read_checkpoint(pickle.dumps(print))
