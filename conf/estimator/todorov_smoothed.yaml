# Todorov's two passes, and then a smoother. It is given a model.
_target_: estimators.TwoPassEKF
smooth: true
