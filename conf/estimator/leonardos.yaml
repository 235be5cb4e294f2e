# One camera: Leonardos's single filter as published. It is given a rig.
_target_: estimators.riemannian.PublishedEKF
