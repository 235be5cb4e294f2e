# One camera: our reimplementation of Park and Sheikh. It is given a rig.
_target_: estimators.monocular.TrajectoryBasis
