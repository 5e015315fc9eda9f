import subprocess
import sys

import cv2
import numpy as np
import yaml
from click.testing import CliRunner

from camweave.cli import track
from camweave.cli.check import command
from camweave.io.inputs.floor_plan import FloorPlan
from camweave.tools.check.pictures import draw_plan, draw_view
from making import SIZE, looking, rows_of, site_of
from recordings import grey, raw, write_bag, write_video

SOUTH, NORTH = (looking(np.array(eye), (3, 2)) for eye in ([0, -1, 2.8], [6, 5, 2.8]))


def check(tmp_path, site, *arguments):
    (tmp_path / "site.yaml").write_text(yaml.safe_dump(site, sort_keys=False))
    arguments = [tmp_path / "site.yaml", "--out", tmp_path / "out", *arguments]
    result = CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)
    return [" ".join(line.split()) for line in result.stdout.splitlines()]


def test_check_tells_rates_places_and_links_and_draws_this_hosts_cameras(tmp_path):
    write_video(tmp_path / "a.avi", [grey(0, SIZE)] * 3, fps=4)
    cameras = {
        "south": {"source": "a.avi", "calibration": SOUTH},
        "north": {"source": "a.avi", "calibration": NORTH, "fps": 8, "host": "here"},
        "../hall": {"source": "elsewhere.avi", "host": "there"},
    }
    links = [{"between": ["north", "../hall"], "seconds": 12, "spread": 3}]
    lines = check(tmp_path, {"cameras": cameras, "links": links}, "--host", "here")
    assert "north a.avi 640x480 8.0 3 0.00 at (6.0, 5.0), 2.8 m high" in lines
    assert "../hall not probed - - - - none" in lines
    assert {"south: south, north", "north - ../hall: 12 s, spread 3 s"} <= set(lines)
    drawn = {path.name for path in (tmp_path / "out").iterdir()}
    assert drawn == {"camera-south.jpg", "camera-north.jpg", "floor.png"}


def test_check_probes_the_topics_of_a_bag(tmp_path, caplog):
    messages = [("/door/image_raw", 5 + n / 2, raw(grey(0), time=5 + n / 2)) for n in range(40)]
    bag = write_bag(tmp_path / "bag", messages)
    lines = check(tmp_path, {"cameras": {"door": {}, "hall": {}}}, "--bag", bag)
    assert "door /door/image_raw 32x24 2.0 40 5.00 none" in lines
    assert "hall: no frames came from /hall/image_raw" in caplog.text


def test_bad_input_exits_2_with_our_message_alone(tmp_path):
    video = tmp_path / "unfinished.mp4"
    video.write_bytes(b"\0\0\0\x18ftypmp42\0\0\0\0mp42isom" + b"\0\0\0\0mdat" + bytes(999))
    arguments = [sys.executable, "-m", "camweave", "check", video, "--out", tmp_path]
    done = subprocess.run(arguments, capture_output=True, text=True)
    assert done.returncode == 2 and not done.stdout
    assert (
        done.stderr.startswith(f"error: {video}: is not a video") and done.stderr.count("\n") == 1
    )


def test_the_grid_is_drawn_where_opencv_projects_whole_metres():
    image = draw_view(site_of({"a": {"calibration": SOUTH, "image_size": SIZE}}), "a", None)
    matrix, rotation, shift = (np.array(SOUTH[key], float) for key in "KRt")
    floor = np.array([[2, 1, 0], [4, 2, 0], [2.5, 1.5, 0]])
    pixels = cv2.projectPoints(floor, cv2.Rodrigues(rotation)[0], shift, matrix, None)[0][:, 0]
    columns, rows = (pixels * image.shape[0] / SIZE[1]).round().astype(int).T
    assert (image[rows, columns, 0] > 150).tolist() == [True, True, False]


def test_the_floor_plan_lies_under_the_area_with_y_up():
    picture = np.full((40, 60, 3), 255, np.uint8)
    picture[:10, 50:] = 0  # from 5 to 6 m in x, and from 3 to 4 m in y
    plan = FloorPlan(picture, np.zeros((40, 60), np.int8), 0.1, (0, 0, 0))
    camera = {"calibration": looking(np.array([1, 1, 2.8]), (3, 2))}
    image = draw_plan(site_of({"a": camera}, area=[(0, 0), (6, 0), (6, 4), (0, 4)]), plan)
    metre = 1000 / 6
    dark = [image[round(50 + y * metre), round(50 + 5.5 * metre)].max() < 60 for y in (0.5, 3.5)]
    assert dark == [True, False]


def test_track_warns_as_check_does_and_counts_at_a_line_in_the_picture(tmp_path, caplog):
    write_video(tmp_path / "a.avi", [grey(0, (320, 240))] * 16, fps=4)
    (tmp_path / "a.txt").write_text("".join(f"{n},-1,{12 * n},80,30,80,1\n" for n in range(1, 17)))
    door = {"source": "a.avi", "detections": "a.txt"}
    cameras = {
        "door": door | {"image_size": [640, 480], "lines": {"in": [[240, 0], [240, 480]]}},
        "hall": door | {"calibration": SOUTH | {"K": [[300, 0, 200], [0, 300, 150], [0, 0, 1]]}},
    }
    assert "line in: in the picture of door, by the feet" in check(tmp_path, {"cameras": cameras})
    checked, out = set(caplog.messages), tmp_path / "run"
    caplog.clear()
    arguments = [tmp_path / "site.yaml", "--out", out, "--tracker", "online", "--learning", "none"]
    CliRunner().invoke(track.command, list(map(str, arguments)), catch_exceptions=False)
    assert (
        checked == {text for text in caplog.messages if "blank" not in text} and len(checked) == 2
    )
    assert "about 400x300, but these are 320x240" in (out / "warnings.txt").read_text()
    (row,) = rows_of(out / "lines.csv")
    assert (row["line"], row["direction"], float(row["time"])) == ("in", "to_left", 2.25)
    assert '<polygon class="line"' in (out / "report.html").read_text()


def test_a_line_is_drawn_with_an_arrow_to_its_left():
    site = site_of({"door": {"image_size": SIZE, "lines": {"in": [[100, 240], [540, 240]]}}})
    image = draw_view(site, "door", None)
    zoom = len(image) / SIZE[1]
    drawn = [image[round(v * zoom), round(320 * zoom), 2] > 200 for v in (220, 240, 260)]
    assert drawn == [True, True, False]


def test_ignored_polygons_are_drawn():
    site = site_of({"door": {"image_size": SIZE, "ignore": [[100, 100], [300, 100], [300, 300]]}})
    image = draw_view(site, "door", None)
    zoom = len(image) / SIZE[1]
    on_edge, within = (image[round(v * zoom), round(250 * zoom), 0] for v in (100, 150))
    assert on_edge > 200 and within < 100
