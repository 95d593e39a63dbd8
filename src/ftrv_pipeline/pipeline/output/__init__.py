"""What the user sees of a launch."""
