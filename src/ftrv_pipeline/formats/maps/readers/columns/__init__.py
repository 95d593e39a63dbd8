"""What the columns of a table, or the attributes of edges, say about lanes and targets."""
