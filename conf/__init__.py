"""Hydra config groups: experiment, estimator, dataset and model."""
