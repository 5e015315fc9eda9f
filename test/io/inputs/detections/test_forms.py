import json
import re
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from camweave.core.errors import InputError
from camweave.io.inputs.detections.file import DetectionFile
from camweave.io.inputs.sources import open_frames
from camweave.site.settings.camera import Camera
from making import site_of
from recordings import grey, raw, write_bag
from saved import holding, spoilt

SIZE = 640, 480
# Frame, left, top, width, height and score: two people cross the picture, and frame 1 is empty.
ROWS = [
    (f, 40 * f + 7 * n, 90 + 200 * n, 30, 80, 0.75 - n / 4) for f in range(2, 14) for n in (0, 1)
]
YOLO = "{cx} {cy} {fw} {fh} {s}"


def cells(f, x, y, w, h, s):
    fractions = dict(zip(["fx", "fy", "fw", "fh"], np.divide((x, y, w, h), SIZE * 2), strict=True))
    centre = {"cx": (x + w / 2) / SIZE[0], "cy": (y + h / 2) / SIZE[1]}
    more = {"r": x + w, "b": y + h, "index": f - 1, "fr": (x + w) / 640, "fb": (y + h) / 480}
    large = {"X": 2.5 * x, "Y": 2.5 * y, "W": 2.5 * w, "H": 2.5 * h}
    return {"f": f, "x": x, "y": y, "w": w, "h": h, "s": s} | fractions | centre | more | large


def table(header, *lines):
    return header + "".join(f"\n{line.format(**cells(*row))}" for row in ROWS for line in lines)


def rows_in(path, images=(), **keys):
    file = DetectionFile(Camera(detections=path, **keys), SIZE, images)
    found = {frame: file.at(frame) for frame in range(1, 16)}
    rows = [(f, *row) for f, d in found.items() for row in np.c_[d.boxes, d.scores]]
    return [tuple(row) for row in np.round(rows, 6).tolist()]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (
            table("frame,class_id,x_min,y_min,x_max,y_max,confidence", "{f},0,{x},{y},{r},{b},{s}"),
            "",
        ),
        (table("", "{f},-1,{fx},{fy},{fw},{fh},{s}"), ""),
        (table("", "{f},{y},{fx},{fy},{fw},{fh},{s}"), ""),
        (table("", "{f} 0 " + YOLO), "read as YOLO labels"),
        (table("frame x_center y_center w h conf", "{f} " + YOLO), ""),
        (table("frame,x,y,w,h,conf", "{f},{fx},{fy},{fw},{fh},{s}"), "x and y are read as left"),
        (
            table(
                "frame,class,left,top,width,height,confidence",
                *("{f},Person,{x},{y},{w},{h},{s}", "{f},car,9,9,90,40,1"),
            ),
            "",
        ),
        (table("", "{f},person,{x},{y},{w},{h},{s}", "{f},traffic light,9,9,90,40,1"), ""),
        (
            table(
                "frame,cls,x1,y1,x2,y2,score", "{f},0.0,{x},{y},{r},{b},{s}", "{f},1.0,9,9,90,40,1"
            ),
            "'0' is taken for people",
        ),
        (
            table(
                "x_min,y_min,x_max,y_max,class_id,confidence,tracker_id,class_name,frame_index",
                "{x},{y},{r},{b},0,{s},,person,{index}",
            ),
            "",
        ),
        (
            table(
                "filename,width,height,xmin,ymin,xmax,ymax,score",
                "cam2_{f:04}.jpg,640,480,{x},{y},{r},{b},{s}",
            ),
            "",
        ),
    ],
    ids=lambda value: value[:40].strip(),
)
def test_other_tools_tables_give_the_same_people(content, warning, caplog):
    with holding(content) as path:
        assert rows_in(path) == ROWS
    assert warning in caplog.text and bool(warning) == bool(caplog.text)


