"""Made-up networks that see one person, at left 40, top 8, 32 wide and 64 tall, and one car."""

import numpy as np
import pytest

from camweave.core.errors import InputError
from camweave.core.records import Network
from camweave.io.models.networks import load_network
from camweave.site.settings.detect import DetectSettings
from camweave.stages.detect.neural.network import PersonNetwork

P5, P6, P2 = (8, 16, 32), (8, 16, 32, 64), (4, 8, 16, 32)
PERSON, CAR = (56, 40, 32, 64), (88, 72, 64, 32)  # centre and size
RGB, BGR, STANDARD = (1, 0, 0), (0, 0, 255), (-1.804, -2.036, 2.249)  # a red pixel, as it is fed
FIXED, ANY = (1, 3, 128, 128), (None, 3, None, None)
DETECT = {"task": "detect", "names": "{0: 'person', 1: 'car'}"}


def scene(size, strides=P5, classes=80):
    """Each cell's middle and stride, its box by centre and size, and its class scores."""
    assert size[0] % max(strides) == size[1] % max(strides) == 0, "the grids do not line up"
    cells = np.array(
        [
            (x + s / 2, y + s / 2, s)
            for s in strides
            for y in range(0, size[1], s)
            for x in range(0, size[0], s)
        ]
    )
    boxes, scores = cells[:, [0, 1, 2, 2]], np.full((len(cells), classes), 0.001)
    for kind, box in enumerate([PERSON, CAR][:classes]):
        row = (cells == (*box[:2], 16)).all(1)
        boxes[row], scores[row, kind] = box, 0.9 - kind / 10
    return cells, boxes, scores


def v8(size, extras=0, **more):
    _, boxes, scores = scene(size, **more)
    return [np.c_[boxes, scores, np.full((len(boxes), extras), 7)].T[None]]


def v6(size, **more):
    _, boxes, scores = scene(size, **more)
    return [np.c_[boxes, np.ones(len(boxes)), scores][None]]


def decoded(size, **more):
    _, boxes, scores = scene(size, **more)
    return [np.c_[boxes, scores.max(1), scores / scores.max(1, keepdims=True)][None]]


def v5(size, extras=0, **more):
    rows = np.repeat(decoded(size, **more)[0][0], 3, axis=0)
    rows[np.arange(len(rows)) % 3 > 0, 4] = 0.001
    return [np.c_[rows, np.full((len(rows), extras), 7)][None]]


def yolox(size, **more):
    cells, output = scene(size, **more)[0], decoded(size, **more)[0]
    output[0, :, :2] = (output[0, :, :2] - cells[:, :2]) / cells[:, 2:] + 0.5
    output[0, :, 2:4] = np.log(output[0, :, 2:4] / cells[:, 2:])
    return [output]


def nanodet(size, bins=8, **more):
    cells, boxes, scores = scene(size, **more)
    sides = np.tile(boxes[:, 2:], 2) / 2 // cells[:, 2:]
    logits = np.where(sides[..., None] == np.arange(bins), 30.0, -30.0)
    return [scores[None], logits.reshape(1, len(cells), -1)]


def end2end(size, extras=0, count=300, **more):
    _, boxes, scores = scene(size, **more)
    assert len(boxes) >= count, "too few cells to choose from"
    corners = np.c_[boxes[:, :2] - boxes[:, 2:] / 2, boxes[:, :2] + boxes[:, 2:] / 2]
    rows = np.c_[corners, scores.max(1), scores.argmax(1), np.full((len(boxes), extras), 7)]
    return [rows[np.argsort(-rows[:, 4])[:count]][None]]


def rtdetr(size, listed=False, **more):
    _, boxes, scores = scene(size, **more)
    values = np.c_[scores.max(1), scores.argmax(1)] if listed else scores
    return [np.c_[boxes / np.tile(size, 2), values][np.argsort(-scores.max(1))[:300]][None]]


def with_masks(outputs):
    return [np.zeros((1, 32, 8, 8)), *outputs]


