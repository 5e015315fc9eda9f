"""The stages wired as ROS 2 nodes."""
