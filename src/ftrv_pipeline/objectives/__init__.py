"""The objective language: formulas over the time until the next visit."""
