"""Events, cycles and measures of an `Estimate`, with intervals."""

from typing import TYPE_CHECKING

from kinefit.lazy import lazy_exports

if TYPE_CHECKING:
    from kinefit.analysis.cycles import angular_velocities, cut_cycles
    from kinefit.analysis.differences import compare
    from kinefit.analysis.gait import analyse_gait
    from kinefit.analysis.results import Cycles, Gait

__getattr__, __all__ = lazy_exports(
    __name__,
    {
        ".cycles": "angular_velocities cut_cycles",
        ".differences": "compare",
        ".gait": "analyse_gait",
        ".results": "Cycles Gait",
    },
)