def find(model, shape=FIXED, metadata=None, blank=None, picture=(96, 128), **keys):
    """Boxes, scores and the input, for a red picture. `blank` is the output for a blank one."""
    inputs = []

    def run(planes):
        inputs.append(planes[0])
        return [blank] if blank is not None and not planes.any() else model(planes.shape[:1:-1])

    network = PersonNetwork(Network("m.onnx", shape, run, metadata or {}), DetectSettings(**keys))
    return *network.candidates(np.full((*picture, 3), (0, 0, 255), np.uint8)), inputs[-1]


def assert_the_person(found, red=RGB, corner=(40, 8)):
    boxes, scores, fed = found
    assert boxes == pytest.approx(np.array([[*corner, 32, 64]]))
    assert scores == pytest.approx([0.9])
    assert fed[:, 0, 0] == pytest.approx(red, abs=1e-3)


SETTLED = {
    "v8": (v8, RGB, {}),
    "v8 P6": (lambda s: v8(s, strides=P6), RGB, {}),
    "v8 P2": (lambda s: v8(s, strides=P2), RGB, {}),
    "v8 of two classes": (lambda s: v8(s, classes=2), RGB, DETECT),
    "v8 transposed": (lambda s: [v8(s, classes=2)[0].transpose(0, 2, 1)], RGB, DETECT),
    "v8 pose": (lambda s: v8(s, 51, classes=1), RGB, {"task": "pose", "names": "['person']"}),
    "v8 segment": (lambda s: with_masks(v8(s, 32)), RGB, {"task": "segment"}),
    "v5": (v5, RGB, {}),
    "v5 P6": (lambda s: v5(s, strides=P6), RGB, {}),
    "v5 of one class": (lambda s: v5(s, classes=1), RGB, {}),
    "v5 segment": (lambda s: with_masks(v5(s, 32)), RGB, {}),
    "v7 of one class": (lambda s: [v5(s, classes=1)[0] * (1, 1, 1, 1, 1, 0.5)], RGB, {}),
    "v7 with feature maps": (lambda s: [*v5(s), np.zeros((1, 3, 4, 4, 85))], RGB, {}),
    "v6": (v6, RGB, {}),
    "v6 P6, shaped like NanoDet-Plus": (lambda s: v6(s, strides=P6), RGB, {}),
    "v6 of one class": (lambda s: v6(s, classes=1), RGB, {}),
    "yolox": (yolox, BGR, {}),
    "yolox of one class": (lambda s: yolox(s, classes=1), BGR, {}),
    "yolox shaped like NanoDet": (lambda s: yolox(s, classes=28), BGR, DETECT),
    "end2end": (end2end, RGB, DETECT),
    "end2end P6": (lambda s: end2end(s, strides=P6), RGB, {**DETECT, "stride": "64"}),
    "end2end pose": (lambda s: end2end(s, 51), RGB, {"task": "pose"}),
    "end2end segment": (lambda s: with_masks(end2end(s, 32)), RGB, {"task": "segment"}),
    "rtdetr": (rtdetr, RGB, DETECT),
    "rtdetr of two classes": (lambda s: rtdetr(s, classes=2), RGB, DETECT),
    "rtdetr listed": (lambda s: rtdetr(s, listed=True), RGB, DETECT),
    "nanodet": (nanodet, STANDARD, {}),
    "nanodet reversed": (lambda s: nanodet(s)[::-1], STANDARD, {}),
    "nanodet of one class": (lambda s: nanodet(s, 11, classes=1), STANDARD, {}),
    "nanodet joined": (lambda s: [np.dstack(nanodet(s))], STANDARD, {}),
}


@pytest.mark.parametrize("shape", [FIXED, ANY])
@pytest.mark.parametrize("name", SETTLED)
def test_each_layout_is_fed_and_read_with_no_key_and_no_warning(name, shape, caplog):
    model, red, metadata = SETTLED[name]
    assert_the_person(find(model, shape, metadata, picture=(90, 90)), red)
    assert not caplog.records


