"""Copying results into the MLflow store. Read `upload.py` first; `store.py` wraps MLflow's client."""
