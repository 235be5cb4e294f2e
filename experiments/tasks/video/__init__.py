"""Lifting a detector's keypoints: the priors, and the error on real and simulated video."""
