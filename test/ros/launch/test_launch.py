import shutil
import subprocess
import sys

import pytest

pytest.importorskip("camweave_ros", reason="ROS 2 and the built messages are needed")
pytest.importorskip("launch_ros", reason="launch_ros comes only with a ROS distribution")

from camweave_ros import msg

from camweave.tools.evaluate.scores import score
from running import launched, observing

USERS_FILE = """
<launch>
  <group>
    <push-ros-namespace namespace="robot"/>
    <set_remap from="people" to="visitors"/>
    <include file="$(find-pkg-share camweave_ros)/launch/site.launch.py">
      <arg name="site" value="$(var site)"/>
      <arg name="namespace" value="shop"/>
    </include>
  </group>
</launch>
"""


def test_included_from_a_users_file_it_plays_a_bag_to_its_results(small_site, tmp_path):
    (tmp_path / "mine.launch.xml").write_text(USERS_FILE)
    arguments = f"site:={small_site}/site.yaml", f"bag:={small_site}/bag", f"out:={tmp_path}"
    command = shutil.which("ros2"), "launch", tmp_path / "mine.launch.xml"
    with observing() as observer, launched(*command, *arguments, "rate:=0") as run:
        people = observer.collect(msg.People, "/robot/shop/visitors")
        observer.wait(run.ended)
        assert run.process.returncode == 0
        assert "Traceback" not in run.log
    assert people and "robot/shop: association" in observer.statuses
    assert score(small_site, tmp_path)["floor_people"]["IDF1"] > 90


def test_the_launch_process_needs_none_of_our_dependencies():
    command = sys.executable, "-X", "importtime", "-c", "import camweave.ros.launch.actions"
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "camweave.ros.launch.actions" in imported
    assert not imported & {"click", "cv2", "numba", "pydantic", "scipy"}
