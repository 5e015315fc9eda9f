"""A simulated building through the nodes, in real time: [rviz:=false] [out:=DIR]."""

import subprocess
from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch.launch_description_sources import PythonLaunchDescriptionSource

from camweave.ros.environment import python


def simulate(context: LaunchContext) -> list[IncludeLaunchDescription]:
    out = Path(context.launch_configurations["out"])
    subprocess.run([python(), "-m", "camweave", "simulate", "--out", out / "site"], check=True)
    paths = {"site": out / "site/site.yaml", "bag": out / "site/bag", "out": out / "results"}
    source = PythonLaunchDescriptionSource(str(Path(__file__).with_name("site.launch.py")))
    arguments = [(key, str(path)) for key, path in paths.items()]
    return [IncludeLaunchDescription(source, launch_arguments=arguments)]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("out", default_value="camweave-demo", description="A folder."),
            DeclareLaunchArgument("rviz", default_value="auto", description="Open RViz."),
            OpaqueFunction(function=simulate),
        ]
    )
