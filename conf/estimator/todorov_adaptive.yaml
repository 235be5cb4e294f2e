# Todorov's causal filter with his online rule for the noise. It is given a model.
_target_: estimators.GaussNewtonEKF.published
noise: online
