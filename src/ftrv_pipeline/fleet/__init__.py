"""Following a strategy on robots."""
