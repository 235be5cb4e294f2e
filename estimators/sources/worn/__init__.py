"""A body's model with orientation sensors on it."""
