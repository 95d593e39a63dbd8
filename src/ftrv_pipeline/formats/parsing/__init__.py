"""This package decodes text, tables and documents, however they were saved. Errors name the line at fault.

Read `text.py` first. `tables.py` builds on it for CSV, and `documents.py` for JSON and YAML.
"""
