"""2D keypoints from pose detectors, and the cameras that saw them."""

from kinefit.formats.keypoints.calibration import read_calibration
from kinefit.formats.keypoints.reader import read_keypoints
from kinefit.formats.keypoints.views import read_views

__all__ = ["read_calibration", "read_keypoints", "read_views"]
