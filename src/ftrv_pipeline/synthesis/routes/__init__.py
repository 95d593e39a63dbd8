"""Fixed routes: groups of agents that follow closed walks and never toss a coin."""
