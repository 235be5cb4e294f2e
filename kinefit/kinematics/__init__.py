"""Rotations, forward kinematics, sensors, Jacobians and observability."""
