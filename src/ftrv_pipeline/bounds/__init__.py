"""Proved lower bounds, one argument a file."""
