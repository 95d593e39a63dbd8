"""The experiment pipeline: Hydra in, MLflow out."""
