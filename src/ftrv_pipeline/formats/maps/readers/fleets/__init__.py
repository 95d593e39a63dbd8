"""The maps of robot and fleet software."""
