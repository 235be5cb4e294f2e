"""2D keypoints from pose detectors."""

from kinefit.formats.keypoints.reader import read_keypoints

__all__ = ["read_keypoints"]
