"""Exact values where every visitor keeps a fixed route."""
