"""Learn a skeleton from the markers alone, then calibrate and track it."""

from estimators.automatic.estimator import Automatic

__all__ = ["Automatic"]
