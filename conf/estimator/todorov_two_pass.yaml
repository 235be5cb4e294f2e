# Todorov's filter run twice, as his paper scores it, with adapted noise. It is given a model.
_target_: estimators.TwoPassEKF
