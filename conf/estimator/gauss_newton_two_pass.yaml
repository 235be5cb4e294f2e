# The Gauss-Newton EKF calibrated on the whole trial, then tracking causally. It is given a model.
_target_: estimators.GaussNewtonEKF
smooth: false
