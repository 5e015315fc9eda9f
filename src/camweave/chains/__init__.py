"""Stages joined into the units that both the pipeline and the ROS nodes run."""
