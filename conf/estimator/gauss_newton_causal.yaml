# The Gauss-Newton EKF in one causal pass, with gating and restarts. It is given a model.
_target_: estimators.GaussNewtonEKF
smooth: false
refine: false
noise: online
