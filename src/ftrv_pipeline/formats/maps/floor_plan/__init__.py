"""ROS maps: a YAML file and the image of an occupancy grid."""
