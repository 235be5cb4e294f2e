# The EKF started from zero, from a perturbed truth and from the learned skeleton.
_target_: experiments.tasks.initialisation.Initialisation
runs: ${full_or_quick:10,1}
duration: ${full_or_quick:10,3}
