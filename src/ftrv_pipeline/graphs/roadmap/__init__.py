"""From the free cells of a floor plan to a small graph of straight lanes."""
