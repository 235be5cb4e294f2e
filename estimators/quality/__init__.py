"""The checks on a result, and the verdict."""
