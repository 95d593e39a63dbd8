"""The MLflow store, and copying results into it."""
