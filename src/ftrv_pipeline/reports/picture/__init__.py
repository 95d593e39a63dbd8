"""strategy.png."""
