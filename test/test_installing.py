"""What the install routes declare and choose. requirements/distributions runs the routes."""

import os
import re
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from camweave.core.errors import InputError
from camweave.ros import environment

ROOT = Path(__file__).parents[1]
DEPENDENCIES = (ROOT / "pyproject.toml").read_text().partition("\ndependencies = [")[2]
REQUIRED = [Requirement(text) for text in re.findall('"(.+)"', DEPENDENCIES.partition("\n]")[0])]
STEP = "ros2 run camweave_ros setup"


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    """An install prefix as colcon leaves it."""
    for name in "ament_index/resource_index/packages/camweave_ros", "camweave_ros/requirements":
        (tmp_path / "share" / name).mkdir(parents=True)
    (tmp_path / "share/camweave_ros/requirements/runtime.txt").write_text("numba==1")
    monkeypatch.setenv("AMENT_PREFIX_PATH", f"{tmp_path / 'other'}:{tmp_path}")
    return tmp_path


def test_what_is_installed_meets_our_minimums():
    for required in REQUIRED:
        if not required.name.startswith("opencv"):  # a distribution's has no metadata
            assert metadata.version(required.name) in required.specifier, required


@pytest.mark.parametrize(("system", "asked"), [("1.21.5", "1.21.6"), ("1.26.4", "1.26.4")])
def test_on_a_sourced_ros_pip_keeps_to_its_numpy_and_to_our_minimums(tmp_path, system, asked):
    (tmp_path / "venv/bin").mkdir(parents=True)
    (tmp_path / "venv/bin/python").write_text(f"#!/bin/sh\necho {system}")
    (tmp_path / "venv/bin/python").chmod(0o755)
    script = """source "$root/requirements/setup.sh"
    pip_install() { for word; do if [[ -r $word ]]; then cat "$word"; else echo "$word"; fi; done; }
    step_runtime"""
    given = {"root": str(ROOT), "home": str(tmp_path), "ROS_DISTRO": "humble"}
    asks = subprocess.check_output(["bash", "-ec", script], env=os.environ | given, text=True)
    assert re.findall(r"^(?:numpy|opencv\S*)==(\S+)", asks, re.M) == [asked]
    assert re.findall(r"^onnxruntime(\S*)", asks, re.M) == [">=1.14", ""]
    assert re.search("^trackeval==", asks, re.M)


def test_package_xml_names_every_ros_package_that_is_used():
    sources = "".join(path.read_text() for path in (ROOT / "src/camweave/ros").rglob("*.py"))
    ros = r"\w+_msgs|\w+_interfaces|ament_\w+|cv_bridge|launch|launch_ros|rclpy"
    used = set(re.findall(rf"^ *(?:from|import) ({ros})\b", sources, re.M)) | {"rviz2"}
    assert "rclpy" in used
    assert used <= set(re.findall(r"depend>(\w+)<", (ROOT / "package.xml").read_text()))


def test_every_dependency_is_looked_for():
    modules = {"opencv-contrib-python-headless": "cv2", "pyyaml": "yaml"}
    assert {modules.get(r.name, r.name) for r in REQUIRED} == set(environment.MODULES)


def test_without_the_packages_a_node_gives_one_line_with_the_step(workspace):
    node = shutil.copy(ROOT / "scripts/start", workspace / "camera")
    bare = os.environ | {"PYTHONPATH": str(ROOT / "src")}
    done = subprocess.run([sys.executable, "-S", node], env=bare, capture_output=True, text=True)
    assert done.returncode == 2
    assert re.fullmatch(f"error: .*numba.*{STEP}\n", done.stderr)


def test_the_workspaces_python_is_taken_once_it_has_this_builds_packages(workspace):
    assert environment.python() == sys.executable
    home = workspace / "opt/camweave_ros"
    (home / "venv/bin").mkdir(parents=True)
    (home / "venv/bin/python").touch()
    for pins in "numba==0", "numba==1":
        with pytest.raises(InputError, match=STEP):
            environment.python()
        (home / "ready").write_text(pins)
    assert environment.python() == str(home / "venv/bin/python")


def test_ros2_finds_the_launch_files_and_the_command_where_they_were_built():
    pytest.importorskip("camweave_ros", reason="ROS 2 and the built messages are needed")
    from ament_index_python import get_package_prefix

    prefix = Path(get_package_prefix("camweave_ros"))
    # As `ros2 launch` looks: it follows no link to a folder.
    found = {name for _, _, names in os.walk(prefix / "share/camweave_ros") for name in names}
    assert {"site.launch.py", "demo.launch.py"} <= found
    said = subprocess.check_output([prefix / "lib/camweave_ros/camweave", "--version"], text=True)
    assert said.startswith("camweave, version")
