"""Inertial sensors with no markers beside them: worn on a body, or each on its own."""

from estimators.inertial.alone import free_sensors, stand_alone, track_alone
from estimators.inertial.wearing import Wearer, is_worn, wear

__all__ = ["Wearer", "free_sensors", "is_worn", "stand_alone", "track_alone", "wear"]
