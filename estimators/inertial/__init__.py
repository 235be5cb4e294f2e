"""Each inertial sensor's own attitude. `wear` was released here, and is now a source's."""

from typing import TYPE_CHECKING

from kinefit.lazy import lazy_exports

if TYPE_CHECKING:
    from estimators.inertial.alone import free_sensors, stand_alone, track_alone

__getattr__, __all__ = lazy_exports(
    __name__,
    {".alone": "free_sensors stand_alone track_alone", "estimators.sources.worn.wearing": "wear"},
)
