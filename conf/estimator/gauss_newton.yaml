# The Gauss-Newton EKF with smoothing, gating and refinement. It is given a model.
_target_: estimators.GaussNewtonEKF
