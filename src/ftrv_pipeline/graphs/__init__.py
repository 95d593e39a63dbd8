"""Maps, their targets and their travel times."""
