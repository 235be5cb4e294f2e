"""3D motion from one camera, by Kalman filters on the sphere's tangent bundle."""

from estimators.riemannian.estimator import RiemannianEKF
from estimators.riemannian.published import PublishedEKF
