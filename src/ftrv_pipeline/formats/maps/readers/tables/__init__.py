"""Maps that are tables: edge lists and matrices."""
