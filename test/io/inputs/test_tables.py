from contextlib import suppress
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from camweave.core import limits
from camweave.core.errors import InputError
from camweave.io.inputs.detections.file import DetectionFile
from camweave.io.inputs.tables.reader import Table
from camweave.io.inputs.tables.times import read_times
from camweave.site.settings.camera import Camera
from camweave.site.times import to_seconds
from saved import holding, saved_table, spoilt

MOT = ["frame", "id", "left", "top", "width", "height", "score", "x", "y", "z"]
TENTHS = st.integers(-999, 19999).map(lambda n: n / 10)
SIDES = st.integers(21, 19999).map(lambda n: n / 10)
MOT_ROWS = st.lists(
    st.tuples(
        st.integers(1, 5),
        st.just(-1),
        TENTHS,
        TENTHS,
        SIDES,
        SIDES,
        st.sampled_from([0.25, 0.875, 1.0]),
    ),
    min_size=1,
    max_size=8,
)


def boxes(path):
    return DetectionFile(Camera(detections=path), None)


def passages(path):
    table = Table(path, ["passage", "camera", "enter"])
    return [(row.integer("passage"), row.text("camera"), row.seconds("enter")) for row in table]


@given(st.data(), st.permutations(range(3)))
def test_a_table_reads_the_same_however_it_was_saved(data, order):
    header = ["passage", "camera", "enter"]
    rows = [(2**60 + 1, "Küche", 1.5), (2, "007", "1970-01-01 00:01:00.25")]
    moved = [[row[n] for n in order] for row in (header, *rows)]
    with holding(data.draw(saved_table(moved[0], moved[1:], needs_header=True))) as path:
        assert passages(path) == [(2**60 + 1, "Küche", 1.5), (2, "007", 60.25)]


@given(st.data(), MOT_ROWS, st.sampled_from([7, 10]))
def test_boxes_read_the_same_however_they_were_saved_and_sorted(data, rows, width):
    padded = [[*row, -1, -1, -1][:width] for row in rows]
    with holding(data.draw(saved_table(MOT[:width], padded))) as path:
        file = boxes(path)
    for frame in range(1, 7):
        found = file.at(frame)
        assert np.c_[found.boxes, found.scores].tolist() == [
            list(r[2:]) for r in sorted(rows, key=lambda r: -r[6]) if r[0] == frame
        ]
        assert found.features is None


@given(st.data(), st.booleans())
def test_times_read_the_same_however_they_were_saved(data, with_frames):
    times = [0, 0.4, 0.65, 1, 1.125, 2.5]
    header, rows = ["time"], [[time] for time in data.draw(st.sampled_from([times, times[1:]]))]
    expected = [row[0] for row in rows]
    if with_frames:
        header, rows = ["frame", "time"], data.draw(st.permutations(list(enumerate(expected, 1))))
    with holding(data.draw(saved_table(header, rows))) as path:
        assert read_times(path).tolist() == expected


@given(st.datetimes(datetime(1971, 1, 1), datetime(2200, 1, 1)), st.integers(-720, 840))
def test_iso_dates_agree_with_the_standard_library(moment, minutes):
    zoned = moment.replace(tzinfo=timezone(timedelta(minutes=minutes)))
    assert to_seconds(zoned.isoformat()) == pytest.approx(zoned.timestamp(), abs=1e-5)


@pytest.mark.parametrize(
    ("read", "sample"),
    [
        (passages, b"passage,camera,enter\n1,door,0.5\n2,hall,2025-01-01T10:00:00Z\n"),
        (
            boxes,
            b"1,-1,10.5,20,30,40,0.9,-1,-1,-1,0.5\n2,-1,11,21,30,40,0.8,-1,-1,-1,0.1\n",
        ),
        (read_times, b"frame;time\n1;0,0\n2;0,4\n3;0,8\n"),
    ],
)
@given(st.data())
def test_a_spoilt_table_is_read_or_refused_but_never_crashes(read, sample, data):
    with holding(data.draw(spoilt(sample))) as path, suppress(InputError):
        read(path)


