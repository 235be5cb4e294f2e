# Todorov's causal filter as published. It is given a model.
_target_: estimators.GaussNewtonEKF.published
