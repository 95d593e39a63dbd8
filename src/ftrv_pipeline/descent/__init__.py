"""Gradient steps on the strategies of a space, and the way back to exact values."""
