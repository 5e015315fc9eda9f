"""Start a site's nodes: site:=FILE [bag:=PATH] [out:=DIR] [rviz:=true] ..."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from camweave.ros.launch.actions import site_actions


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("site", description="The site file."),
            DeclareLaunchArgument("bag", default_value="", description="A bag to play."),
            DeclareLaunchArgument("rate", default_value="1", description="0 is as fast as can be."),
            DeclareLaunchArgument("out", default_value="", description="A folder for results."),
            DeclareLaunchArgument("host", default_value="", description="This machine's name."),
            DeclareLaunchArgument(
                "namespace", default_value="camweave", description="Of the nodes."
            ),
            DeclareLaunchArgument("rviz", default_value="false", description="Open RViz."),
            DeclareLaunchArgument("use_sim_time", default_value="false", description="Use /clock."),
            OpaqueFunction(function=site_actions),
        ]
    )
