# One camera: competing Riemannian filters, weighed and smoothed. It is given a rig.
_target_: estimators.RiemannianEKF