@pytest.mark.parametrize(
    ("content", "key", "value"),
    [
        (
            table("", "{f},-1,{x},{y},{r},{b},{s}"),
            "columns",
            "frame, id, left, top, right, bottom, score",
        ),
        (
            table("", "{f},-1,{fx},{fy},{fr},{fb},{s}"),
            "columns",
            "frame, id, left, top, right, bottom, score",
        ),
        (table("", "{f},{x},{y},{w},{h},{s}"), "columns", "frame, left, top, width, height, score"),
        (
            table("", "{f},{fx},{fy},{fw},{fh},{s}"),
            "columns",
            "frame, left, top, width, height, score",
        ),
        (
            table("", "{f},{x},{y},{r},{b},{s},0"),
            "columns",
            "frame, left, top, right, bottom, score, class",
        ),
        (table("", "{f},-1,{X},{Y},{W},{H},{s}"), "size", (1600, 1200)),
        (
            table(
                "frame,label,x1,y1,x2,y2,score",
                "{f},staff,{x},{y},{r},{b},{s}",
                "{f},van,1,1,9,9,1",
            ),
            "classes",
            "staff",
        ),
    ],
    ids=lambda value: str(value)[:30].strip(),
)
def test_what_nothing_explains_is_refused_with_advice_that_works(content, key, value, caplog):
    advice = f"`detections_{key}:" + (f" \\[{value}\\]" if key == "columns" else "")
    with holding(content) as path:
        with pytest.raises(InputError, match=advice):
            rows_in(path)
        assert rows_in(path, **{f"detections_{key}": value}) == ROWS
    assert not caplog.text


@pytest.mark.parametrize(
    ("content", "size", "warning"),
    [
        (table("", "{f},-1,{x},{y},{r},{b},{s}"), None, "if the columns are .*right, bottom"),
        (
            table("", "{f},-1,{x},{y},{w},{h},{s}"),
            (480, 360),
            "17% of the boxes lie outside",
        ),
        (table("", *["{f},-1,{x},{y},{w},{h},{s}"] * 9), (1920, 1080), "keep to the top left"),
    ],
    ids=["corners", "larger", "smaller"],
)
def test_boxes_that_may_not_fit_get_a_warning(content, size, warning, caplog):
    with holding(content) as path:
        DetectionFile(Camera(detections=path), size)
    (record,) = caplog.records
    assert re.search(warning, record.message)


def test_coco_results_and_data_sets(tmp_path, caplog):
    path = tmp_path / "boxes.json"
    results = [
        {"image_id": 1.0 * f, "category_id": 1, "bbox": box, "score": s} for f, *box, s in ROWS
    ]
    path.write_text(json.dumps(results), "utf-8-sig")
    assert rows_in(path) == ROWS
    names = [f"{1000 + 7 * n}.jpg" for n in range(13)]
    data_set = {
        "images": [{"id": 50 + n, "file_name": f"train/{name}"} for n, name in enumerate(names, 1)],
        "categories": [{"id": 1, "name": "dog"}, {"id": 4, "name": "person"}],
        "annotations": [
            each | {"image_id": 50 + each["image_id"], "category_id": label}
            for each in results
            for label in (1, 4)
        ],
    }
    path.write_text(json.dumps(data_set))
    assert rows_in(path, names) == ROWS and not caplog.text


@given(st.data())
def test_spoilt_json_is_read_or_refused_but_never_crashes(data):
    sample = (
        b'{"images":[{"id":1,"file_name":"1.jpg"}],"annotations":[{"image_id":1,"bbox":[1,2,3,4]}]}'
    )
    with holding(data.draw(spoilt(sample)), "a.json") as path, suppress(InputError):
        rows_in(path)


@pytest.mark.parametrize("by_image", [False, True])
def test_a_folder_of_yolo_labels_goes_by_frame_number_or_by_image(by_image, tmp_path):
    stems = [f"{500 - n}_left" if by_image else f"cam2_{n + 1}" for n in range(13)]
    for row in ROWS:
        with (tmp_path / f"{stems[row[0] - 1]}.txt").open("a") as file:
            file.write(f"0 {YOLO.format(**cells(*row))}\n16 0.5 0.5 0.1 0.1 0.9\n")
    (tmp_path / f"{stems[0]}.txt").touch()
    assert rows_in(tmp_path, [f"{stem}.jpg" for stem in stems] if by_image else ()) == ROWS
    (tmp_path / "cam3_2.txt").touch()
    with pytest.raises(InputError, match="is not one of the" if by_image else "both for frame 2"):
        rows_in(tmp_path, [f"{stem}.jpg" for stem in stems] if by_image else ())


def test_fractions_take_the_size_of_the_pictures_and_need_one(tmp_path):
    (tmp_path / "boxes.txt").write_text("1,-1,0.25,0.5,0.125,0.25,1\n")
    camera = {"detections": tmp_path / "boxes.txt"}
    bag = write_bag(tmp_path / "bag", [("/door/image_raw", 1, raw(grey(0)))])
    (frame,) = open_frames(site_of({"door": camera | {"image_size": (64, 48)}}), bag)
    assert frame.detections.boxes.tolist() == [[8, 12, 4, 6]]
    with pytest.raises(InputError, match="fractions; give the camera an `image_size:`"):
        open_frames(site_of({"door": camera}))
