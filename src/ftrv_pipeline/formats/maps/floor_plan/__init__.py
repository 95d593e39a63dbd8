"""Reading ROS maps, each a YAML file and the image of an occupancy grid. Read `ros_map.py` first."""
