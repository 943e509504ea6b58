"""ROS 2 over DDS, with no ROS install. `node`, `layouts` and `discovery` need the `ros2` extra."""