@pytest.mark.parametrize(
    ("read", "content", "cause"),
    [
        (passages, "passage;camera;enter\n1;a;1.020,5\n", "thousands separator"),
        (passages, "passage,camra,enter\n", "line 1: no column 'camera'; is it 'camra'"),
        (passages, "passage,camera,enter,Enter\n", "'enter' comes twice"),
        (passages, "passage,camera,enter\n1,a,0,5\n", "line 2: 4 columns.*decimal marks"),
        (passages, "passage,camera,enter\n1,a,01/02/2025 10:00\n", "day or the month first"),
        (passages, 'passage,camera,enter\n1,a,"1,234"\n', "decimals or for thousands"),
        (passages, "passage;camera;enter\n1;a;0,5\n2;a;1.234\n", "line 3.*or for thousands"),
        (passages, "passage,camera,enter\n1,Küche,0\n".encode("cp1252"), "line 2.*UTF-8"),
        (passages, b"PK\x03\x04\x14\0\0\0\x08\0", "not a text file"),
        (passages, "x" * (limits.LINE_CHARACTERS + 9), "characters long"),
        (read_times, "1,0\n2,1\n3,2\n", "decimal comma, or a frame and a time"),
        (read_times, "#DIV/0!\n0.4\n0.8\n", "line 1.*not a time"),
        (read_times, "frame,time\none,0.0\n2,0.4\n", "line 2.*'one' is not a number"),
        (read_times, "frame,time\n1,0.0\n3,0.4\n", "each frame once"),
        (read_times, "1700000000000\n1700000000040\n", "ms or ns"),
        (read_times, "45720.5\n45720.50001\n45720.50002\n", "in days"),
        (boxes, "1,10,20,30,40\n", "line 1: 5 columns"),
        (boxes, "frame,id,x1,y1,x2\n1,1,1,1,2\n", "column 'x2', but no whole box"),
        (boxes, "1,-1,1,2,3,4,1\n2,-1,1,5,2,3,4,1\n", "line 2: 8 columns"),
        (boxes, "0.04,-1,1,2,3,4,1\n", "row 1: the frame is 0.04"),
        (boxes, "1700000000,-1,1,2,3,4,1\n", "not a whole number from 1 to"),
        (boxes, "1,-1,1,2,3,4,1\n" * (limits.BOXES_A_FRAME + 1), "the limit is"),
        (boxes, ",".join("1" * (limits.FEATURE_LENGTH + 11)), "features a box"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str | bytes) else None,
)
def test_what_is_wrong_or_ambiguous_gets_its_file_and_cause_named(read, content, cause):
    with holding(content) as path, pytest.raises(InputError, match=f"file.txt: .*{cause}"):
        read(path)


def test_features_follow_column_ten_in_an_array_and_in_text(tmp_path):
    rows = np.array([[2, -1, 1, 2, 3, 4, 0.5, -1, -1, -1, 7, 8], [1, *[3] * 11]], np.float32)
    np.save(tmp_path / "boxes.npy", rows)
    np.savetxt(tmp_path / "boxes.txt", rows)
    for name in ("boxes.npy", "boxes.txt"):
        found = boxes(tmp_path / name)
        assert found.at(2).boxes.tolist() == [[1, 2, 3, 4]]
        assert found.at(2).features.tolist() == [[7, 8]]
        assert found.at(3).features.shape == (0, 2)


def test_an_array_of_objects_or_one_cut_short_is_refused(tmp_path):
    path = tmp_path / "boxes.npy"
    np.save(path, np.array([{"frame": 1}]), allow_pickle=True)
    with pytest.raises(InputError, match="array of numbers"):
        boxes(path)
    np.save(path, np.ones((9, 10)))
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="array of numbers"):
        boxes(path)


@pytest.mark.parametrize(
    ("content", "scores", "warning"),
    [
        ("1,-1,1,2,3,4,-1\n", [1], ""),
        ("1,-1,1,2,3,4\n", [1], ""),
        ("1,-1,1,2,3,4,100\n1,-1,1,2,3,4,40\n", [1, 0.4], "rescaled"),
        ("0,-1,1,2,3,4,0.5\n1,-1,1,2,3,4,0.7\n", [0.5], "count from 0"),
        ("1,-1,1,2,3,4,0.5\n1,-1,1,2", [0.5], "line 2: the last row is cut short"),
        ("", [], "no boxes"),
    ],
)
def test_other_customs_of_box_files_are_taken_and_said(content, scores, warning, caplog):
    with holding(content) as path:
        assert boxes(path).at(1).scores.tolist() == scores
    assert warning in caplog.text and bool(warning) == bool(caplog.text)


def test_a_quoted_cell_may_run_over_lines_but_a_stray_quote_swallows_no_row():
    header = "passage,note,camera,enter\n"
    text = header + '1,"red coat,\n\n""tall""",a,2\n2,6" box,b,3\n3,6" box,b,4\n'
    with holding(text.encode()) as path:
        assert passages(path) == [(1, "a", 2), (2, "b", 3), (3, "b", 4)]
    with holding(b'passage,camera,enter,note\n1,a,2,"open\n2,b,3,\n') as path:
        assert passages(path) == [(1, "a", 2), (2, "b", 3)]