def test_nanodet_plus_measures_from_the_corner_of_a_cell():
    assert_the_person(find(lambda s: [np.dstack(nanodet(s, strides=P6))]), STANDARD, (32, 0))


def test_a_picture_is_padded_no_further_than_the_coarsest_stride_and_not_stretched():
    fed = find(nanodet, ANY, picture=(90, 130))[2]
    assert fed.shape == (3, 96, 160)
    assert (fed[:, :90, :130] == fed[:, :1, :1]).all() and (fed[:, 90:] != fed[:, :1, :1]).all()


def flat(size):
    return [np.c_[np.zeros(2), end2end(size)[0][0, :2][:, [0, 1, 2, 3, 5, 4]]]]


@pytest.mark.parametrize(
    ("model", "blank", "red", "key"),
    [
        (decoded, None, BGR, "yolox"),
        (end2end, np.zeros((1, 300, 6)), RGB, "end2end"),
        (end2end, np.zeros((1, 0, 6)), RGB, "end2end"),
        (flat, np.zeros((0, 7)), RGB, "end2end"),
    ],
)
def test_a_likely_layout_is_read_with_a_warning_until_the_key_confirms_it(
    model, blank, red, key, caplog
):
    assert_the_person(find(model, blank=blank, layout=key), red)
    assert not caplog.records
    assert_the_person(find(model, blank=blank), red)
    assert f"m.onnx: read as {key}" in caplog.text and "detect.layout" in caplog.text


def test_a_grid_of_one_class_is_no_list_though_its_scores_round_to_zero():
    blank = v5((128, 128), classes=1)[0] * (1, 1, 1, 1, 0, 0)
    assert_the_person(find(lambda s: v5(s, classes=1), blank=blank))


def test_the_key_tells_an_early_yolov6_from_yolox():
    assert_the_person(find(decoded, layout="yolov6"), RGB)


@pytest.mark.parametrize(
    ("model", "advice", "key"),
    [
        (lambda s: end2end(s, count=336), "end2end", "end2end"),  # as many rows as cells
        (rtdetr, "rtdetr", "rtdetr"),
        (lambda s: [v5(s)[0][:, :-7]], "N is unusual", "yolov5"),
    ],
)
def test_the_advice_in_a_refusal_works(model, advice, key):
    with pytest.raises(InputError, match=rf"m\.onnx: .*{advice}") as refusal:
        find(model)
    assert "detect.layout" in str(refusal.value)
    assert_the_person(find(model, layout=key))


@pytest.mark.parametrize("metadata", [{"end2end": "True"}, {"args": "{'nms': True}"}])
def test_metadata_settles_a_list_that_is_as_long_as_the_grid(metadata):
    assert_the_person(find(lambda s: end2end(s, count=336), metadata=metadata))


@pytest.mark.parametrize(
    "shapes",
    [
        [(1, 1000)],
        [(1, 300, 7)],
        [(1, 336, 80), (1, 336, 4)],
        [(1, 3, 16, 16, 85), (1, 3, 8, 8, 85), (1, 3, 4, 4, 85)],
        [(1, 1), (1, 100, 4), (1, 100), (1, 100)],
    ],
)
def test_an_unknown_layout_is_refused_with_its_shapes(shapes):
    with pytest.raises(InputError, match=r"m\.onnx: not a known detector") as refusal:
        find(lambda size: [np.zeros(shape) for shape in shapes])
    assert all(str(list(shape)) in str(refusal.value) for shape in shapes)


@pytest.mark.parametrize(
    ("model", "key"),
    [(v8, "yolov5"), (v8, "end2end"), (yolox, "yolov6"), (v6, "nanodet"), (end2end, "rtdetr")],
)
def test_a_key_that_the_outputs_rule_out_is_refused(model, key):
    with pytest.raises(InputError, match=f"does not fit detect.layout: {key}"):
        find(model, layout=key)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda rows: rows[..., [0, 1, 2, 3, 5, 4]], "not whole numbers"),
        (lambda rows: rows / (128, 128, 128, 128, 1, 1), "boxes of no size"),
        (lambda rows: rows * (1, 1, 1, 1, 100, 1), "scores above 1"),
    ],
)
def test_a_list_in_another_form_is_refused_once_it_holds_something(change, cause):
    with pytest.raises(InputError, match=rf"m\.onnx: read as end2end .*{cause}"):
        find(lambda s: [change(end2end(s)[0])], blank=np.zeros((1, 300, 6)))


