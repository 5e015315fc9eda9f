import json
import signal
import subprocess
import sys
import time

import cv2
import pytest

from camweave.tools.evaluate.scores import score
from making import camweave, rows_of, walker_picture


def test_a_bag_gives_the_right_people_and_the_same_files_on_one_core_as_on_all(
    small_site, tmp_path
):
    for jobs in (1, 3):
        arguments = "--bag", small_site / "bag", "--out", tmp_path / str(jobs), "--jobs", jobs
        assert camweave("track", small_site / "site.yaml", *arguments).returncode == 0
    assert score(small_site, tmp_path / "1")["floor_people"]["IDF1"] > 90
    for name in ("boxes.csv", "floor.csv", "passages.csv", "mot/gallery.txt", "links.yaml"):
        assert (tmp_path / "1" / name).read_bytes() == (tmp_path / "3" / name).read_bytes()
    assert not list((tmp_path / "1").glob("partial-*"))


def test_a_bare_image_folder_is_tracked_with_no_ros(tmp_path):
    (tmp_path / "door").mkdir()
    for step in range(40):
        cv2.imwrite(str(tmp_path / f"door/{step}.png"), walker_picture(step))
    without_ros = "import sys; sys.modules['rclpy'] = None; import camweave.__main__"
    command = [sys.executable, "-c", without_ros]
    subprocess.run([*command, "track", "door", "--out", "out"], cwd=tmp_path, check=True)
    assert {row["person"] for row in rows_of(tmp_path / "out/boxes.csv")} == {"1"}
    assert rows_of(tmp_path / "out/floor.csv") == []
    assert json.loads((tmp_path / "out/health.json").read_text())["door"]["frames"] == 40
    refused = subprocess.run([*command, "up", "door"], cwd=tmp_path, capture_output=True, text=True)
    assert refused.returncode == 1
    assert "rclpy is not installed" in refused.stderr


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_the_results_so_far(tmp_path, number):
    rows = (f"{n},-1,100,100,40,100,0.9\n" for n in range(1, 100_000))
    (tmp_path / "boxes.txt").write_text("".join(rows))
    (tmp_path / "site.yaml").write_text("cameras: {a: {detections: boxes.txt, fps: 10}}")
    command = [sys.executable, "-m", "camweave", "track", "site.yaml", "--out", "."]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        while not any(path.stat().st_size > 500 for path in tmp_path.glob("partial-*/boxes.csv")):
            assert process.poll() is None
            time.sleep(0.05)
        process.send_signal(number)
        assert "Traceback" not in process.stderr.read()
    (path,) = tmp_path.glob("boxes.csv" if number == signal.SIGTERM else "partial-*/boxes.csv")
    frames = [int(row["frame"]) for row in rows_of(path)]
    assert frames == list(range(1, len(frames) + 1))
    assert len(frames) > 3


def test_bad_input_exits_2_with_one_line_and_writes_nothing(tmp_path):
    (tmp_path / "site.yaml").write_text("cameras: {door: {source: gone.mp4}}")
    done = camweave("track", "site.yaml", "--out", "out", cwd=tmp_path)
    assert done.returncode == 2
    (line,) = done.stderr.splitlines()
    assert "site.yaml: cameras.door.source" in line
    assert "gone.mp4 does not exist" in line
    assert not (tmp_path / "out").exists()
