"""What the methods for one camera share, and the two that the Riemannian filter is compared to."""

from typing import TYPE_CHECKING

from kinefit.lazy import lazy_exports

if TYPE_CHECKING:
    from estimators.monocular.todorov import MonocularGaussNewton
    from estimators.monocular.trajectory_basis import TrajectoryBasis

__getattr__, __all__ = lazy_exports(
    __name__, {".todorov": "MonocularGaussNewton", ".trajectory_basis": "TrajectoryBasis"}
)
