# One camera: Leonardos's filter without velocities. It is given a rig.
_target_: estimators.riemannian.PublishedEKF
order: 1
