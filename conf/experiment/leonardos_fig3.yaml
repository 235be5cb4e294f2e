# Leonardos, Fig. 3: the chain's convergence from a 45 degree error, mirror solutions counted.
_target_: experiments.tasks.leonardos.convergence.Convergence
runs: ${full_or_quick:200,20}
tilts_deg: ${full_or_quick:[-80,-60,-30,0,30,60,80],[60]}
