"""The table and the plot that sum up a sweep."""