@pytest.mark.parametrize("task", ["obb", "classify", "semantic"])
def test_a_task_without_upright_boxes_is_refused_by_name(task):
    with pytest.raises(InputError, match=rf"m\.onnx: its task is '{task}'"):
        find(v8, metadata={"task": task})


@pytest.mark.parametrize("model", [v8, v5, v6, yolox, end2end, rtdetr, nanodet])
@pytest.mark.parametrize(
    ("names", "keys"),
    [
        ("{0: 'car', 1: 'person'}", {}),
        ("['head', 'Pedestrian']", {}),
        ("['car', 'person/human']", {}),
        ('{"0": "car", "1": "people"}', {}),
        ("{0: 'car', 1: 'nurse'}", {"person_class": 1}),
        ("{0: 'person', 1: 'nurse'}", {"person_class": 1}),
        ("", {"person_class": 1}),
    ],
)
def test_people_are_the_class_that_the_names_or_the_key_say(model, names, keys):
    boxes = find(model, metadata={"task": "detect", "names": names}, **keys)[0]
    assert boxes == pytest.approx(np.array([[56, 56, 64, 32]]))


def test_every_class_of_people_counts():
    assert sorted(find(v8, metadata={"names": "['pedestrian', 'people']"})[1]) == [0.8, 0.9]


@pytest.mark.parametrize("names", ["['nurse', 'bed']", "['class0', 'class1']", "not a list", ""])
def test_class_0_is_used_with_a_warning_where_it_may_be_people(names, caplog):
    assert_the_person(find(lambda s: v8(s, classes=2), metadata={"names": names}))
    assert "detect.person_class" in caplog.text


@pytest.mark.parametrize(
    ("names", "keys", "cause"),
    [
        ("['car', 'bus']", {}, r"none of its classes \(0: car, 1: bus\)"),
        ("['car', 'bus', 'person']", {}, "names class 2, but its last class is 1"),
        ("", {"person_class": 2}, "is class 2, but its last class is 1"),
    ],
)
def test_a_model_without_the_class_is_refused(names, keys, cause):
    with pytest.raises(InputError, match=rf"m\.onnx: .*{cause}.*detect\.person_class"):
        find(lambda s: v8(s, classes=2), metadata={"names": names}, **keys)


def message(*fields):
    """A short protobuf message of numbered integers and bytes."""
    return b"".join(
        bytes([number << 3, value])
        if isinstance(value, int)
        else bytes([number << 3 | 2, len(value)]) + value
        for number, value in fields
    )


@pytest.mark.parametrize("runtime", [True, False])
def test_metadata_is_read_from_the_file_by_either_engine(tmp_path, runtime, monkeypatch):
    monkeypatch.setattr("camweave.io.models.networks.find_spec", lambda name: runtime)
    shape = message(*((1, message((1, side))) for side in (1, 3, 8, 8)))
    kind = message((1, message((1, 1), (2, shape))))
    x, y = (message((1, name), (2, kind)) for name in (b"x", b"y"))
    graph = message((1, message((1, b"x"), (2, b"y"), (4, b"Relu"))), (2, b"g"), (11, x), (12, y))
    metadata = {"names": "{0: 'Fußgänger'}", "task": "detect"}
    entries = ((14, message((1, k.encode()), (2, v.encode()))) for k, v in metadata.items())
    (tmp_path / "m.onnx").write_bytes(message((1, 7), (7, graph), (8, message((2, 11))), *entries))
    assert load_network(tmp_path / "m.onnx").metadata == metadata
