"""A whole body from a detector's keypoints, in one camera or several."""

from estimators.video.estimator import VideoSmoother

__all__ = ["VideoSmoother"]
