"""Markers on skin, whose error is slow, follows the pose and leaves little residual."""
