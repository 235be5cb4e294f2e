# The default of kinefit fit: a learned skeleton, tracked by the Gauss-Newton EKF.
_target_: estimators.Automatic
