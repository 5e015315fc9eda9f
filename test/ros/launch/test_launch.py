import shutil

import pytest

pytest.importorskip("camweave_ros", reason="ROS 2 and the built messages are needed")
pytest.importorskip("launch_ros", reason="launch_ros comes only with a ROS distribution")

from camweave.tools.evaluate.scores import score
from running import launched


def test_the_launch_file_plays_a_bag_to_its_results(small_site, tmp_path):
    arguments = f"site:={small_site}/site.yaml", f"bag:={small_site}/bag", f"out:={tmp_path}"
    command = shutil.which("ros2"), "launch", "camweave_ros", "site.launch.py"
    with launched(*command, *arguments, "rate:=0") as run:
        assert run.process.wait(240) == 0
        assert "Traceback" not in run.log
    assert score(small_site, tmp_path)["floor_people"]["IDF1"] > 90
