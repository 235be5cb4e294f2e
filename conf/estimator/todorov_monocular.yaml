# One camera: Todorov's causal filter on image points. It is given a rig.
_target_: estimators.monocular.MonocularGaussNewton
