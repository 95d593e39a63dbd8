"""One map format a file."""
