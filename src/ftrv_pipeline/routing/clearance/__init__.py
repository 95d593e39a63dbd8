"""Fixed routes on which no two agents collide, and why there are none."""
