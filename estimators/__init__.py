"""`fit`, and the methods behind it: `Method(settings).estimate(recording) -> Estimate`."""

from typing import TYPE_CHECKING

from kinefit.lazy import lazy_exports

if TYPE_CHECKING:
    from estimators.automatic import Automatic
    from estimators.checks import check_estimator
    from estimators.fitting.labels import label
    from estimators.fitting.pipeline import fit
    from estimators.gauss_newton import GaussNewtonEKF
    from estimators.gauss_newton.two_pass import TwoPassEKF
    from estimators.horn import Horn
    from estimators.interface import Estimator
    from estimators.riemannian import RiemannianEKF
    from estimators.skeleton_learning import SkeletonLearning
    from estimators.video import VideoSmoother

__getattr__, __all__ = lazy_exports(
    __name__,
    {
        ".automatic": "Automatic",
        ".checks": "check_estimator",
        ".fitting.labels": "label",
        ".fitting.pipeline": "fit",
        ".gauss_newton": "GaussNewtonEKF",
        ".gauss_newton.two_pass": "TwoPassEKF",
        ".horn": "Horn",
        ".interface": "Estimator",
        ".riemannian": "RiemannianEKF",
        ".skeleton_learning": "SkeletonLearning",
        ".video": "VideoSmoother",
    },
)
__all__.append("toolbox")
