"""Exact values for independent teams, without their joint chain."""
