"""Inertial sensors with no markers beside them: worn on a body, or each on its own."""

from typing import TYPE_CHECKING

from kinefit.lazy import lazy_exports

if TYPE_CHECKING:
    from estimators.inertial.alone import free_sensors, stand_alone, track_alone
    from estimators.inertial.wearing import Wearer, is_worn, wear

__getattr__, __all__ = lazy_exports(__name__)
