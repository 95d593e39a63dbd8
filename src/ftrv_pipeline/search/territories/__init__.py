"""Cutting the targets into territories, in each of which an agent follows a randomised strategy."""
