"""This package reads ROS maps, each a YAML file and an occupancy grid's image. Read `ros_map.py` first."""
