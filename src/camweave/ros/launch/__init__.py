"""From a site file to running processes, by `ros2 launch` or by `camweave up`."""
