"""Readers of map files, one format a module."""
