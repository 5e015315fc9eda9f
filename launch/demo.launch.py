"""A simulated building through the nodes, in real time: [rviz:=false] [out:=DIR]."""

from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch.launch_description_sources import PythonLaunchDescriptionSource

from camweave.ros.rviz.config import can_show
from camweave.tools.simulate.write import write_simulation


def simulate(context: LaunchContext) -> list[IncludeLaunchDescription]:
    out = Path(context.launch_configurations["out"])
    write_simulation(out / "site")
    paths = {"site": out / "site/site.yaml", "bag": out / "site/bag", "out": out / "results"}
    source = PythonLaunchDescriptionSource(str(Path(__file__).with_name("site.launch.py")))
    arguments = [(key, str(path)) for key, path in paths.items()]
    return [IncludeLaunchDescription(source, launch_arguments=arguments)]


def generate_launch_description() -> LaunchDescription:
    rviz = str(can_show()).lower()
    return LaunchDescription(
        [
            DeclareLaunchArgument("out", default_value="camweave-demo", description="A folder."),
            DeclareLaunchArgument("rviz", default_value=rviz, description="Open RViz."),
            OpaqueFunction(function=simulate),
        ]
    )
